"""Why a task or a query failed. This is the one place where errors become Nav2's codes."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from rrrt_ros import errors
from rrrt_ros.arrays import Array
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.world.world import World


class Code(IntEnum):
    """The error codes of Nav2's FollowPath, ComputePathToPose and FollowWaypoints.

    Nav2's navigating actions have none of their own, and pass these on.
    """

    NONE = 0
    FAILED_TO_MAKE_PROGRESS = 105
    UNKNOWN = 200
    TF_ERROR = 202
    START_OUTSIDE_MAP = 203
    GOAL_OUTSIDE_MAP = 204
    START_OCCUPIED = 205
    GOAL_OCCUPIED = 206
    TIMEOUT = 207
    NO_VALID_PATH = 208
    WAYPOINTS_UNKNOWN = 600


_CODES = (  # a subclass comes before its base
    (errors.StartBlocked, Code.START_OCCUPIED),
    (errors.GoalBlocked, Code.GOAL_OCCUPIED),
    (errors.TooRisky, Code.NO_VALID_PATH),
    (errors.NoPlanFound, Code.TIMEOUT),
    (errors.PlanningError, Code.NO_VALID_PATH),
)
_NOT_PLACED = (Fault.WRONG_FRAME, Fault.UNANSWERABLE)  # a pose, or the robot itself


@dataclass(frozen=True)
class Failure:
    """A code for programs, and one line for people."""

    code: Code
    reason: str

    @classmethod
    def of(cls, error: errors.RrrtError) -> Failure:
        """The failure that an error of the planner, or a refused pose, stands for."""
        if isinstance(error, Refused) and error.fault in _NOT_PLACED:
            return cls(Code.TF_ERROR, str(error))
        code = next((code for kind, code in _CODES if isinstance(error, kind)), Code.UNKNOWN)
        return cls(code, str(error))


def off_the_map(world: World, goals: Array, start: Array | None = None) -> Failure | None:
    """The failure if the (2,) `start` or one of (N, 2) `goals` lies beyond the world's edges."""
    places = [] if start is None else [("start", Code.START_OUTSIDE_MAP, start)]
    places += [("goal", Code.GOAL_OUTSIDE_MAP, goal) for goal in goals]
    low, high = world.enclosure.T
    for name, code, place in places:
        if (place < low).any() or (place > high).any():
            return Failure(code, f"the {name} ({place[0]:.2f}, {place[1]:.2f}) is off the map")
    return None
