"""The summary of a covariance and a ball that the risk bounds use."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, Mask, principal_sigmas


class Spread(NamedTuple):
    """How far the robot may be from its nominal position, as arrays of one shape.

    Attributes:
        sigma: The position's largest standard deviation, in m.
        least_sigma: Its smallest standard deviation, in m.
        ball: sqrt(epsilon), the furthest that the mean may be from the nominal, in m.
    """

    sigma: Array
    least_sigma: Array
    ball: Array

    @classmethod
    def of(cls, covariances: Array, epsilon: ArrayLike) -> Spread:
        """The spread of (..., 2, 2) position covariances and (...) squared radii, both in m²."""
        (sigma, least), ball = principal_sigmas(covariances), np.sqrt(epsilon)
        if sigma.shape == ball.shape:
            return cls(sigma, least, ball)
        return cls(*np.broadcast_arrays(sigma, least, ball))

    @property
    def isotropic(self) -> Mask:
        """Where the covariance is a multiple of the identity, up to rounding."""
        return np.asarray(self.least_sigma >= self.sigma * (1 - 1e-7))
