"""A task: the trips that one action asks for, and how far the robot has got with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.navigation.tasks.failure import Code, Failure
from rrrt_ros.risk.goal import Goal


class Ending(Enum):
    """How an action can end."""

    SUCCEEDED = auto()
    CANCELED = auto()
    ABORTED = auto()


@dataclass(frozen=True)
class Trip:
    """To `goal`, by way of the (N, 2) positions `through`, at which the robot does not stop."""

    goal: Goal
    through: Array = field(default_factory=lambda: np.empty((0, 2)))


class Task:
    """One trip after another.

    Args:
        trips: In their order. A `Failure` stands for a trip whose poses could not be read.
        first: The index of the trip to begin with.
        loops: How many more times to make all the trips, after the last one.
        may_miss: Whether the task goes on after a trip that fails, and can still succeed.

    Attributes:
        index: Of the current trip.
        missed: The index and the failure of each trip that has failed.
        ending: None until the task is over.
        failure: Why it was aborted.
        elapsed: The time for which it has run, in s.
    """

    def __init__(
        self,
        trips: Sequence[Trip | Failure],
        first: int = 0,
        loops: int = 0,
        may_miss: bool = False,
    ) -> None:
        self._trips, self._loops, self._may_miss = trips, loops, may_miss
        self.index = first
        self.missed: list[tuple[int, Failure]] = []
        self.ending: Ending | None = None
        self.failure: Failure | None = None
        self.elapsed = 0.0
        if first >= len(trips):
            reason = f"there are {len(trips)} waypoints, so none has the index {first}"
            self.end(Ending.ABORTED, Failure(Code.WAYPOINTS_UNKNOWN, reason))

    @property
    def trip(self) -> Trip | Failure:
        """The current trip."""
        return self._trips[self.index]

    def advance(self) -> None:
        """Go on to the next trip, or succeed after the last."""
        if self.index + 1 < len(self._trips):
            self.index += 1
        elif self._loops:
            self.index, self._loops = 0, self._loops - 1
        else:
            self.end(Ending.SUCCEEDED)

    def miss(self, failure: Failure) -> None:
        """Give the current trip up."""
        self.missed.append((self.index, failure))
        if self._may_miss:
            self.advance()
        else:
            self.end(Ending.ABORTED, failure)

    def end(self, ending: Ending, failure: Failure | None = None) -> None:
        """End the task, unless it is over already."""
        if self.ending is None:
            self.ending, self.failure = ending, failure
