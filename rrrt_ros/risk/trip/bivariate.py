"""The probability that one normal variable exceeds its threshold while another does not."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, owens_t

from rrrt_ros.arrays import Array

_CERTAIN = 40.0  # sigmas
_MOST_CORRELATION = 1 - 1e-14


def only_first_exceeds(h: Array, k: Array, correlation: Array) -> Array:
    """P(X > h and Y <= k) for standard normal X and Y, by Owen's T function (Owen 1956).

    Args:
        h: Thresholds of X.
        k: Thresholds of Y, of the same shape.
        correlation: Of X and Y, of the same shape.
    """
    both = np.clip(np.array([h, k]), -_CERTAIN, _CERTAIN)
    both[np.abs(both) < 1e-12] = 1e-12  # the formula divides by them
    rho = np.clip(correlation, -_MOST_CORRELATION, _MOST_CORRELATION)
    owen = owens_t(both, (both[::-1] / both - rho) / np.sqrt(1 - rho * rho))
    tails = ndtr(-both)
    opposite = both[0] * both[1] < 0
    return np.maximum((tails[0] - tails[1] + opposite) / 2 + owen[0] + owen[1], 0)
