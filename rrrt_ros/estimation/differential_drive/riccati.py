"""The covariance that the extended Kalman filter will have along a path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from rrrt_ros.arrays import Array, symmetric, transpose
from rrrt_ros.models.differential_drive.poses import YAW, X, Y


class FilterForecast(NamedTuple):
    """The filter's error in the pose at T + 1 poses: error ← carry error + N(0, noise).

    Attributes:
        carry: (T, 3, 3).
        noise: (T, 3, 3).
        waiting: (T + 1, 3, 3) what to add to the error's covariance for fixes yet to come.
        waiting_across: (T, 3, 3) the covariance of that addition between a step's end and start.
        covariances: (T + 1, 3, 3) of that error.
        before_fix: (T + 1, 3, 3) the filter's covariance if its last fix is a whole period old.
    """

    carry: Array
    noise: Array
    waiting: Array
    waiting_across: Array
    covariances: Array
    before_fix: Array


def forecast_filter(
    poses: Array, variances: Array, start: Array, information: Array, period: int
) -> FilterForecast:
    """Linearise the filter along a path.

    Nobody knows when a slow sensor will read next. So its information is spread evenly over its
    period, and what that has gained within the last period is counted as not there yet.

    Args:
        poses: (T + 1, 3) path.
        variances: (T, 3) of odometry's errors in each step.
        start: (3, 3) covariance at the first pose.
        information: (3, 3) of one fix, R⁻¹. It is zero without a pose sensor.
        period: The steps from one fix to the next.
    """
    identity, information = np.eye(3), information / period
    moves, drift = _levers(np.diff(poses, axis=0)), variances[..., None] * identity
    # Referred to the first pose, an error stays as it is while the robot moves.
    out, back = _levers(poses - poses[0]), _levers(poses[0] - poses[1:])
    added, revealed = back @ drift @ transpose(back), transpose(out) @ information @ out
    referred = [start]
    for more, seen in zip(added, revealed[1:], strict=True):
        predicted = referred[-1] + more
        referred.append(dgesv(identity + predicted.dot(seen), predicted)[2])
    stacked = np.array(referred)
    gained = (
        np.cumsum(np.concatenate([start[None], added]), axis=0) - stacked
    )  # by all fixes so far

    def recent(steps: int) -> Array:
        return gained - gained[np.maximum(np.arange(len(gained)) - steps, 0)]

    def here(matrices: Array) -> Array:
        return symmetric(out @ matrices @ transpose(out))

    covariances = here(stacked)
    gains = covariances[1:] @ information
    kept = identity - gains
    noise = kept @ drift @ transpose(kept) + gains @ covariances[1:]
    across = out[1:] @ recent(max(period - 2, 0))[:-1] @ transpose(out[:-1])
    waiting, before_fix = here(recent(period - 1)), covariances + here(recent(period))
    return FilterForecast(kept @ moves, noise, waiting, across, covariances, before_fix)


def _levers(shifts: Array) -> Array:
    """The (N, 3, 3) matrices that carry an error in a pose along (N, 3) shifts."""
    levers = np.tile(np.eye(3), (len(shifts), 1, 1))
    levers[:, X, YAW], levers[:, Y, YAW] = -shifts[:, Y], shifts[:, X]
    return levers
