"""Measurements as they arrive, and the checks that keep nonsense out of the filter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.faults import Fault, Refused

_LARGEST_VALUE = 1e9  # larger ones would overflow when squared and summed
NOT_MEASURED = 1e6  # a variance from here up means "not measured"
_ROUNDING = 1e-9  # of a variance that is a difference of squares of coordinates
_SMALLEST_VARIANCE = _ROUNDING / 2  # that is believed: some drivers state 1e-9, and mean it
_ASYMMETRY = 1e-5  # of the largest variance: a float32 on the way leaves less


@dataclass(frozen=True)
class Reading:
    """One measurement z (p,) with its noise (p, p), or a sensor's word that it sees nothing.

    A position is the base's own, and a velocity is in the base's frame, as ROS gives them. A
    pose is (x, y, yaw), and odometry's is in a frame of its own.
    """

    sensor: int  # index into the problem's sensors
    time: float
    value: Array | None
    noise: Array
    heading: float | None = None  # rad, if the message had a usable orientation
    turn_rate: float = 0.0  # rad/s

    @property
    def order(self) -> tuple[float, int, bytes]:
        """A total order that does not depend on arrival. Duplicates share a place in it."""
        return self.time, self.sensor, b"" if self.value is None else self.value.tobytes()


def checked_values(values: Array) -> Array:
    """`values`, unless one is NaN, infinite or absurd."""
    if not (np.abs(values) < _LARGEST_VALUE).all():
        raise Refused(Fault.INVALID, f"NaN or an infinite value in {values.tolist()}")
    return values


def checked_noise(given: Array, default: Array) -> Array:
    """The covariance (p, p) to fuse with: the message's, and `default` where that was left at zero.

    A huge variance switches its axis off. Anything that is no covariance is refused, not mended.
    """
    if np.isnan(given).any():
        raise Refused(Fault.INVALID, "NaN in the covariance")
    given = _without_rounding(given)
    variances = np.diag(given)
    if (variances < 0).any():
        raise Refused(Fault.INVALID, f"a negative variance in the covariance: {variances.tolist()}")
    if not given.any():
        return default
    measured = variances < NOT_MEASURED
    if not measured.any():
        raise Refused(Fault.INVALID, "the covariance says that no axis was measured")
    noise = np.where(np.outer(measured, measured), given, 0.0)
    largest = np.diag(noise).max()
    if np.abs(noise).max() > largest + _ROUNDING:
        raise Refused(Fault.INVALID, "the covariance is not positive definite")
    if np.abs(noise - noise.T).max() > _ASYMMETRY * largest:
        raise Refused(Fault.INVALID, "the covariance is asymmetric")
    stated = np.minimum(variances, NOT_MEASURED)
    noise = (noise + noise.T) / 2
    np.fill_diagonal(noise, np.where(variances > 0, stated, np.diag(default)))
    return _without_flat_directions(noise, default)


def is_measured(variance: float) -> bool:
    """Whether an axis with this variance holds a usable value. Zero means "not stated"."""
    return -_ROUNDING <= variance < NOT_MEASURED


def _without_flat_directions(noise: Array, default: Array) -> Array:
    """Particles that have collapsed onto a line state no variance across it: `default` does."""
    variances, directions = np.linalg.eigh(noise)
    if variances[0] < -_ROUNDING:
        raise Refused(Fault.INVALID, "the covariance is not positive definite")
    flat = directions[:, variances < _SMALLEST_VARIANCE]
    return noise + flat @ flat.T @ (default - noise) @ flat @ flat.T if flat.size else noise


def _without_rounding(given: Array) -> Array:
    """An axis whose variance is zero but for rounding, as that of collapsed particles, is zero."""
    variances = np.diag(given)
    zero = (variances >= -_ROUNDING) & (variances < _SMALLEST_VARIANCE)
    rounded = np.logical_or.outer(zero, zero) & (np.abs(given) <= _ROUNDING)
    return np.where(rounded, 0.0, given)
