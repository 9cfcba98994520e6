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
        recursion: Gives the (T + 1, 3, 3) covariances from the first, from the (T, 3, 3) that each
            step adds, and from the (T, 3, 3) information of the fix at its end.
    """

    information: Array
    period: int
    recursion: Callable[[Array, Array, Array], Array]


def kalman_covariances(start: Array, added: Array, information: Array) -> Array:
    """The `recursion` for fixes whose errors are independent of all before."""
    if not information.any():
        return np.concatenate([start[None], added]).cumsum(axis=0)
    covariances = [start]
    for more, seen in zip(added, information, strict=True):
        predicted = covariances[-1] + more
        covariances.append(dgesv(_IDENTITY + predicted.dot(seen), predicted)[2])
    return np.array(covariances)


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
    information, period, recursion = fixes
    # Referred to the first pose, an error stays as it is while the robot moves.
    out = levers(poses - poses[0])
    back, out_t = 2 * _IDENTITY - out, transpose(out).copy()
    added = np.concatenate([start[None], (back[1:] * variances[:, None]) @ transpose(back[1:])])
    referred = recursion(start, added[1:], (out_t @ information @ out)[1:])
    gained = added.cumsum(axis=0) - referred  # by all fixes so far
    ages = np.array([[max(period - 2, 0)], [period - 1], [period]])
    recent = gained - gained[np.maximum(np.arange(len(poses)) - ages, 0)]
    added[1:] += referred[:-1]
    here = out @ np.array([referred, added, recent[1], referred + recent[2]]) @ out_t
    covariances, predicted, waiting, before_fix = symmetric(here)
    # Any update acts like Kalman's with the information that would have given its result.
    after, moves = covariances[1:], out[1:] @ back[:-1]
    carry = (after + _ROUNDING) @ np.linalg.solve(predicted[1:] + _ROUNDING, moves)
    noise = after - carry @ covariances[:-1] @ transpose(carry)
    across = out[1:] @ recent[0, :-1] @ out_t[:-1]
    return FilterForecast(carry, noise, waiting, across, covariances, before_fix)


def levers(shifts: Array) -> Array:
    """The (N, 3, 3) matrices that carry an error in a pose along (N, 3) shifts."""
    matrices = _IDENTITY[None].repeat(len(shifts), axis=0)
    matrices[:, X, YAW], matrices[:, Y, YAW] = -shifts[:, Y], shifts[:, X]
    return matrices
