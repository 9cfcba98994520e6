"""The probability that one normal variable exceeds its threshold while another does not."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, owens_t

from rrrt_ros.arrays import Array

_CERTAIN = 40.0  # sigmas
_RARE = 7.0  # sigmas, beyond which lies 1.3e-12
_MOST_CORRELATION = 1 - 1e-14


def only_first_exceeds(h: Array, k: Array, correlation: Array) -> Array:
    """P(X > h and Y <= k) for standard normal X and Y, by Owen's T function (Owen 1956).

    That function is slow. So where P(X > h) is itself negligible, it stands for the result.

    Args:
        h: Thresholds of X.
        k: Thresholds of Y, of the same shape.
        correlation: Of X and Y, of the same shape.
    """
    probability, matters = ndtr(-h), h < _RARE
    both = np.array([h[matters], k[matters]]).clip(-_CERTAIN, _CERTAIN)
    both[np.abs(both) < 1e-12] = 1e-12  # the formula divides by them
    rho = correlation[matters].clip(-_MOST_CORRELATION, _MOST_CORRELATION)
    owen = owens_t(both, (both[::-1] / both - rho) / np.sqrt(1 - rho * rho))
    tails = probability[matters] - ndtr(-both[1]) + (both[0] * both[1] < 0)
    probability[matters] = np.maximum(tails / 2 + owen[0] + owen[1], 0)
    return np.asarray(probability)
