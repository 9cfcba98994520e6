"""`rrrt check`: what a scenario's numbers mean for the robot."""

from __future__ import annotations

import argparse
import math

import numpy as np

from rrrt_ros.arrays import norm
from rrrt_ros.cli import arguments
from rrrt_ros.cli.plan import collision_bound_line
from rrrt_ros.planning import outlines
from rrrt_ros.planning.gaps import Gap, narrowest_gaps
from rrrt_ros.planning.planner import Planner, Summary
from rrrt_ros.risk.goal import Goal
from rrrt_ros.scenario import Scenario

_PARTS = {
    "lag": "the base's lag",
    "command_error": "the base's command_error",
    "process_noise": "the robot's process_noise",
    "drift": "the odometry's drift",
    "scan noise": "the laser's noise",
    "pose noise": "the localiser's noise",
}
_LEAST_GAIN = 0.005  # m


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    arguments.add_scenario(parser)
    arguments.add_collision_probability(parser)


def run(args: argparse.Namespace) -> int:
    """Print the figures, then look for a plan. They come first, as they explain a failure."""
    scenario = arguments.load(args.scenario, args.collision_probability)
    planner = Planner(scenario)
    rows = _figures(scenario, planner.summary(), narrowest_gaps(scenario))
    print(f"{scenario.name} is a valid scenario")
    for label, meaning in rows.items():
        print(f"  {label:<17}{meaning}", flush=True)
    if any(sensor.kind == "range" for sensor in scenario.sensors):
        print("  These are a best case: with range beacons, they depend on the path.", flush=True)
    if outlines.has_heading(scenario):
        print("  The gaps are cautious. The other figures are for a moderate speed.", flush=True)
    if scenario.may_match_scans and not scenario.matches_scans:
        print("  These are without a map. On one, its own errors add to them.", flush=True)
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


def _figures(scenario: Scenario, summary: Summary, gaps: list[Gap]) -> dict[str, str]:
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
    robot = width + 2 * scenario.margin
    return rows | {
        "steady accuracy": f"{summary.sigma:.3g} m, the filter's sigma in its worst direction",
        "epsilon": f"{summary.epsilon:.3g} m^2: the robot replans when its estimate is "
        f"{math.sqrt(summary.epsilon):.3g} m off the plan",
        "narrowest gap": f"{gaps[0].width:.3g} m, of which {robot:.3g} m is the robot and "
        "its margin, and the rest uncertainty",
        **dict(map(_gap_row, gaps)),
        "smallest goal": f"{summary.goal_radius:.3g} m in radius; this goal's is "
        f"{scenario.goal.radius:.3g} m",
    }


def _gap_row(gap: Gap) -> tuple[str, str]:
    """A label, and the sentence on which part's error limits the gap."""
    key = gap.worst_error
    part = _PARTS.get(key, f"the {key}")
    cause = f"{part} limits it most, and half of that would give {gap.with_half[key]:.3g} m"
    if gap.width - gap.with_half[key] < _LEAST_GAIN:
        cause = "halving any one error would gain next to nothing"
    if gap.speed is None:
        return "  at any speed", cause
    return f"  at {gap.speed:.3g} m/s", f"{gap.width:.3g} m: {cause}"
