"""The boundary of everything forbidden, as capsules: segments that are grown by a radius."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rrrt_ros.arrays import Array, Indices, as_points
from rrrt_ros.world.map_outline import map_outline
from rrrt_ros.world.seen import SeenObstacles
from rrrt_ros.world.shapes import Box, Circle, Polygon, Shape
from rrrt_ros.world.world import World

_ENDLESS = 1e8  # metres: where a wall without an end is cut off
_ARCS = 256  # capsules along the edge of a keep-in circle
_BRANCHING = 8  # of the tree of boxes over a path
_FEW_PAIRS = 20_000  # of boxes: so quick to compare that coarser levels would not pay


class Capsules(NamedTuple):
    """N segments from `start` to `end`, (N, 2), each grown by its `radius`, (N,), in metres."""

    start: Array
    end: Array
    radius: Array


class Boundary:
    """Capsules that a body must touch to enter anything forbidden, but for the `remainder`.

    Attributes:
        capsules: Circles, the sides of polygons, walls, and straight runs of a map's cell sides.
        table: (N, 5) the same, as rows of start, end and radius.
        remainder: The user's own shapes and constraints, which have only a distance, or None.
    """

    def __init__(self, world: World) -> None:
        rows = _known_rows(world) if world.seen is None else _seen_rows(world, world.seen)
        self.table = table = np.concatenate([np.zeros((0, 5)), *rows])
        self.capsules = Capsules(table[:, :2], table[:, 2:4], table[:, 4])
        columns = table.T.copy()
        start, end, radius = columns[:2], columns[2:4], columns[4]
        self._boxes = np.concatenate([np.maximum(start, end), -np.minimum(start, end)]) + radius
        obstacles = [shape for shape in world.obstacles if not _is_known(shape)]
        keep_in = [shape for shape in world.keep_in if not _is_known(shape)]
        keep_out = [s for s in world.keep_out if isinstance(s, Shape) and not _is_known(s)]
        self.remainder = None
        if obstacles or keep_in or keep_out or world.constraints:
            seen = world.seen and SeenObstacles(pose_error=world.seen.pose_error)
            self.remainder = World(
                None,
                obstacles,
                keep_in,
                constraints=world.constraints,
                keep_out=keep_out,
                seen=seen,
            )

    def within(self, centers: Array, radii: Array) -> tuple[Indices, Capsules]:
        """The parts of the capsules that reach into each of S discs along a path.

        Args:
            centers: (S, 2) centres. The search is quickest if consecutive ones are close.
            radii: (S,) radii, in m.

        Returns:
            (N,) indices of discs, and for each a capsule that is cut down to that disc.
        """
        disc, index = self._overlapping(centers, radii)
        rows = self.table.take(index, axis=0)
        start, radius = as_points(rows), rows[:, 4]
        side = as_points(rows[:, 2:]) - start + 1e-100  # so that a point has a tangent too
        length = np.abs(side)
        tangent = side / length
        offset = (as_points(centers)[disc] - start) * tangent.conj()
        squared = (radii[disc] + radius) ** 2 - offset.imag**2
        half_chord, foot = np.sqrt(np.abs(squared)), offset.real
        cuts = np.array([np.maximum(foot - half_chord, 0), np.minimum(foot + half_chord, length)])
        hit = ((squared >= 0) & (cuts[0] <= cuts[1])).nonzero()[0]
        ends = (start + cuts * tangent).take(hit, axis=1)[..., None].view(float)
        return disc[hit], Capsules(ends[0], ends[1], radius[hit])

    def _overlapping(self, centers: Array, radii: Array) -> tuple[Indices, Indices]:
        """The pairs of a disc and a capsule whose boxes overlap, by a tree over the discs.

        A capsule's box is (high, -low) and a disc's (low, -high), so one comparison tests a pair.
        """
        levels = [np.concatenate([centers.T, -centers.T]) - radii]
        few = max(_BRANCHING, _FEW_PAIRS / max(len(self.table), 1))
        while (count := levels[-1].shape[1]) > few:
            levels.append(np.minimum.reduceat(levels[-1], np.arange(0, count, _BRANCHING), axis=1))
        node, index = _all_below(levels.pop()[:, :, None], self._boxes)
        for boxes in reversed(levels):
            padded = np.concatenate([boxes, np.full((4, _BRANCHING), np.inf)], axis=1)
            children = padded.take(node * _BRANCHING + np.arange(_BRANCHING)[:, None], axis=1)
            child, pair = _all_below(children, self._boxes.take(index, axis=1))
            index, node = index[pair], node[pair] * _BRANCHING + child
        return node, index


_BOUNDARIES: WeakKeyDictionary[World, Boundary] = WeakKeyDictionary()


def boundary_of(world: World) -> Boundary:
    """The world's boundary, which is computed once."""
    if world not in _BOUNDARIES:
        _BOUNDARIES[world] = Boundary(world)
    return _BOUNDARIES[world]


def _known_rows(world: World) -> list[Array]:
    rows = [_obstacle(shape) for shape in world.obstacles if _is_known(shape)]
    rows += [_keep_in(shape) for shape in world.keep_in if _is_known(shape)]
    if world.bounds is not None:
        rows.append(_walls(world.bounds))
    if world.map is not None:
        sides = map_outline(world.map, world.allow_unknown).reshape(-1, 4)
        rows.append(np.c_[sides, np.zeros(len(sides))])
    return rows + [boundary_of(part).table for part in world.kept_out]


def _seen_rows(world: World, seen: SeenObstacles) -> list[Array]:
    """Only the layer's own rows are new: the others are computed once for the known world."""
    growth = np.array([0, 0, 0, 0, seen.pose_error])
    grown = [boundary_of(part).table + growth for part in world.invisible]
    discs = np.hstack([seen.points, seen.points, np.full((len(seen.points), 1), seen.radius)])
    return [boundary_of(world.visible).table, *grown, discs]


def _all_below(lows: Array, highs: Array) -> tuple[Indices, Indices]:
    """The indices (b, n) at which (4, B, N) `lows` are all within (4, N) `highs`."""
    below = (lows <= highs[:, None]).all(axis=0)
    return np.divmod(np.flatnonzero(below), max(below.shape[1], 1))


def _is_known(shape: Shape) -> bool:
    return type(shape) in (Circle, Polygon, Box)


def _obstacle(shape: Shape) -> Array:
    """Rows of (start, end, radius), as from all the functions below."""
    if isinstance(shape, Polygon):
        return _ring(shape.points)
    return shape.parameters[None, [0, 1, 0, 1, 2]]


def _keep_in(shape: Shape) -> Array:
    """A circle's arcs lie within their sagitta of their chords."""
    if not isinstance(shape, Circle):
        return _obstacle(shape)
    angles = np.linspace(0, 2 * np.pi, _ARCS, endpoint=False)
    points = shape.center + shape.radius * np.c_[np.cos(angles), np.sin(angles)]
    return _ring(points, shape.radius * (1 - np.cos(np.pi / _ARCS)))


def _walls(bounds: Array) -> Array:
    (left, right), (bottom, top) = np.where(np.isinf(bounds), np.sign(bounds) * _ENDLESS, bounds)
    sides = _ring(np.array([[left, bottom], [right, bottom], [right, top], [left, top]]))
    return sides[np.isfinite(bounds[[1, 0, 1, 0], [0, 1, 1, 0]])]


def _ring(points: Array, radius: float = 0.0) -> Array:
    following = np.concatenate([points[1:], points[:1]])
    return np.concatenate([points, following, np.full((len(points), 1), radius)], axis=1)
