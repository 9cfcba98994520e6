"""The update for a matched scan, whose errors come back with every scan from one place.

A scan errs mostly because the map does, so a second look tells nothing new. In the axes that make
the filter's covariance and the scan's diagonal, each variance therefore becomes the smaller of the
two, as in covariance intersection.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dsygv

from rrrt_ros.arrays import Array, Mask, symmetric

_IDENTITY = np.eye(3)
_JITTER = 1e-12 * _IDENTITY  # lets a covariance of zero be factorised
_NEVER_SINGULAR = 1 + 1e-14 * _IDENTITY  # a factor that does the same for any size of matrix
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
    return gain, symmetric(_smaller(ratios, axes))


def expected_covariances(start: Array, added: Array, information: Array) -> Array:
    """The covariances of `scan_update` that a plan may count on, (T + 1, 3, 3).

    A scan cannot be trusted to correct a pose that is too far off to be matched. One that is the
    surer in every direction leaves its own covariance, whatever came before. Whether the next scan
    then does so too is known in advance, and only the other steps are taken one by one.

    Args:
        start: (3, 3) the first covariance.
        added: (T, 3, 3) what each step adds to it.
        information: (T, 3, 3) of the scan at each step's end.
    """
    own = np.linalg.inv(information * _NEVER_SINGULAR + _JITTER)
    covariances: Array = np.concatenate([start[None], own])
    repeats, prevailed = _prevails((covariances[:-1] + added) @ information), False
    for step, prevails_again in enumerate(repeats.tolist()):
        if prevailed and prevails_again:
            continue
        ratios, axes = _diagonalise(covariances[step] + added[step], information[step])
        least, _, most = ratios.tolist()
        prevailed = least >= 1 and most < _OUT_OF_REACH
        counted = ratios if most < _OUT_OF_REACH else ratios * (ratios < _OUT_OF_REACH)
        covariances[step + 1] = _smaller(counted, axes)
    return covariances


def _prevails(products: Array) -> Mask:
    """Whether all ratios, the eigenvalues of (T, 3, 3) `products`, are above 1 and within reach.

    Three real numbers are positive if the sums of their products by ones, twos and threes are.
    """
    excess = products - _IDENTITY
    total, squares = np.einsum("tii->t", excess), np.einsum("tij,tji->t", excess, excess)
    positive = (total > 0) & (total**2 > squares) & (np.linalg.det(excess) > 0)
    return np.asarray(positive & (total < _OUT_OF_REACH - 1))


def _diagonalise(covariance: Array, information: Array) -> tuple[Array, Array]:
    """Ratios r and axes X, with covariance = X Xᵀ and Xᵀ information X = diag(r)."""
    ratios, axes, failed = dsygv(information, covariance + _JITTER, itype=3)
    if failed:  # rounding has left a huge covariance short of positive definite
        ratios, axes, _ = dsygv(information, covariance + covariance.max() * _JITTER, itype=3)
    return ratios, axes


def _smaller(ratios: Array, axes: Array) -> Array:
    covariance: Array = (axes / np.maximum(ratios, 1.0)).dot(axes.T)
    return covariance
