"""The Rice distribution: the length of N((offset, 0), I) in the plane, all in units of sigma."""

from __future__ import annotations

import numpy as np
from scipy import special

from rrrt_ros.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_TAIL = 9.0  # sigmas, beyond which the mass is below double precision


def quantile(offset: Array, level: float) -> Array:
    """The length that is not exceeded with probability `level`."""
    return np.sqrt(special.chndtrix(level, 2, np.maximum(offset * offset, 1e-12)))


def mean(offset: Array) -> Array:
    """The expected length."""
    q = offset * offset / 4
    return np.sqrt(np.pi / 2) * ((1 + 2 * q) * special.i0e(q) + 2 * q * special.i1e(q))


def mean_above(offset: Array, level: float) -> Array:
    """The mean of the lengths above the quantile at `level`."""
    cutoff = quantile(offset, level)
    return cutoff + _moment(offset, cutoff, np.maximum(offset, cutoff) + _TAIL) / (1 - level)


def mean_below(offset: Array, level: float) -> Array:
    """The mean of the lengths below the quantile at `level`."""
    cutoff = quantile(offset, level)
    return (
        cutoff - _moment(offset, cutoff, np.maximum(np.minimum(offset, cutoff) - _TAIL, 0)) / level
    )


def _moment(offset: Array, cutoff: Array, end: Array) -> Array:
    """The integral of |r - cutoff| times the density from `cutoff` to `end`, by Gauss-Legendre."""
    half = (end - cutoff)[..., None] / 2
    excess = half * (_NODES + 1)
    r, offset = cutoff[..., None] + excess, offset[..., None]
    density = r * np.exp(-((r - offset) ** 2) / 2) * special.i0e(r * offset)
    return (half * excess * density) @ _WEIGHTS
