"""Has an outside script check every benchmarked plan, once all the timing is over."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rrrt_ros import Plan


class Audit:
    """Pairs of scenario and plan files in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._plans: list[Path] = []

    def keep(self, scenario: str, plans: list[Plan]) -> None:
        """Write down plans, each with the text of its scenario."""
        for plan in plans:
            path = self._folder / f"{len(self._plans)}.json"
            path.write_text(json.dumps(plan.to_dict()))
            path.with_suffix(".yaml").write_text(scenario)
            self._plans.append(path)

    def run(self, script: Path) -> None:
        """Run `script SCENARIO PLAN` on each pair, and exit if it finds fault with any."""

        def fault(plan: Path) -> str:
            command = [sys.executable, script, plan.with_suffix(".yaml"), plan]
            result = subprocess.run(command, capture_output=True, text=True, check=False)
            return f"plan {plan.stem}: {result.stdout}{result.stderr}" if result.returncode else ""

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            faults = list(filter(None, pool.map(fault, self._plans)))
        print(f"\n{len(self._plans) - len(faults)} of {len(self._plans)} plans pass the audit")
        if faults:
            sys.exit("\n".join(faults))
