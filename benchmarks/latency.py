"""Time from the monitor's `replan` call to its reply, which follows the new path, over DDS.

    python benchmarks/latency.py corridors bugtrap path/to/scenario.yaml

The nodes are separate processes. The robot drives between the scenario's start and goal, and is
shoved out of its ball now and then, until the monitor has called often enough.
"""

from __future__ import annotations

import argparse
import itertools
from contextlib import closing
from pathlib import Path

import numpy as np
from rig import Rig

from rrrt_ros import Planner


def measure(scenario: str, replans: int) -> str:
    """One row of the table."""
    with closing(Rig(scenario, "-p", "speed:=0", "-p", "send_goal:=false")) as rig:
        problem, monitor = rig.simulator.scenario, rig.diagnostics["monitor"]
        system, epsilon = problem.system, Planner(problem).summary().epsilon
        rng = np.random.default_rng(0)
        goals = itertools.cycle([problem.goal.position, system.positions(problem.start.mean)])
        rig.until(lambda: rig.status and rig.simulator.now() > 2)
        while int(monitor.get("replans", 0)) < replans:
            if rig.status in ("idle", "reached") or rig.status.startswith("failed"):
                rig.send_goal(next(goals))
            rig.run_for(3 * system.dt)
            shove(rig, 2.5 * np.sqrt(epsilon), rng)
        median, tail = (monitor[f"replan latency, {x} (ms)"] for x in ("median", "95th percentile"))
        cells = Path(scenario).stem, monitor["replans"], median, tail, f"{250 * system.dt:g}"
        return f"| {' | '.join(cells)} |"


def shove(rig: Rig, distance: float, rng: np.random.Generator) -> None:
    """Push the true robot over three steps, so that the filter follows, if there is room."""
    simulator, angle = rig.simulator, rng.uniform(0, 2 * np.pi)
    system, push = simulator.scenario.system, distance * np.array([np.cos(angle), np.sin(angle)])
    if simulator.scenario.world.distance(simulator.position + push) > distance:
        for _ in range(3):
            simulator.plant.robot.state += system.at_rest(push / 3)
            rig.run_for(system.dt)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="+", help="files or shipped names")
    parser.add_argument("--replans", type=int, default=100, help="for each (default: 100)")
    args = parser.parse_args()
    print("| scenario | replans | median (ms) | 95th percentile (ms) | dt/4 (ms) |")
    print("|---|---|---|---|---|")
    for scenario in args.scenarios:
        print(measure(scenario, args.replans), flush=True)


if __name__ == "__main__":
    main()
