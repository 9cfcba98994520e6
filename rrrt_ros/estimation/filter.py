"""The interface of a model's Kalman filter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from rrrt_ros.arrays import Array, Mask
from rrrt_ros.estimation import kalman
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.motion_log import MotionLog
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.faults import Report
from rrrt_ros.models.motion_model import MotionModel
from rrrt_ros.models.tracker import Trajectory

Readings = Mapping[int, tuple[Array, Mask]]
"""One step's readings by the index of their sensor: (..., p) values, and who of a batch got one."""


class Filter(ABC):
    """Says what carries a belief forward in time. It has no memory.

    Attributes:
        system: The dynamics.
        sensors: The sensors, in the order that `Readings` counts them.
    """

    system: MotionModel
    sensors: Sequence[Sensor]

    @abstractmethod
    def predict(self, belief: Belief, applied: Array, readings: Readings, parked: Mask) -> Belief:
        """The belief, or batch of beliefs, at the end of a step and before `correct`.

        Args:
            belief: The belief at the step's start.
            applied: (..., m) input during the step.
            readings: Those at the step's end, for a filter that odometry drives.
            parked: (...,) who had stopped and was told to stand still.
        """

    def correct(self, belief: Belief, readings: Readings) -> Belief:
        """The predicted `belief` after the readings of its step."""
        for index, (values, seen) in readings.items():
            if seen.any():
                belief = kalman.update(belief, self.sensors[index], values, where=seen)
        return belief

    @abstractmethod
    def look_ahead(
        self, belief: Belief, steps: int, plan: Trajectory | None, step: float
    ) -> tuple[Belief, Array]:
        """Predict `steps` ahead, while the robot tracks `plan` from its `step`, or else brakes.

        Returns:
            The expected belief, and the (n, n) covariance of the estimate about its mean, since
            the readings on the way are not known yet.
        """

    @abstractmethod
    def usual_covariance(self, start: Belief | None) -> Array:
        """The (n, n) covariance some time after `start`: for an outside estimate that has none."""

    @abstractmethod
    def motion_log(self, report: Report) -> MotionLog:
        """An empty log for the live filter, which tells `report` of the faults that it finds."""
