"""The covariance that the extended Kalman filter will have along a path."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from rrrt_ros.arrays import Array, symmetric, transpose
from rrrt_ros.models.differential_drive.poses import YAW, X, Y

_IDENTITY = np.eye(3)
_ROUNDING = 1e-14 * _IDENTITY  # keeps a covariance of zero invertible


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


class Fixes(NamedTuple):
    """What corrects the pose along a path.

    Attributes:
        information: (3, 3), or (T + 1, 3, 3) for each pose: of one step's share of the fixes.
        period: The most steps that the filter has to wait for a fix.
        update: Gives the covariance after a fix, from that before it and the information.
    """

    information: Array
    period: int
    update: Callable[[Array, Array], Array]


def kalman_covariance(covariance: Array, information: Array) -> Array:
    """The covariance after a fix whose error is independent of all before."""
    after: Array = dgesv(_IDENTITY + covariance.dot(information), covariance)[2]
    return after


def forecast_filter(poses: Array, variances: Array, start: Array, fixes: Fixes) -> FilterForecast:
    """Linearise the filter along a path.

    Nobody knows when a slow sensor will read next. So it is taken to read a little in every step,
    and what that has gained within the last period is counted as not there yet.

    Args:
        poses: (T + 1, 3) path.
        variances: (T, 3) of odometry's errors in each step.
        start: (3, 3) covariance at the first pose.
        fixes: What corrects it.
    """
    information, period, update = fixes
    moves, drift = _levers(np.diff(poses, axis=0)), variances[..., None] * _IDENTITY
    # Referred to the first pose, an error stays as it is while the robot moves.
    out, back = _levers(poses - poses[0]), _levers(poses[0] - poses[1:])
    added, revealed = back @ drift @ transpose(back), transpose(out) @ information @ out
    referred = [start]
    for more, seen in zip(added, revealed[1:], strict=True):
        referred.append(update(referred[-1] + more, seen))
    stacked = np.array(referred)
    gained = (
        np.cumsum(np.concatenate([start[None], added]), axis=0) - stacked
    )  # by all fixes so far

    def recent(steps: int) -> Array:
        return gained - gained[np.maximum(np.arange(len(gained)) - steps, 0)]

    def here(matrices: Array) -> Array:
        return symmetric(out @ matrices @ transpose(out))

    covariances = here(stacked)
    # Any update acts like Kalman's with the information that would have given its result.
    predicted = moves @ covariances[:-1] @ transpose(moves) + drift
    kept = (covariances[1:] + _ROUNDING) @ np.linalg.inv(predicted + _ROUNDING)
    noise = kept @ drift @ transpose(kept) + (_IDENTITY - kept) @ covariances[1:]
    across = out[1:] @ recent(max(period - 2, 0))[:-1] @ transpose(out[:-1])
    waiting, before_fix = here(recent(period - 1)), covariances + here(recent(period))
    return FilterForecast(kept @ moves, noise, waiting, across, covariances, before_fix)


def _levers(shifts: Array) -> Array:
    """The (N, 3, 3) matrices that carry an error in a pose along (N, 3) shifts."""
    levers = np.tile(np.eye(3), (len(shifts), 1, 1))
    levers[:, X, YAW], levers[:, Y, YAW] = -shifts[:, Y], shifts[:, X]
    return levers
