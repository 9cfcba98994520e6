"""What the risk bounds need to know of a covariance and a ball."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, Mask, principal_sigmas


class Spread(NamedTuple):
    """How far the robot may be from its nominal position, as arrays of one shape, in metres."""

    sigma: Array
    """The position's largest standard deviation."""
    least_sigma: Array
    """Its smallest."""
    ball: Array
    """sqrt(epsilon): how far the mean may be from the nominal."""

    @classmethod
    def of(cls, covariances: Array, epsilon: ArrayLike) -> Spread:
        """From (..., 2, 2) position covariances and (...) squared radii."""
        return cls(*np.broadcast_arrays(*principal_sigmas(covariances), np.sqrt(epsilon)))

    @property
    def isotropic(self) -> Mask:
        """Where the covariance is a multiple of the identity, but for rounding."""
        return np.asarray(self.least_sigma >= self.sigma * (1 - 1e-7))
