"""How far the robot still has to go, for whoever gave the goal."""

from __future__ import annotations

from dataclasses import dataclass

from rrrt_ros.arrays import path_length
from rrrt_ros.errors import RrrtError
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.models.motion_model import MotionModel
from rrrt_ros.navigation.itinerary import Itinerary
from rrrt_ros.navigation.messages import Mission


@dataclass(frozen=True)
class Progress:
    """How the newest goal stands.

    Attributes:
        reached: Whether the monitor has found the robot in the goal.
        trouble: Why the last search failed, or "" if it did not.
        error: That search's error.
        poses_left: The poses that are still to be passed, and the goal.
        distance: In m, along the rest of the plan, and straight through the poses beyond its end.
        seconds: The rest of the plan's duration, and the time for those lines at top speed.
    """

    reached: bool = False
    trouble: str = ""
    error: RrrtError | None = None
    poses_left: int = 0
    distance: float = 0.0
    seconds: float = 0.0


def way_left(
    system: MotionModel,
    itinerary: Itinerary,
    mission: Mission,
    clock: float,
    estimate: Estimate | None,
) -> Progress:
    """The poses, metres and seconds that are left, at the `clock` of the mission's plan."""
    poses = 1 + len(itinerary.left_after())
    plan, beyond = mission.plan, itinerary.poses_beyond(mission.number)
    if plan is not None and beyond is not None:
        path = system.positions(plan.states[min(max(round(clock), 0), plan.steps) :])
    elif estimate is not None:
        path, beyond = system.positions(estimate.belief.mean)[None], poses
    else:
        return Progress(poses_left=poses)
    lines = itinerary.length_from(path[-1], beyond)
    seconds = (len(path) - 1) * system.dt + lines / system.max_speed
    return Progress(poses_left=poses, distance=path_length(path) + lines, seconds=seconds)
