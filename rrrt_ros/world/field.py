"""Distance fields: groups of obstacles to which the same risk bound applies."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from rrrt_ros.arrays import Array

Distance = Callable[[Array], Array]
"""Maps (N, 2) points to their (N,) signed distances from a forbidden region, in m."""


@dataclass(frozen=True)
class Field:
    """The signed distance to the nearest of several forbidden regions.

    Attributes:
        name: What to call the regions in an error message, such as "an obstacle".
        parts: The distance functions, of which the field is the minimum.
        convex: Whether every region is convex, which allows a tighter risk bound.
        radius: If finite, every region is a disc of at most this radius, in m.
        lipschitz: None if the parts are Euclidean distances. Otherwise their Lipschitz constant,
            which is then all that is known about them.
    """

    name: str
    parts: tuple[Distance, ...]
    convex: bool = False
    radius: float = math.inf
    lipschitz: float | None = None

    def __call__(self, points: Array) -> Array:
        """The (...) values at (..., 2) points, in m, scaled to be 1-Lipschitz."""
        flat = points.reshape(-1, 2)
        least = reduce(np.minimum, [part(flat) for part in self.parts]).reshape(points.shape[:-1])
        return least if self.lipschitz is None else least / self.lipschitz

    def grown(self, length: float) -> Field:
        """The field of the same regions, each grown by `length` metres."""
        parts = tuple(partial(_less, part, length * (self.lipschitz or 1.0)) for part in self.parts)
        return replace(self, parts=parts, radius=self.radius + length) if length else self

    def between(self, first: Array, second: Array, length: Array) -> Array:
        """A lower bound on the field along straight segments, from its values at their ends.

        Any 1-Lipschitz field stays above (first + second - length) / 2. A Euclidean distance has a
        tighter bound: at a fraction s of the segment, the squared distance to any fixed point is
        (1 - s) a² + s b² - s (1 - s) length², where a and b are that point's distances to the ends.

        Args:
            first: (...) field at the start of each segment, in m.
            second: (...) field at its end, in m.
            length: (...) length of each segment, in m.

        Returns:
            (...) lower bounds, in m.
        """
        bound = (first + second - length) / 2
        if self.lipschitz is None:
            start, curve = first * first, np.maximum(length * length, 1e-300)
            slope = second * second - start - curve
            s = np.minimum(np.maximum(-slope / 2, 0), curve) / curve
            bound = np.where(bound > 0, np.sqrt(np.abs(start + s * (slope + s * curve))), bound)
        return np.minimum(bound, np.minimum(first, second))


def _less(distance: Distance, length: float, points: Array) -> Array:
    return distance(points) - length
