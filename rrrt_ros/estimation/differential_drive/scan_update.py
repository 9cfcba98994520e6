"""The update for a matched scan, whose errors come back with every scan from one place."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, symmetric

_JITTER = 1e-12 * np.eye(3)  # lets a covariance of zero be factorised


def scan_update(covariance: Array, information: Array) -> tuple[Array, Array]:
    """The gain, and the covariance after the update, (3, 3) each.

    A scan errs mostly because the map does, so a second look tells nothing new. In the axes that
    make both matrices diagonal, each variance therefore becomes the smaller of the filter's and the
    scan's, as in covariance intersection. That would switch the gain from 0 to 1 where the ratio r
    of the two passes 1. Here it is r² / (1 + r²), which averages two that are equally good.

    Args:
        covariance: (3, 3) of the predicted pose.
        information: (3, 3) of the matched pose. It may be singular.
    """
    root = np.linalg.cholesky(covariance + _JITTER)
    ratios, axes = np.linalg.eigh(root.T @ information @ root)
    axes = root @ axes
    gain = (axes * (ratios / (1 + ratios**2))) @ axes.T @ information
    return gain, symmetric((axes / np.maximum(ratios, 1)) @ axes.T)
