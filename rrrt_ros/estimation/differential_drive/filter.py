"""The extended Kalman filter of a differential drive."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rrrt_ros.arrays import Array, Mask
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.differential_drive.closed_loop import LinearisedLoop
from rrrt_ros.estimation.differential_drive.dead_reckoning import (
    dead_reckon,
    mean_velocity,
    velocity_variances,
)
from rrrt_ros.estimation.differential_drive.odometry_log import OdometryLog
from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.estimation.filter import Filter, Readings
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.faults import Report
from rrrt_ros.models.differential_drive.system import VELOCITY, DifferentialDrive
from rrrt_ros.models.differential_drive.tracker import DifferentialDriveTracker
from rrrt_ros.models.tracker import Trajectory

_CRAWL = 0.02  # m/s


class DifferentialDriveFilter(Filter):
    """Odometry's change of pose drives it, so a base that ignores commands is seen to stand still.

    Its (v, ω) is odometry's mean over the last step. Its yaw is continuous, not wrapped. The
    `tracker` brings the robot's model, and is what `look_ahead` expects it to be driven by.

    Raises:
        InputError: If the sensors are not one odometry and any number of pose sensors.
    """

    system: DifferentialDrive

    def __init__(self, tracker: DifferentialDriveTracker, sensors: Sequence[Sensor]) -> None:
        self.system, self.sensors = tracker.system, sensors
        self._index, self._odometry = find_odometry(sensors)
        self._tracker, self._loop = tracker, LinearisedLoop(tracker, sensors)

    def predict(self, belief: Belief, applied: Array, readings: Readings, parked: Mask) -> Belief:
        """Uses the odometry's reading alone."""
        change = readings[self._index][0]
        variances = self._odometry.variances(change)
        velocity = mean_velocity(change, self.system.dt)
        unsure = velocity_variances(self.system, variances, velocity - belief.mean[..., VELOCITY])
        return dead_reckon(belief, change, variances, velocity, unsure)

    def correct(self, belief: Belief, readings: Readings) -> Belief:
        """Uses the pose fixes."""
        return super().correct(belief, {i: z for i, z in readings.items() if i != self._index})

    def look_ahead(
        self, belief: Belief, steps: int, plan: Trajectory | None, step: float
    ) -> tuple[Belief, Array]:
        """Drives the model by the tracker. The velocity's whole error goes into the deviation."""
        system = self.system
        if plan is not None and 0 < step < len(plan.inputs):
            belief = self._with_planned_velocity(belief, plan, step)
        states, inputs = belief.mean[None].repeat(steps + 1, 0), np.zeros((steps, 2))
        for now in range(steps):
            if plan is not None and now > 0:
                step = float(self._tracker.advance(plan, step, states[now]))
            inputs[now] = self._tracker.input(plan, step, states[now])
            states[now + 1] = system.step(states[now], inputs[now])
        errors = self._loop.on_time(states, inputs, belief.covariance, tracked=plan is not None)
        states[-1, VELOCITY] = system.clip(states[-1, VELOCITY])
        return Belief(states[-1], errors.filtered[-1]), errors.deviations[-1]

    def usual_covariance(self, start: Belief | None) -> Array:
        """That of a robot at a crawl, since its plans expect no less."""
        return self._loop.steady(np.array([_CRAWL, 0.0]))[0]

    def motion_log(self, report: Report) -> OdometryLog:
        """A log of the odometry's poses."""
        return OdometryLog(self.system, self.sensors, report)

    def _with_planned_velocity(self, belief: Belief, plan: Trajectory, clock: float) -> Belief:
        """Weigh odometry's velocity, which is noisy and half a step old, against the plan's.

        A robot that stands still has no noise in its odometry, so the plan then counts for nothing.
        """
        nominal = self._tracker.nominal(plan, np.array([clock - 0.5, clock]))
        earlier, planned = nominal[:, VELOCITY]
        commands = self._tracker.follow(
            plan, clock, nominal[1], np.array([belief.mean, nominal[1]])
        )
        prior = self.system.miss(commands[0]) ** 2 + (commands[0] - commands[1]) ** 2
        prior += (planned - earlier) ** 2
        noise = np.diag(belief.covariance)[VELOCITY]
        weight = noise / np.maximum(noise + prior, 1e-300)  # of the plan
        mean, covariance = belief.mean.copy(), belief.covariance.copy()
        mean[VELOCITY] += weight * (planned - mean[VELOCITY])
        mean[VELOCITY] += (1 - weight) * (planned - earlier) * (noise > 0)
        covariance[VELOCITY, :] = covariance[:, VELOCITY] = 0.0
        covariance[VELOCITY, VELOCITY] = np.diag(weight * prior)
        return Belief(mean, covariance)
