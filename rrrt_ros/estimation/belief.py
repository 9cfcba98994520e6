"""What the filter knows of the state."""

from __future__ import annotations

from dataclasses import dataclass

from rrrt_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Belief:
    """X ~ N(mean, covariance), or a batch of them.

    `mean` is (..., n). `covariance` is (..., n, n), or one (n, n) matrix that a batch shares.
    """

    mean: Array
    covariance: Array
