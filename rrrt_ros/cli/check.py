"""`rrrt check`: what a scenario's numbers mean for the robot."""

from __future__ import annotations

import argparse
import math

from rrrt_ros.cli.arguments import add_scenario
from rrrt_ros.planning.planner import Planner
from rrrt_ros.scenario import load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario(parser)


def run(args: argparse.Namespace) -> int:
    """Print the figures, then look for a plan. They come first, as they explain a failure."""
    scenario = load_scenario(args.scenario)
    planner = Planner(scenario)
    summary = planner.summary()
    rows = {
        "steady accuracy": f"{summary.sigma:.3g} m, the filter's sigma in its worst direction",
        "epsilon": f"{summary.epsilon:.3g} m^2: the robot replans when its estimate is "
        f"{math.sqrt(summary.epsilon):.3g} m off the plan",
        "narrowest gap": f"{summary.gap:.3g} m, of which {2 * scenario.clearance:.3g} m is the "
        "robot and its margin, and the rest uncertainty",
        "smallest goal": f"{summary.goal_radius:.3g} m in radius; this goal's is "
        f"{scenario.goal.radius:.3g} m",
    }
    print(f"{scenario.name} is a valid scenario")
    for label, meaning in rows.items():
        print(f"  {label:<17}{meaning}", flush=True)
    if any(sensor.kind == "range" for sensor in scenario.sensors):
        print("  These are a best case: with range beacons, they depend on the path.", flush=True)
    plan = planner.plan(first=True)
    print(
        f"there is a plan: the first one found takes {plan.steps * plan.dt:.1f} s, "
        f"with epsilon up to {plan.epsilon.max():.3g} m^2"
    )
    return 0
