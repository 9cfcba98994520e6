"""The Gaussian of a differential drive's errors along a plan, under its filter and its tracker.

This is LQG-MP (van den Berg, Abbeel and Goldberg, 2011): the robot, the filter and the tracker are
linearised about the plan, and the covariance of all their errors is carried along it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rrrt_ros.arrays import Array, symmetric, transpose
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.differential_drive.riccati import (
    FilterForecast,
    Fixes,
    forecast_filter,
    kalman_covariances,
)
from rrrt_ros.estimation.differential_drive.scan_update import expected_covariances
from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.models.differential_drive.poses import YAW, X, Y
from rrrt_ros.models.differential_drive.system import (
    POSE,
    SPEED,
    TURN_RATE,
    VELOCITY,
)
from rrrt_ros.models.differential_drive.tracker import DifferentialDriveTracker

# The errors that are carried along the plan:
_TRUE = slice(0, 5)  # true state - nominal state at the plan's clock
_FILTER = slice(5, 8)  # estimated pose - true pose
_MISS = slice(8, 10)  # the command error, in sigmas
_HEARD = slice(10, 12)  # the feedback as the base has heard it, after a delay
_TIMING = slice(12, 14)  # in sigmas: how wrong `lag` is, and how much of it is a pure delay
_MEAN = 14  # no error: this column of the covariance carries the errors' mean along for free
_SIZE = 15
_IDENTITY, _UNIT = np.eye(3), np.eye(2)
_ESTIMATE = np.hstack([np.eye(5), np.eye(5, 3)])  # from the first two: its pose, true velocity

_DELAY_SHARE = 0.3  # of `lag`, by which the feedback is taken to be later still
_LATENCY = 0.02  # s from an estimate's stamp to its command
_TIMING_SHARE = 0.05  # of `lag`: with the latency, the sigma of the error in timing
_SHAPE_SHARE = 0.2  # of `lag` squared: times an acceleration, what a delay does to the pose
_USUAL_ERRORS = np.array([0.04, 0.08])  # m and rad, whose correction has to fit within the limits
_CORRECTION = 0.02  # m and rad: the error that the feedback is usually correcting
_ROUNDING = 1e-12  # keeps a variance positive that is the difference of large ones
_SETTLING_TIME = 6.0  # s


@dataclass(frozen=True, eq=False)
class Errors:
    """The closed loop's errors at the T + 1 states of a plan, in the world's frame.

    Attributes:
        covariances: (T + 1, 5, 5) the most that the filter will state, just before a fix.
        filtered: (T + 1, 5, 5) what it is expected to state. In both, the velocities' part is zero.
        deviations: (T + 1, 5, 5) covariance of estimated pose and true velocity about the nominal.
        means: (T + 1, 3) mean of true pose - nominal pose.
        true: (T + 1, 3, 3) its covariance.
        across: (T, 3, 3) its covariance between each step's end and start.
    """

    covariances: Array
    filtered: Array
    deviations: Array
    means: Array
    true: Array
    across: Array


class ScanForecast(Protocol):
    """What the scans of `laser` will tell on a map, and (3, 3) in a `usual` room."""

    laser: ScanSensor
    usual: Array

    def information(self, poses: Array) -> Array:
        """The (T, 3, 3) information of a scan from each of (T, 3) poses."""


class LinearisedLoop:
    """Predicts how a differential drive with this tracker and these sensors will follow a plan.

    Errors are measured from the nominal at the plan's slipping clock, so being late is none.
    Four things that the linearised model leaves out are allowed for:

    - The feedback is late, since `lag` may be delay in part.
    - The plan's own inputs may act a little early or late, which costs in proportion to its
      acceleration and its jerk.
    - Feedback is not counted on where the command is at a limit.
    - The command error multiplies the other errors, so all sigmas are widened by that share.

    Args:
        tracker: Drives the robot, and brings its model.
        sensors: What its filter reads.
        scans: What its laser tells, if that takes the place of pose sensors.

    Raises:
        InputError: If the sensors are not one odometry and any number of pose sensors.
    """

    def __init__(
        self,
        tracker: DifferentialDriveTracker,
        sensors: Sequence[Sensor],
        scans: ScanForecast | None = None,
    ) -> None:
        self._tracker, self._scans = tracker, scans
        self._system = system = tracker.system
        self._odometry = find_odometry(sensors)[1]
        fixes = [sensor for sensor in sensors if sensor is not self._odometry]
        period = min((sensor.period(system.dt) for sensor in fixes), default=1)
        fastest = (s.most_information() for s in fixes if s.period(system.dt) == period)
        information = sum(fastest, np.zeros((5, 5)))[POSE, POSE]
        self._fixes = Fixes(information / period, period, kalman_covariances)
        if scans is not None:  # a scan may wait for the next step to be matched
            period = scans.laser.period(system.dt) + 1
            self._fixes = Fixes(scans.usual, period, expected_covariances)
        # Corrections and odometry's own noise add to the distance that the filter counts.
        drift = self._odometry.drift
        self._unplanned_drift = drift**2 * (_CORRECTION + 4 * drift**2) * np.eye(3)
        ramp = system.dt * (1 / system.response - 0.5) - system.lag  # s that stepping adds to `lag`
        self._lateness = max(_LATENCY + _TIMING_SHARE * system.lag, ramp)
        self._shape = _SHAPE_SHARE * system.lag**2
        delay = _DELAY_SHARE * system.lag + _LATENCY
        self._unheard = delay / (delay + system.dt)  # the pole whose mean delay that is
        self._fading, self._fresh = np.eye(_SIZE), np.zeros((_SIZE, _SIZE))  # F and W, for any plan
        self._fading[_MISS, _MISS] *= system.miss_kept
        self._fading[_HEARD, _HEARD] *= self._unheard
        self._fresh[_MISS, _MISS] = (1 - system.miss_kept**2) * np.eye(2)

    def along(
        self,
        states: Array,
        inputs: Array,
        covariance: Array,
        deviation: Array | None = None,
        offset: Array | None = None,
        on_map: bool = True,
    ) -> Errors:
        """The errors while the robot tracks a plan.

        Args:
            states: (T + 1, 5) nominal states.
            inputs: (T, 2) nominal inputs.
            covariance: (5, 5) the filter's, at the first state.
            deviation: (5, 5) covariance of the estimate there, if it is a prediction.
            offset: (5,) mean of the estimate there, less the first state.
            on_map: Whether the laser sees the map from these poses, or a usual room throughout.
        """
        fixes = self._fixes
        if self._scans is not None and on_map:
            fixes = fixes._replace(information=self._scans.information(states[:, POSE]))
        gains, slips = self._usable_gains(states, inputs), self._tracker.slip_gains(states[1:])
        first = _first(covariance, deviation, offset)
        return self._errors(states, inputs, (gains, slips), fixes, first)

    def on_time(self, states: Array, inputs: Array, covariance: Array, tracked: bool) -> Errors:
        """Like `along`, but about where the robot is expected at each instant: lateness counts.

        Speed is corrected only as far as the clock does not slip, and nothing unless `tracked`.
        """
        gains = self._usable_gains(states, inputs) * tracked
        slipped = self._tracker.slip_gains(states[:-1]) * (states[1:] - states[:-1])[:, POSE]
        gains[:, 0] *= (1 - slipped[:, X] - slipped[:, Y]).clip(0, 1)[:, None] ** 2
        first = _first(covariance, None, None)
        return self._errors(states, inputs, (gains, None), self._fixes, first)

    def steady(self, velocities: Array) -> tuple[Array, Array]:
        """The covariance and the deviation, (..., 5, 5) each, after 6 s at each (..., 2) (v, ω).

        They are in the frame of a robot that heads along x. Without fixes they go on growing.
        """
        settled = map(self.settling, velocities.reshape(-1, 2))
        results = [[errors.covariances[-1], errors.deviations[-1]] for errors in settled]
        both = np.reshape(results, (*velocities.shape[:-1], 2, 5, 5))
        return both[..., 0, :, :], both[..., 1, :, :]

    def settling(self, velocity: Array) -> Errors:
        """The errors during 6 s at one (2,) (v, ω), at the end of which the robot heads along x."""
        steps = max(round(_SETTLING_TIME / self._system.dt), 2)
        pose = np.array([0, 0, -velocity[1] * steps * self._system.dt])
        states = self._system.rollout(pose, np.tile(velocity, (steps + 1, 1)))
        return self.along(states, states[1:, VELOCITY], np.zeros((5, 5)), on_map=False)

    def _usable_gains(self, states: Array, inputs: Array) -> Array:
        """The tracker's gains, (T, 2, 3), fading out where a command nears its limit."""
        bounds, usual = self._system.input_bounds, self._tracker.gain * _USUAL_ERRORS + _ROUNDING
        spare = np.minimum(inputs - bounds[:, 0], bounds[:, 1] - inputs)
        return self._tracker.gains(states[:-1]) * (spare / usual).clip(0, 1)[..., None]

    def _errors(
        self,
        states: Array,
        inputs: Array,
        feedback: tuple[Array, Array | None],
        fixes: Fixes,
        first: Array,
    ) -> Errors:
        """Σ(t + 1) = F(t) Σ(t) F(t)ᵀ + W(t), from Σ(0) = `first`, with these gains and slips."""
        (gains, slips), changes = feedback, states[1:] - states[:-1]
        corrections = self._tracker.gain * self._system.dt * _CORRECTION  # which drift as well
        variances = self._odometry.variances(np.hypot(changes[:, POSE], corrections))
        filtered = forecast_filter(states[:, POSE], variances, first[_FILTER, _FILTER], fixes)
        carry = self._one_step(states, inputs, gains, filtered)
        joint = self._fresh[None].repeat(len(states), axis=0)
        joint[0], joint[1:, _FILTER, _FILTER] = first, filtered.noise
        if slips is not None:  # by the estimate's error; the errors are measured anew from there
            shift = -self._nominal_change(states[1:], changes)[:, :, None] * slips[:, None, :]
            carry[:, _TRUE] += shift @ (carry[:, POSE] + carry[:, _FILTER])
            joint[1:, _TRUE, _FILTER] = shared = shift @ filtered.noise
            joint[1:, _FILTER, _TRUE] = transpose(shared)
            joint[1:, _TRUE, _TRUE] = shared @ transpose(shift)
        for before, after, matrix in zip(joint[:-1], joint[1:], carry, strict=True):
            np.add(after, matrix.dot(before).dot(matrix.T), out=after)
        return self._summary(joint, carry, filtered)

    def _summary(self, joint: Array, carry: Array, filtered: FilterForecast) -> Errors:
        """The parts of the (T + 1, 15, 15) `joint` covariance that planning needs."""
        widening, means = (1 + self._system.command_error) ** 2, joint[:, POSE, _MEAN]
        most, expected, waiting = np.zeros((3, len(joint), 5, 5))
        waiting[:, POSE, POSE] = filtered.waiting + _ROUNDING * _IDENTITY
        expected[:, POSE, POSE] = filtered.covariances + filtered.waiting
        most[:, POSE, POSE] = filtered.before_fix
        most[1:, POSE, POSE] += self._unplanned_drift
        estimated = _ESTIMATE @ joint[:, : _FILTER.stop, : _FILTER.stop] @ _ESTIMATE.T
        deviations = symmetric(estimated + waiting)
        true = symmetric(joint[:, POSE, POSE] + filtered.waiting)
        across = carry[:, POSE] @ joint[:-1, :, POSE] + filtered.waiting_across
        return Errors(
            most, expected, widening * deviations, means, widening * true, widening * across
        )

    def _one_step(
        self, states: Array, inputs: Array, gains: Array, filtered: FilterForecast
    ) -> Array:
        """The (T, 15, 15) matrices that carry the errors through a step, before the clock slips."""
        system, carry = self._system, self._fading[None].repeat(len(inputs), axis=0)
        A, B = system.jacobians(states[:-1], inputs)
        carry[:, _HEARD, POSE] = carry[:, _HEARD, _FILTER] = (self._unheard - 1) * gains
        command = carry[:, _HEARD].copy()
        command[..., _MISS] = system.miss(inputs)[..., None] * _UNIT
        acceleration = (states[1:, VELOCITY] - states[:-1, VELOCITY]) / system.dt
        jerk = acceleration / system.dt
        jerk[1:] -= jerk[:-1]
        command[..., _TIMING.start] = self._lateness * acceleration
        command[..., _TIMING.start + 1] = self._shape * jerk
        carry[:, _TRUE] = B @ command
        carry[:, _TRUE, _TRUE] += A
        carry[:, _FILTER, _FILTER] = filtered.carry
        return carry

    def _nominal_change(self, after: Array, changes: Array) -> Array:
        """The (T, 5) change of the nominal for one step of slip, at the end of each step."""
        rate, dt = changes.copy(), self._system.dt
        rate[:, X] = after[:, SPEED] * np.cos(after[:, YAW]) * dt
        rate[:, Y] = after[:, SPEED] * np.sin(after[:, YAW]) * dt
        rate[:, YAW] = after[:, TURN_RATE] * dt
        rate[:-1, VELOCITY] = (changes[:-1, VELOCITY] + changes[1:, VELOCITY]) / 2
        return rate


def _first(covariance: Array, deviation: Array | None, offset: Array | None) -> Array:
    """The (15, 15) covariance of the errors at the start."""
    joint = np.zeros((_SIZE, _SIZE))
    joint[_TRUE, _TRUE] = covariance if deviation is None else covariance + deviation
    joint[_FILTER, _FILTER] = covariance[POSE, POSE]
    joint[_TRUE, _FILTER], joint[_FILTER, _TRUE] = -covariance[:, POSE], -covariance[POSE]
    joint[_MISS, _MISS] = joint[_TIMING, _TIMING] = _UNIT
    joint[_TRUE, _MEAN] = 0 if offset is None else offset
    return joint
