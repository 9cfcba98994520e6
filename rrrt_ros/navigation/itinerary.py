"""Where the robot has been told to go, and how far it has come."""

from __future__ import annotations

import math
from bisect import bisect_right
from operator import attrgetter

import numpy as np

from rrrt_ros.arrays import Array, norm, path_length
from rrrt_ros.navigation.legs import Leg
from rrrt_ros.risk.goal import Goal

NUDGE = 0.1  # of a goal's tolerances: a plan still serves a goal that has moved by less
_JUMP = 0.5  # m or rad between two goals in a row, beyond which they are not one that moves
_MOST_LEGS = 8

_tolerances = attrgetter("radius", "stop", "yaw_tolerance")


class Itinerary:
    """A goal, the (N, 2) positions to pass before it, and the plans that were made for them.

    Plans are known by their missions' numbers, and `clock` is a plan's own.

    Attributes:
        goal: The newest goal, or None.
        passed: How many of the positions the robot has passed.
    """

    def __init__(self, goal: Goal | None = None, through: Array | None = None) -> None:
        self.goal, self.passed = goal, 0
        self._through = np.empty((0, 2)) if through is None else through
        self._legs: dict[int, Leg] = {}
        self._sought = goal  # as it was when the last search began

    @property
    def ahead(self) -> Array | None:
        """The (N, 2) positions that are still to be passed; None if there are none."""
        return self._through[self.passed :] if self.passed < len(self._through) else None

    @property
    def has_moved(self) -> bool:
        """Whether the goal is no longer the one that was last searched for."""
        goal, sought = self.goal, self._sought
        if goal is None or sought is None:
            return False
        return not is_near(goal, sought, NUDGE * goal.radius, NUDGE * (goal.yaw_tolerance or 0))

    def continues_with(self, goal: Goal) -> bool:
        """Whether `goal`, with no poses before it, is the present one, again or moved a little."""
        if self.goal is None or self.ahead is not None:
            return False
        return is_near(goal, self.goal, max(_JUMP, goal.radius), _JUMP)

    def note_search(self) -> None:
        """Note that a search for the goal, as it is now, has begun."""
        self._sought = self.goal

    def left_after(self, number: int = 0, clock: float = 0) -> Array:
        """The (N, 2) positions that are left once a plan has been tracked up to `clock`."""
        return self._through[self._passed_at(number, clock) :]

    def add_plan(self, number: int, left: int, leg: Leg) -> None:
        """Keep a plan's `leg`, which was made when `left` positions remained."""
        first = len(self._through) - left
        self._legs[number] = Leg(first + leg.end, (0,) * first + leg.passes)
        if len(self._legs) > _MOST_LEGS:
            del self._legs[min(self._legs)]

    def follow(self, number: int, clock: float) -> None:
        """Note that the robot has tracked a plan up to `clock`."""
        self.passed = self._passed_at(number, clock)

    def poses_beyond(self, number: int) -> int | None:
        """How many poses follow a plan's end, the goal included; None for another trip's plan."""
        leg = self._legs.get(number)
        return None if leg is None else len(self._through) - leg.end

    def length_from(self, position: Array, poses: int) -> float:
        """The metres from a (2,) position straight through the last `poses`, the goal included."""
        if self.goal is None or not poses:
            return 0.0
        through = self._through[len(self._through) + 1 - poses :]
        return path_length(np.vstack([position, through, self.goal.position]))

    def _passed_at(self, number: int, clock: float) -> int:
        passes = self._legs.get(number, Leg()).passes
        return max(self.passed, bisect_right(passes, clock + 0.5))


def is_near(goal: Goal, other: Goal, metres: float = 0.0, radians: float = 0.0) -> bool:
    """Whether two goals have the same tolerances, and are at most this far apart."""
    if _tolerances(goal) != _tolerances(other):
        return False
    if goal.yaw_tolerance is None:
        turn = 0.0
    elif goal.yaw is None or other.yaw is None:
        turn = 0.0 if goal.yaw is other.yaw else math.inf
    else:
        turn = abs(math.remainder(goal.yaw - other.yaw, math.tau))
    return turn <= radians and bool(norm(goal.position - other.position) <= metres)
