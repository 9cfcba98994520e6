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
        self.system, self.sensors, self._gain = system, sensors, gain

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
        system, tracker = self.system, LinearTracker(self.system, self._gain)
        best_case, deviation = belief, np.zeros_like(belief.covariance)
        for now in range(int(step), int(step) + steps):
            applied = tracker.input(plan, now, belief.mean)
            following = plan is not None and 0 <= now < len(plan.inputs)
            loop = system.A - following * system.B @ self._gain  # braking corrects no errors
            belief = kalman.predict(system, belief, applied)
            before = best_case = kalman.predict(system, best_case, applied)
            for sensor in self.sensors:
                if sensor.sees(belief.mean):
                    reading = sensor.expected(belief.mean)
                    best_case = kalman.update(best_case, sensor, reading)
                    if sensor.period(system.dt) == 1:
                        belief = kalman.update(belief, sensor, reading)
            deviation = loop @ deviation @ loop.T + before.covariance - best_case.covariance
        return belief, symmetric(deviation)

    def usual_covariance(self, start: Belief | None) -> Array:
        """That of a robot which has stood still until the covariance has settled."""
        size = self.system.state_size
        start = start or Belief(np.zeros(size), np.zeros((size, size)))
        return self.look_ahead(start, _SETTLED, None, 0)[0].covariance

    def motion_log(self, report: Report) -> InputLog:
        """A log of the applied inputs."""
        return InputLog(self.system, self.sensors)
