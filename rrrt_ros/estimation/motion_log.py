"""The interface of the live filter's record of how the robot has moved."""

from __future__ import annotations

from abc import ABC, abstractmethod

from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.snapshot import Snapshot


class MotionLog(ABC):
    """Carries a snapshot to a later time, by the motion that has been logged. Times are in s.

    Attributes:
        source: The index of the sensor that measures the motion, if one does.
        grace: How late a reading may be before it counts as overdue.
    """

    source: int | None = None
    grace: float = 0.0

    @abstractmethod
    def add(self, event: AppliedInput | Reading) -> float:
        """Log a step's input, or a reading of `source`.

        Returns:
            The time from which it changes what `advance` gives.

        Raises:
            Refused: If it is of no use.
        """

    @abstractmethod
    def awaits_input(self, step: int) -> bool:
        """Whether the belief at the start of `step` needs an input that is about to come."""

    @abstractmethod
    def advance(self, snapshot: Snapshot, time: float) -> Snapshot:
        """`snapshot` at a later `time`, with no correction on the way."""

    @abstractmethod
    def forget_before(self, step: int) -> None:
        """Drop what no `advance` from the start of `step` or later will need."""
