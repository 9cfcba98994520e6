"""The time grid that all nodes share: step k begins at time k * dt on the robot's clock."""

from __future__ import annotations

import math
from dataclasses import dataclass

SAME_INSTANT = 1e-5  # s: stamps closer than this are equal (a float holds Unix time to 2e-7 s)
_COMMAND_PERIOD = 0.05  # s: the longest time between two velocity commands
_LONGEST_GAP = 10.0  # s: a clock that moves on by more has jumped


@dataclass(frozen=True)
class TimeGrid:
    """Instants `period` seconds apart. With no origin to agree on, nodes start in any order."""

    period: float

    def step_at(self, time: float) -> int:
        """The step that `time` lies in."""
        return math.floor((time + SAME_INSTANT) / self.period)

    def time_of(self, step: int) -> float:
        """When `step` begins."""
        return step * self.period

    def holds(self, time: float) -> bool:
        """Whether a step begins at `time`."""
        return abs(time - self.time_of(self.step_at(time))) <= SAME_INSTANT

    def steps_in(self, timeout: float) -> int:
        """The steps that `timeout` seconds allow: never under two, as one may always be late."""
        return max(2, self.step_at(timeout))

    def jumped(self, before: int, after: int) -> bool:
        """Whether the clock was set, back or far ahead, between two steps."""
        return not 0 <= after - before <= self.steps_in(_LONGEST_GAP)

    @property
    def slices(self) -> int:
        """How many velocity commands there are in a step."""
        return max(2, math.ceil(self.period / _COMMAND_PERIOD - 1e-9))

    def sliced(self) -> TimeGrid:
        """The finer grid of the velocity commands."""
        return TimeGrid(self.period / self.slices)
