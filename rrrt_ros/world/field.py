"""Distance fields: the parts of a world that one risk bound serves."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rrrt_ros.arrays import Array

Distance = Callable[[Array], Array]
"""From (N, 2) points to their (N,) signed distances from something forbidden."""


@dataclass(frozen=True)
class Field:
    """The least of several signed distances, and what is known of what they measure."""

    name: str
    parts: tuple[Distance, ...]
    convex: bool = False
    """Whether every forbidden region is convex."""
    radius: float = math.inf
    """If finite, the regions are discs no larger than this."""
    lipschitz: float | None = None
    """If given, the parts are no true distances, and only this is known of them."""

    def __call__(self, points: Array) -> Array:
        """The field at (..., 2) points, scaled to be 1-Lipschitz."""
        flat = points.reshape(-1, 2)
        least = reduce(np.minimum, (part(flat) for part in self.parts)).reshape(points.shape[:-1])
        return least if self.lipschitz is None else least / self.lipschitz

    def between(self, first: Array, second: Array, length: Array) -> Array:
        """A lower bound on the field along segments of `length`, from its values at their ends.

        Any 1-Lipschitz field stays above (first + second - length) / 2. A true distance does
        better: the squared distance to any fixed point, a share s of the way along, is
        (1 - s) a² + s b² - s (1 - s) length², where a and b are that point's distances to the ends.
        """
        bound = (first + second - length) / 2
        if self.lipschitz is None:
            start, curve = first * first, np.maximum(length * length, 1e-300)
            slope = second * second - start - curve
            s = np.minimum(np.maximum(-slope / 2, 0), curve) / curve
            bound = np.where(bound > 0, np.sqrt(np.abs(start + s * (slope + s * curve))), bound)
        least: Array = np.minimum(bound, np.minimum(first, second))
        return least
