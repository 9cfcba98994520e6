"""Time from the monitor's `replan` call until it has both the reply and the new plan, over DDS.

    python benchmarks/latency.py corridors bugtrap path/to/scenario.yaml [--baseline CHECKOUT]

The nodes are separate processes. The robot drives between the scenario's start and goal, and is
shoved out of its ball now and then, until the monitor has called often enough. The overhead of a
replan is its time less that of its own search, which the plan states.
"""

from __future__ import annotations

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from rclpy.task import Future
from rig import Rig

import rrrt_ros
from rrrt_ros.arrays import Array
from rrrt_ros.navigation.messages import Mission
from rrrt_ros.ros.io.robot_node import spin
from rrrt_ros.ros.nodes.monitor import MonitorNode

SCRIPT = Path(__file__).resolve()
# This file, but with the package and the rig of whichever checkout is on PYTHONPATH.
AGAIN = [sys.executable, "-c", f"import runpy; runpy.run_path({str(SCRIPT)!r}, None, '__main__')"]


class TimingMonitor(MonitorNode):
    """Appends the seconds of each replan that gave a plan, and those of its search, to `log`."""

    def __init__(self, log: Path) -> None:
        super().__init__(None)
        self._log, self._search, self._replied = log, None, False

    def _on_mission(self, mission: Mission) -> None:
        super()._on_mission(mission)
        if mission.plan is not None and (self._call is not None or self._replied):
            self._search = mission.plan.stats.total_s
            self._note(time.monotonic())

    def _on_reply(self, call: Future) -> None:
        self._replied = call is self._call and call.result().success
        self._note(time.monotonic())
        super()._on_reply(call)

    def _note(self, now: float) -> None:
        if self._replied and self._search is not None:
            with self._log.open("a") as log:
                print(now - self._called, self._search, file=log)
            self._search, self._replied = None, False


class TimingRig(Rig):
    """A rig whose monitor is a `TimingMonitor`."""

    def __init__(self, scenario: str, log: Path) -> None:
        self._log = log
        super().__init__(scenario, "-p", "speed:=0", "-p", "send_goal:=false")

    def spawn(self, name: str) -> None:
        """Start a node's process."""
        if name == "monitor":
            command = [*AGAIN, "--monitor", self._log, *self._arguments]
            self.processes[name] = subprocess.Popen(command)
        else:
            super().spawn(name)


def measure(scenario: str, replans: int, seconds: float) -> tuple[Array, Array, float]:
    """The (N,) seconds of each replan and of its search, and the scenario's dt."""
    with (
        tempfile.NamedTemporaryFile() as file,
        closing(TimingRig(scenario, Path(file.name))) as rig,
    ):
        problem, log, rng = rig.simulator.scenario, Path(file.name), np.random.default_rng(0)
        system, epsilon = problem.system, rrrt_ros.Planner(problem).summary().epsilon
        goals = itertools.cycle([problem.goal.position, system.positions(problem.start.mean)])
        rig.until(lambda: rig.status and rig.simulator.now() > 2)
        deadline = time.monotonic() + seconds
        while log.read_text().count("\n") < replans and time.monotonic() < deadline:
            if rig.status in ("idle", "reached") or rig.status.startswith("failed"):
                rig.send_goal(next(goals))
            rig.run_for(3 * system.dt)
            shove(rig, 2.5 * np.sqrt(epsilon), rng)
        whole, search = np.array(log.read_text().split(), float).reshape(-1, 2).T
        return whole, search, system.dt


def shove(rig: Rig, distance: float, rng: np.random.Generator) -> None:
    """Push the true robot over three steps, so that the filter follows, if there is room."""
    simulator, angle = rig.simulator, rng.uniform(0, 2 * np.pi)
    scenario, push = simulator.scenario, distance * np.array([np.cos(angle), np.sin(angle)])
    if scenario.true_world.distance(simulator.position + push) > distance + scenario.clearance:
        for _ in range(3):
            simulator.plant.robot.state += scenario.system.at_rest(push / 3)
            rig.run_for(scenario.system.dt)


def row(scenario: str, version: str, replans: int, seconds: float) -> str:
    """One row of the table."""
    whole, search, dt = measure(scenario, replans, seconds)
    figures = [np.percentile(each, [50, 95]) for each in (whole - search, whole) if len(each)]
    cells = [f"{1e3 * value:.1f}" for value in np.ravel(figures)] or ["-"] * 4
    cells = [Path(scenario).stem, version, str(len(whole)), *cells, f"{250 * dt:g}"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """Print the table. Each row is measured in a process that imports its own checkout."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="+", help="files or shipped names")
    parser.add_argument("--replans", type=int, default=100, help="for each (default: 100)")
    parser.add_argument("--seconds", type=float, default=60, help="for each, at most (default: 60)")
    parser.add_argument("--baseline", type=Path, help="another checkout, to measure as well")
    args = parser.parse_args()
    versions = {"baseline": args.baseline} if args.baseline else {}
    print("| scenario | version | replans | overhead | 95 % | whole | 95 % | dt/4 |")
    print("|---|---|---|---|---|---|---|---|", flush=True)
    for scenario in args.scenarios:
        source = Path(scenario).resolve() if Path(scenario).is_file() else scenario
        for version, root in (versions | {"now": SCRIPT.parents[1]}).items():
            if source == scenario and not (root / f"config/scenarios/{scenario}.yaml").is_file():
                print(f"| {scenario} | {version} | not shipped | | | | | |", flush=True)
                continue
            arguments = map(str, (source, version, args.replans, args.seconds))
            paths = root.resolve(), root.resolve() / "benchmarks", os.environ.get("PYTHONPATH", "")
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
            command = [*AGAIN, "--row", *arguments]
            subprocess.run(command, cwd=root, env=environment, check=True)
    print("\nIn ms: the median, and then the 95th percentile.")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--monitor", log, *_]:
            sys.exit(spin(lambda: TimingMonitor(Path(log))))
        case ["--row", source, version, replans, seconds]:
            print(row(source, version, int(replans), float(seconds)))
        case _:
            main()
