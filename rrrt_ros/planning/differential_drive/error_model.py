"""A quick estimate of a differential drive's errors along any path, for the tree and the guide."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma, transpose
from rrrt_ros.estimation.differential_drive.sensors import PoseSensor, find_odometry
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.tracker import DifferentialDriveTracker
from rrrt_ros.planning.differential_drive.limits import Limits
from rrrt_ros.planning.differential_drive.remembering_loop import RememberingLoop
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start

FILTER, DEVIATION, TRAVEL = range(3)
"""The moments: the filter's sigma, that of estimate - nominal, and the way driven, all in m.

With a laser, the way counts only where no wall is in sight, and is forgotten where one is.
"""

_SPEEDS = np.array([0.05, 0.15, 0.35, 0.6, 0.8, 0.97])  # of the top speed; a crawl is the least
_USUAL_SPEED, _USUAL_ERRORS = 0.6, 2.5  # at most: of the top speed, and of a crawl's errors
_TURN_RATE = 0.5  # of the top rate, at which the effect of turning is measured
_FILTER_TIME = 0.3  # s in which the filter follows a change of speed
_TRACKER_TIME, _TRACKER_LAGS = 0.3, 3.0  # likewise the deviation: s, and multiples of the lag
_TRACKER_LENGTH = 0.1  # m more, since a robot cannot correct its course without driving
_RECOVERY_LENGTH = 1.0  # m over which a robot gets back on its course once it sees a wall again


class ErrorModel:
    """Each sigma moves towards the one that the closed loop settles at, for the present velocity.

    A sigma is the position's largest plus the lever times the yaw's. Without fixes the filter's
    does not settle, and is that of dead reckoning along a straight line. A laser gives the fixes
    of a usual room wherever a wall is in sight, and elsewhere dead reckoning adds to them.

    Attributes:
        blind_areas: Where the laser sees no wall, if there are such places and they count.
        closed_loop: The exact errors along a finished plan.
        settling: The seconds in which the deviation follows a change of speed.
        yaw_sigma: The true yaw's standard deviation at a crawl, in rad.
        usual_speed: A moderate speed, in m/s. Routes prefer the gaps that can be passed at it.
    """

    def __init__(self, problem: Problem) -> None:
        limits = Limits.of(problem)
        system, covariance = limits.system, problem.settings.covariance
        odometry, tracker = find_odometry(problem.sensors)[1], problem.tracker
        assert isinstance(tracker, DifferentialDriveTracker)
        self.sensors = [odometry] if covariance == "unconditional" else problem.sensors
        self.counts = float(covariance != "ignored")
        scans = None if covariance == "unconditional" else problem.scan_information
        self.closed_loop = RememberingLoop(tracker, self.sensors, scans)
        self.blind_areas = scans.blind_areas if scans and self.counts else None
        self._lever, self._drift = problem.body.lever, self.counts * odometry.drift
        self.has_fixes = bool(scans) or any(isinstance(each, PoseSensor) for each in self.sensors)
        self.settling = _TRACKER_TIME + _TRACKER_LAGS * system.lag

        self._speeds, rate = _SPEEDS * limits.high[0], _TURN_RATE * limits.high[1]
        velocities = np.r_[np.c_[self._speeds, 0 * _SPEEDS], [[self._speeds[1], rate]]]
        settled = [self.closed_loop.settling(velocity) for velocity in velocities]
        steady = np.array([[each.covariances[-1], each.deviations[-1]] for each in settled])
        steady = self.counts * steady.swapaxes(0, 1)
        steady[FILTER] *= self.has_fixes
        variances = self.sigma(steady) ** 2
        self._table = np.maximum.accumulate(variances[:, :-1], axis=1)
        self._per_rate = np.maximum(variances[:, -1] - variances[:, 1], 0) / rate
        true = self.counts * np.array([each.true[-1] for each in settled[:-1]])
        outline = np.maximum.accumulate(_outline_sigma(true, problem.body.corners) ** 2)
        summed = self._table.sum(axis=0) + 1e-18
        self._shares = np.minimum(outline / summed, 1) if self.has_fixes else np.ones(len(summed))
        self._fixed = steady[FILTER, -2]  # the covariance with which a robot goes out of sight
        self.yaw_sigma = float(np.sqrt(steady[:, 0, YAW, YAW].sum()))
        total = self._table.sum(axis=0)
        speed = np.interp(_USUAL_ERRORS**2 * total[0], total, self._speeds)
        self.usual_speed = float(min(speed, _USUAL_SPEED * limits.high[0]))

    def sigma(self, covariances: Array) -> Array:
        """The (...) sigmas, in m, of (..., 5, 5) covariances."""
        yaw = np.sqrt(np.maximum(covariances[..., YAW, YAW], 0))
        return largest_sigma(covariances[..., :YAW, :YAW]) + self._lever * yaw

    def steady(self, speeds: Array, rates: Array) -> Array:
        """The (..., 3) moments that the errors settle at, for (...) |v| and |ω|."""
        moments = np.zeros((*speeds.shape, 3))
        for kind in FILTER, DEVIATION:
            variance = np.interp(speeds, self._speeds, self._table[kind])
            moments[..., kind] = np.sqrt(variance + self._per_rate[kind] * rates)
        return moments

    def true_sigma(self, filtered: Array, deviation: Array) -> Array:
        """The (...) sigmas of the true outline, from the filter's and the deviation's, in m.

        Those two add the position's and the yaw's as if they always erred together, and both allow
        for a late fix. So only a share of their sum counts: that of the speed which gives such a
        deviation. What the filter has beyond its usual variance at that speed counts in full.
        """
        variances = deviation**2, self._table[DEVIATION]
        usual = np.minimum(filtered**2, np.interp(*variances, self._table[FILTER]))
        spared = (1 - np.interp(*variances, self._shares)) * (usual + deviation**2)
        return np.sqrt(filtered**2 + deviation**2 - spared)

    def initial(self, start: Start) -> Array:
        """The (3,) moments at `start`. What fixes will soon correct counts as deviation."""
        least = self.steady(np.zeros(()), np.zeros(()))
        filtered = self.counts * self.sigma(start.belief.covariance) * self.has_fixes
        deviation = 0.0 if start.deviation is None else self.counts * self.sigma(start.deviation)
        kept = min(filtered, np.sqrt(self._table[FILTER, -1]))
        return np.maximum(np.r_[kept, np.sqrt(deviation**2 + filtered**2 - kept**2), 0], least)

    def response(
        self, speeds: Array, rates: Array, seconds: Array | float, ends: Array
    ) -> tuple[Array, Array]:
        """How the moments change over T intervals of `seconds`, with (..., T) |v| and |ω|.

        The intervals lead to the (..., T, 2) positions `ends`.

        Returns:
            `kept` and `added`, (..., T + 1, 3) each. The moments are kept * first + added.
        """
        decays, added = np.zeros((2, *speeds.shape[:-1], speeds.shape[-1] + 1, 3))
        decays[..., 1:, FILTER] = seconds / _FILTER_TIME
        decays[..., 1:, DEVIATION] = seconds * speeds / (self.settling * speeds + _TRACKER_LENGTH)
        ways = seconds * (speeds + self._lever * rates)
        if self.blind_areas:
            in_sight = self.blind_areas.leeway(ends) > 0
            decays[..., 1:, TRAVEL], ways = in_sight * ways / _RECOVERY_LENGTH, ~in_sight * ways
        added[..., 1:, :] = -np.expm1(-decays[..., 1:, :]) * self.steady(speeds, rates)
        added[..., 1:, TRAVEL] = ways
        # Σ added(k) exp(elapsed(k) - elapsed(t)), in logarithms so that nothing overflows.
        elapsed = np.cumsum(decays, axis=-2)
        sums = np.logaddexp.accumulate(np.log(added + 1e-300) + elapsed, axis=-2)
        return np.exp(-elapsed), np.exp(sums - elapsed)

    def filter_sigma(self, moments: Array, covariance: Array) -> Array:
        """The (...) sigmas for (..., 3) moments, since a start with the (5, 5) `covariance`."""
        if not self.has_fixes:
            return self._dead_reckoning(moments[..., TRAVEL], covariance)
        if not self.blind_areas:
            return moments[..., FILTER]
        blind = self._dead_reckoning(moments[..., TRAVEL], self._fixed) - self.sigma(self._fixed)
        return moments[..., FILTER] + blind

    def _dead_reckoning(self, way: Array, covariance: Array) -> Array:
        growth = self._drift**2 * way
        position = self.counts * largest_sigma(covariance[:YAW, :YAW]) ** 2
        yaw = self.counts * covariance[YAW, YAW]
        sideways = position + growth + (yaw + growth / 3) * way**2
        return np.sqrt(sideways) + self._lever * np.sqrt(yaw + growth)


def _outline_sigma(covariances: Array, corners: Array) -> Array:
    """The (N,) largest sigmas of any of (K, 2) corners, for (N, 3, 3) poses that head along x."""
    moves = np.tile(np.eye(2, 3), (len(corners), 1, 1))
    moves[:, :, YAW] = corners[:, ::-1] * (-1, 1)
    return np.asarray(largest_sigma(moves @ covariances[:, None] @ transpose(moves)).max(axis=1))
