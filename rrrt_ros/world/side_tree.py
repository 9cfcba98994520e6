"""The distance to polygons of many corners, without measuring every side."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Mask, bounding_box, norm

MANY_CORNERS = 65
"""From this many on, a polygon is quicker to measure by its `SideTree`."""

_BRANCHING = 4
_FEW_PAIRS = 6000  # of a point and a chord: so quick to measure that coarser levels would not pay
_MOST_POINTS = 2048  # at a time, so that the temporaries stay in the cache
_ROUNDING = 1e-9  # of a distance
_NOWHERE = 1e15  # m: where the chords lie that fill up a level


def to_sides(sides: Array, x: Array, y: Array) -> tuple[Array, Mask]:
    """Squared distances of points from (4, ...) sides, and whether a ray along x crosses them."""
    from_x, from_y, to_x, to_y = sides
    side_x, side_y, dx, dy = to_x - from_x, to_y - from_y, x - from_x, y - from_y
    along = (dx * side_x + dy * side_y) / np.maximum(side_x**2 + side_y**2, 1e-300)
    along = np.minimum(np.maximum(along, 0), 1)
    crossed = ((from_y <= y) != (to_y <= y)) & ((side_x * dy > side_y * dx) == (side_y > 0))
    return (dx - along * side_x) ** 2 + (dy - along * side_y) ** 2, crossed


class _Level(NamedTuple):
    """Chords, each for a stretch of the outline that strays at most `widths` from it.

    The last axis of both arrays is the chord's parent in the level above.
    """

    chords: Array
    """(4, B, P) from x, from y, to x and to y."""
    widths: Array
    """(B, P) in m."""


class SideTree:
    """The exact signed distance to the polygon with (N, 2) `corners`, as a strip tree.

    The distance to a stretch of the outline differs from that to its chord by at most its width.
    A stretch that cannot be the nearest is not looked into. The point is then outside its strip, so
    a ray from there crosses it as often as its chord, to within an even number.
    """

    def __init__(self, corners: Array) -> None:
        self._box = bounding_box(corners)
        self._levels: list[_Level] = []
        span = 1  # sides in a stretch
        while span < len(corners):
            ends = np.vstack([corners[::span], corners[:1]])
            chords, owner = np.c_[ends[:-1], ends[1:]].T, np.arange(len(corners)) // span
            squared = to_sides(chords[:, owner], *corners.T)[0]
            widths = np.sqrt(np.maximum.reduceat(squared, np.arange(0, len(corners), span)))
            self._levels.insert(0, _Level(_by_parent(chords, _NOWHERE), _by_parent(widths, 0.0)))
            span *= _BRANCHING

    def __call__(self, points: Array) -> Array:
        """The (N,) signed distances of (N, 2) points, in m."""
        distances = np.full(len(points), np.nan)
        finite = np.flatnonzero(np.isfinite(points[:, 0] + points[:, 1]))
        for first in range(0, len(finite), _MOST_POINTS):
            part = finite[first : first + _MOST_POINTS]
            distances[part] = self._descend(points[part, 0], points[part, 1])
        return distances

    def to_box(self, points: Array) -> Array:
        """The (N,) distances of (N, 2) points from the box around the polygon, and 0 inside it."""
        return norm(points - np.clip(points, *self._box.T))

    def _descend(self, x: Array, y: Array) -> Array:
        """Keeps pairs of a point and a stretch, in the order of the points."""
        count = len(x)
        skipped = sum(count * level.widths.size <= _FEW_PAIRS for level in self._levels[1:])
        point, parent = np.indices((count, self._levels[skipped].widths.shape[1])).reshape(2, -1)
        crossings = np.zeros(count)
        for level in self._levels[skipped:]:
            squared, crossed = to_sides(level.chords.take(parent, axis=2), x[point], y[point])
            distances, widths = np.sqrt(squared), level.widths.take(parent, axis=1)
            firsts = np.flatnonzero(np.diff(point, prepend=-1))
            at_most = np.minimum.reduceat((distances + widths).min(axis=0), firsts)
            opened = distances - widths <= at_most[point] * (1 + _ROUNDING)
            opened &= level is not self._levels[-1]
            crossings += np.bincount(point, (crossed & ~opened).sum(axis=0), count)
            pair, child = np.divmod(np.flatnonzero(opened.T), _BRANCHING)
            point, parent = point[pair], parent[pair] * _BRANCHING + child
        return np.where(crossings % 2, -at_most, at_most)


def nearest_polygon(trees: list[SideTree], points: Array) -> Array:
    """The least signed distance, (N,) in m, of (N, 2) points. Far polygons are not measured."""
    if len(trees) == 1:
        return trees[0](points)
    to_boxes = np.array([tree.to_box(points) for tree in trees])
    likeliest = to_boxes.argmin(axis=0) == np.arange(len(trees))[:, None]
    least = np.full(len(points), np.inf)
    for turn in likeliest, ~likeliest:
        for tree, chosen, to_box in zip(trees, turn, to_boxes, strict=True):
            near = chosen & ~(to_box > np.maximum(least, 0))
            least[near] = np.minimum(least[near], tree(points[near]))
    return least


def _by_parent(values: Array, filler: float) -> Array:
    """(..., N) values as (..., B, P)."""
    *rest, count = values.shape
    filled = np.concatenate([values, np.full((*rest, -count % _BRANCHING), filler)], axis=-1)
    return filled.reshape(*rest, -1, _BRANCHING).swapaxes(-1, -2).copy()
