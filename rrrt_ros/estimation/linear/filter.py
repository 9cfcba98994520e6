"""The paper's Kalman filter."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rrrt_ros.arrays import Array, Mask, symmetric
from rrrt_ros.estimation import kalman
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.filter import Filter, Readings
from rrrt_ros.estimation.linear.input_log import InputLog, hold_if_unobserved
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.faults import Report
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.models.linear.tracker import LinearTracker
from rrrt_ros.models.tracker import Trajectory

_SETTLED = 50  # steps


class LinearFilter(Filter):
    """Predicts by the applied input. `gain`, (m, n), is the tracker's K, for `look_ahead`."""

    system: LinearSystem

    def __init__(self, system: LinearSystem, sensors: Sequence[Sensor], gain: Array) -> None:
        self.system, self.sensors = system, sensors
        self._tracker, self._loop = LinearTracker(system, gain), system.A - system.B @ gain
        self._slow = [sensor for sensor in sensors if sensor.period(system.dt) > 1]

    def predict(self, belief: Belief, applied: Array, readings: Readings, parked: Mask) -> Belief:
        """A μ + B u + bias and A Σ Aᵀ + Q."""
        after = kalman.predict(self.system, belief, applied)
        return hold_if_unobserved(self.system, self.sensors, belief, after, parked)

    def look_ahead(
        self, belief: Belief, steps: int, plan: Trajectory | None, step: float
    ) -> tuple[Belief, Array]:
        """What the readings will take off the covariance, they add to the deviation.

        A slow sensor may not read in time, so it counts towards the deviation only.
        """
        system, mean, covariance = self.system, belief.mean, belief.covariance
        best_case, deviation = covariance, np.zeros(covariance.shape)
        for now in range(int(step), int(step) + steps):
            mean = system.step(mean, self._tracker.input(plan, now, mean))
            following = plan is not None and 0 <= now < len(plan.inputs)
            loop = self._loop if following else system.A  # braking corrects no errors
            heard = [sensor for sensor in self.sensors if sensor.sees(mean)]
            before, best_case = self._step(best_case, mean, heard)
            if self._slow:
                sure = [sensor for sensor in heard if sensor not in self._slow]
                covariance = self._step(covariance, mean, sure)[1]
            else:
                covariance = best_case
            deviation = loop.dot(deviation).dot(loop.T) + before - best_case
        return Belief(mean, covariance), symmetric(deviation)

    def usual_covariance(self, start: Belief | None) -> Array:
        """That of a robot which has stood still until the covariance has settled."""
        size = self.system.state_size
        start = start or Belief(np.zeros(size), np.zeros((size, size)))
        return self.look_ahead(start, _SETTLED, None, 0)[0].covariance

    def motion_log(self, report: Report) -> InputLog:
        """A log of the applied inputs."""
        return InputLog(self.system, self.sensors)

    def _step(self, covariance: Array, mean: Array, heard: list[Sensor]) -> tuple[Array, Array]:
        """The covariance one step later, before and after the readings at `mean`."""
        A = self.system.A
        before = after = A.dot(covariance).dot(A.T) + self.system.process_noise
        for sensor in heard:
            H, R = sensor.jacobian(mean), sensor.noise
            after = kalman.corrected(after, H, R, kalman.gain(after, H, R))
        return before, after
