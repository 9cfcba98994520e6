"""The distance to the nearest of many equal discs."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.spatial import cKDTree

from rrrt_ros.arrays import Array
from rrrt_ros.world.field import Distance
from rrrt_ros.world.shapes import Circle
from rrrt_ros.world.stack import stack_shapes

_MANY = 48  # discs, from which a k-d tree is quicker than measuring them all


class DiscTree:
    """Discs of one radius, of which the nearest is the one with the nearest centre."""

    def __init__(self, discs: list[Circle]) -> None:
        self._centres, self._radius = cKDTree([disc.center for disc in discs]), discs[0].radius

    def __call__(self, points: Array) -> Array:
        """The least signed distance, (N,) in m, of (N, 2) points. NaN if one is not finite."""
        if np.isfinite(points).all():
            return self._centres.query(points)[0] - self._radius
        finite = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1])
        return np.where(finite, self(np.where(finite[:, None], points, 0.0)), np.nan)


def disc_distances(discs: list[Circle]) -> tuple[Distance, ...]:
    """Functions whose least value is the signed distance to the nearest of the discs."""
    by_radius = defaultdict(list)
    for disc in discs:
        by_radius[disc.radius].append(disc)
    trees = [DiscTree(group) for group in by_radius.values() if len(group) >= _MANY]
    return *trees, *stack_shapes(d for d in discs if len(by_radius[d.radius]) < _MANY)
