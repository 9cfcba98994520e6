"""The distance to the nearest of many shapes, without measuring every pair."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.world.field import Distance
from rrrt_ros.world.shapes import Polygon, Shape
from rrrt_ros.world.side_tree import MANY_CORNERS, SideTree, nearest_polygon

_WORK_PER_TILE = 150_000  # points x parameters: the temporaries stay in the cache


class ShapeStack:
    """Shapes of one type and number of parameters, stacked in one array to be measured at once."""

    def __init__(self, shapes: list[Shape]) -> None:
        self._distances = type(shapes[0]).distances
        self._parameters = np.array([shape.parameters for shape in shapes]).T[..., None].copy()

    def __call__(self, points: Array) -> Array:
        """The (N,) signed distances of (N, 2) points from the nearest shape, in m."""
        return self._nearest(self._parameters, points[:, 0].copy(), points[:, 1].copy())

    def _nearest(self, parameters: Array, x: Array, y: Array) -> Array:
        """Split the points into tiles recursively, dropping the shapes that cannot be nearest.

        Distances are 1-Lipschitz. So in a tile of diameter D, a shape that is more than D further
        from the centre than another is nowhere the nearest.
        """
        if parameters.size * len(x) <= _WORK_PER_TILE or len(x) == 1:
            return self._distances(parameters, x, y).min(axis=0)
        width, height = np.ptp(x), np.ptp(y)
        central = self._distances(parameters, x.min()[None] + width / 2, y.min()[None] + height / 2)
        parameters = parameters[:, ~(central[:, 0] > central.min() + np.hypot(width, height))]
        half = len(x) // 2
        order = np.argpartition(x if width > height else y, half)
        nearest = np.empty(len(x))
        for tile in order[:half], order[half:]:
            nearest[tile] = self._nearest(parameters, x[tile], y[tile])
        return nearest


def stack_shapes(shapes: Iterable[Shape]) -> list[Distance]:
    """As few functions as possible, whose least value is the distance to the nearest shape."""
    groups, trees = defaultdict(list), []
    for shape in shapes:
        if type(shape) is Polygon and len(shape.points) >= MANY_CORNERS:
            trees.append(SideTree(shape.points))
        else:
            groups[type(shape), len(shape.parameters)].append(shape)
    stacks: list[Distance] = [ShapeStack(group) for group in groups.values()]
    return [*stacks, partial(nearest_polygon, trees)] if trees else stacks
