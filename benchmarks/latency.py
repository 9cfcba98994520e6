"""Time from the monitor's `replan` call until it has both the reply and the new plan, over DDS.

    python benchmarks/latency.py corridors bugtrap path/to/scenario.yaml [--baseline CHECKOUT]

The nodes are separate processes, and the robot drives between the scenario's start and goal. Half a
second into each plan, the monitor is shown an estimate just outside the ball. With a laser that
would misplace the scans, so it calls from the true estimate. The calls that it makes by itself are
timed too. The overhead of a replan is its time less that of its own search, which the plan states.
Calls that get no plan are counted apart.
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
from dataclasses import replace
from pathlib import Path

import numpy as np
from rclpy.task import Future
from rig import Rig

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.messages import Mission
from rrrt_ros.planning.plan import Plan
from rrrt_ros.ros.io.robot_node import spin
from rrrt_ros.ros.nodes.monitor import MonitorNode

_IN_USE = 0.5  # s
_HEAD = "| scenario | version | plans | overhead | 95 % | whole | 95 % | dt/4 | no plan | longest |"
SCRIPT = Path(__file__).resolve()
# This file, but with the package and the rig of whichever checkout is on PYTHONPATH.
AGAIN = [sys.executable, "-c", f"import runpy; runpy.run_path({str(SCRIPT)!r}, None, '__main__')"]


class TimingMonitor(MonitorNode):
    """Appends the seconds of each replan to `log`, with those of its search or NaN for no plan."""

    def __init__(self, log: Path) -> None:
        super().__init__(None)
        self._log, self._search, self._replied = log, None, False
        self._is_due, self._rng = False, np.random.default_rng(0)

    def _on_estimate(self, estimate: Estimate) -> None:
        mission = self._supervisor.navigator.tracking
        self._is_due = mission is not None and (
            estimate.step - mission.start == self.grid.steps_in(_IN_USE) < mission.plan.steps
        )
        if self._is_due and self.scenario.laser is None:
            estimate = self._displaced(estimate, mission.plan, estimate.step - mission.start)
        super()._on_estimate(estimate)

    def _displaced(self, estimate: Estimate, plan: Plan, step: int) -> Estimate:
        """To either side of the path, since a robot that is ahead or behind is still on it."""
        system, belief = self.scenario.system, estimate.belief
        here, onward = system.positions(plan.states[step : step + 2])
        side = np.arctan2(*(onward - here)[::-1]) + self._rng.choice([-1, 1]) * np.pi / 2
        target = here + 1.1 * np.sqrt(plan.epsilon[step]) * np.array([np.cos(side), np.sin(side)])
        mean = belief.mean + system.at_rest(target - system.positions(belief.mean))
        return replace(estimate, belief=Belief(mean, belief.covariance))

    def _act(self, reason: str) -> None:
        is_due, self._is_due = self._is_due, False
        super()._act(reason or "it is time for a replan" * is_due)

    def _on_mission(self, mission: Mission) -> None:
        super()._on_mission(mission)
        if mission.plan is not None and (self._call is not None or self._replied):
            self._search = mission.plan.stats.total_s
            self._note(time.monotonic())

    def _on_reply(self, call: Future) -> None:
        self._replied = call is self._call
        if self._replied and not call.result().success:
            self._search = np.nan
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
        problem, log = rig.simulator.scenario, Path(file.name)
        system = problem.system
        goals = itertools.cycle([problem.goal.position, system.positions(problem.start.mean)])
        rig.until(lambda: rig.status and rig.simulator.now() > 1.5)
        rig.send_goal(next(goals), problem.frame_id)
        rig.until(lambda: rig.status.startswith(("following", "failed")), seconds=10)
        deadline = time.monotonic() + seconds
        while log.read_text().count("\n") < replans and time.monotonic() < deadline:
            if rig.status in ("idle", "reached"):
                rig.send_goal(next(goals), problem.frame_id)
            rig.run_for(3 * system.dt)
        whole, search = np.array(log.read_text().split(), float).reshape(-1, 2).T
        return whole, search, system.dt


def row(scenario: str, version: str, replans: int, seconds: float) -> str:
    """One row of the table."""
    whole, search, dt = measure(scenario, replans, seconds)
    planned = ~np.isnan(search)
    refusals, whole, search = whole[~planned], whole[planned], search[planned]
    figures = [np.percentile(each, [50, 95]) for each in (whole - search, whole) if len(each)]
    cells = [f"{1e3 * value:.1f}" for value in np.ravel(figures)] or ["-"] * 4
    cells = [Path(scenario).stem, version, str(len(whole)), *cells, f"{250 * dt:g}"]
    cells += [str(len(refusals)), f"{1e3 * refusals.max():.0f}" if len(refusals) else "-"]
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
    print(_HEAD)
    print("|---" * 10 + "|", flush=True)
    for scenario in args.scenarios:
        source = Path(scenario).resolve() if Path(scenario).is_file() else scenario
        for version, root in (versions | {"now": SCRIPT.parents[1]}).items():
            if source == scenario and not (root / f"config/scenarios/{scenario}.yaml").is_file():
                print(f"| {scenario} | {version} | not shipped | | | | | | | |", flush=True)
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
