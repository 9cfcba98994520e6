"""The update for a matched scan, whose errors come back with every scan from one place.

A scan errs mostly because the map does, so a second look tells nothing new. In the axes that make
the filter's covariance and the scan's diagonal, each variance therefore becomes the smaller of the
two, as in covariance intersection.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dsygv

from rrrt_ros.arrays import Array

_JITTER = 1e-12 * np.eye(3)  # lets a covariance of zero be factorised
_HALF_GAIN = 1 / 3  # the filter's variance, as a share of the scan's, at which the two are averaged
_OUT_OF_REACH = 50.0**2  # that share from which a match is not counted on: about 1 m or 0.4 rad


def scan_update(covariance: Array, information: Array) -> tuple[Array, Array]:
    """The gain, and the covariance after the update, (3, 3) each.

    The gain rises smoothly from 0 to 1, and early, since the filter shares the map's error.

    Args:
        covariance: (3, 3) of the predicted pose.
        information: (3, 3) of the matched pose. It may be singular.
    """
    ratios, axes = _diagonalise(covariance, information)
    gain = (axes * (ratios / (_HALF_GAIN**2 + ratios**2))) @ axes.T @ information
    return gain, _smaller(ratios, axes)


def expected_covariance(covariance: Array, information: Array) -> Array:
    """The covariance of `scan_update` that a plan may count on.

    A scan cannot be trusted to correct a pose that is too far off to be matched.
    """
    ratios, axes = _diagonalise(covariance, information)
    return _smaller(ratios * (ratios < _OUT_OF_REACH), axes)


def _diagonalise(covariance: Array, information: Array) -> tuple[Array, Array]:
    """Ratios r and axes X, with covariance = X Xᵀ and Xᵀ information X = diag(r)."""
    ratios, axes, failed = dsygv(information, covariance + _JITTER, itype=3)
    if failed:  # rounding has left a huge covariance short of positive definite
        ratios, axes, _ = dsygv(information, covariance + covariance.max() * _JITTER, itype=3)
    return ratios, axes


def _smaller(ratios: Array, axes: Array) -> Array:
    shrunk = axes / np.sqrt(np.maximum(ratios, 1))
    covariance: Array = shrunk.dot(shrunk.T)
    return covariance
