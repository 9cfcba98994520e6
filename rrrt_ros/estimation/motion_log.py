"""The interface of the live filter's record of how the robot has moved."""

from __future__ import annotations

from abc import ABC, abstractmethod

from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.snapshot import Snapshot


class MotionLog(ABC):
    """Carries a snapshot to a later time, by the motion that has been logged. Times are in s."""

    @abstractmethod
    def add_input(self, applied: AppliedInput) -> float:
        """Log a step's input. Returns the time from which it changes what `advance` gives."""

    @abstractmethod
    def awaits_input(self, step: int) -> bool:
        """Whether the belief at the start of `step` needs an input that is about to come."""

    @abstractmethod
    def advance(self, snapshot: Snapshot, time: float) -> Snapshot:
        """`snapshot` at a later `time`, with no correction on the way."""

    @abstractmethod
    def forget_before(self, step: int) -> None:
        """Drop what no `advance` from the start of `step` or later will need."""
