"""`rrrt check`: what a scenario's numbers mean for the robot."""

from __future__ import annotations

import argparse
import math

import numpy as np

from rrrt_ros.arrays import norm
from rrrt_ros.cli import arguments
from rrrt_ros.cli.plan import collision_bound_line
from rrrt_ros.planning import outlines
from rrrt_ros.planning.planner import Planner, Summary
from rrrt_ros.risk.goal import Goal
from rrrt_ros.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    arguments.add_scenario(parser)
    arguments.add_collision_probability(parser)


def run(args: argparse.Namespace) -> int:
    """Print the figures, then look for a plan. They come first, as they explain a failure."""
    scenario = arguments.load(args)
    planner = Planner(scenario)
    rows = _figures(scenario, planner.summary())
    print(f"{scenario.name} is a valid scenario")
    for label, meaning in rows.items():
        print(f"  {label:<17}{meaning}", flush=True)
    if any(sensor.kind == "range" for sensor in scenario.sensors):
        print("  These are a best case: with range beacons, they depend on the path.", flush=True)
    if outlines.has_heading(scenario):
        print("  These are for a moderate speed: errors grow with it.", flush=True)
    given = {"start": scenario.start is not None, "goal.position": isinstance(scenario.goal, Goal)}
    if missing := [key for key, is_given in given.items() if not is_given]:
        print(f"no plan was tried: that takes {' and '.join(missing)}, which `run` does not need")
        return 0
    plan = planner.plan(first=True)
    print(
        f"there is a plan: the first one found takes {plan.steps * plan.dt:.1f} s, "
        f"with epsilon up to {plan.epsilon.max():.3g} m^2"
    )
    if plan.collision_bound is not None:
        print(collision_bound_line(scenario, plan.collision_bound))
    return 0


def _figures(scenario: Scenario, summary: Summary) -> dict[str, str]:
    """The meaning of each figure, by its label."""
    body, rows = scenario.body, {}
    length, width = np.ptp(body.corners, axis=0) + 2 * body.rounding
    if scenario.footprint is not None:
        rows["footprint"] = (
            f"{length:.3g} m long and {width:.3g} m wide; a full turn on the spot sweeps "
            f"{2 * norm(body.corners).max():.3g} m"
        )
    if (probability := scenario.collision_probability) is not None:
        rows["accepted risk"] = (
            f"{probability:g}: a collision in 1 of {round(1 / probability, 1):,.10g} trips"
        )
    # The summary's gap holds the circle inside the body, which can be narrower than the body.
    uncertainty = summary.gap - 2 * scenario.clearance
    robot = width + 2 * scenario.margin
    return rows | {
        "steady accuracy": f"{summary.sigma:.3g} m, the filter's sigma in its worst direction",
        "epsilon": f"{summary.epsilon:.3g} m^2: the robot replans when its estimate is "
        f"{math.sqrt(summary.epsilon):.3g} m off the plan",
        "narrowest gap": f"{robot + uncertainty:.3g} m, of which {robot:.3g} m is the robot and "
        "its margin, and the rest uncertainty",
        "smallest goal": f"{summary.goal_radius:.3g} m in radius; this goal's is "
        f"{scenario.goal.radius:.3g} m",
    }
