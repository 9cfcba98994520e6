"""A problem and its plan as polylines and triangles, so that RViz and the plots show the same.

Nothing here takes part in a risk bound: circles become polygons, and balls are thinned out.
"""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, bounding_box, norm, square_root
from rrrt_ros.estimation.sensors import RangeSensor
from rrrt_ros.planning.problem import Problem
from rrrt_ros.world.shapes import Circle, Polygon, Shape
from rrrt_ros.world.world import World

MAX_BALLS = 60

_ANGLES = np.linspace(0.0, 2.0 * np.pi, 96, endpoint=False)
_UNIT_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])[np.r_[: len(_ANGLES), 0]]


def ring(center: Array, radius: float, *, small: bool = False) -> Array:
    """A circle as a closed (N, 2) polyline, whose last point is its first; coarser if `small`."""
    return center + radius * _UNIT_CIRCLE[:: 4 if small else 1]


def ellipse(center: Array, covariance: Array) -> Array:
    """The 2-sigma ellipse of a (2, 2) `covariance`, as a closed (N, 2) polyline."""
    return center + 2.0 * _UNIT_CIRCLE @ square_root(covariance).T


def outline(shape: Shape) -> Array:
    """A shape's boundary as a closed (N, 2) polyline; for an unknown type, its bounding box."""
    if isinstance(shape, Circle):
        return ring(shape.center, shape.radius)
    if isinstance(shape, Polygon):
        return np.vstack([shape.points, shape.points[:1]])
    x, y = shape.extent()
    return np.column_stack([x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]]])


def segments(polyline: Array) -> Array:
    """The N - 1 line segments (N - 1, 2, 2) of a polyline (N, 2)."""
    return np.stack([polyline[:-1], polyline[1:]], axis=1)


def triangles(shape: Shape) -> Array:
    """Triangles (N, 3, 2) that tile a shape, convex or not.

    Between the heights of two successive corners no edges cross, so there the shape is a row of
    trapezoids, each between an odd edge and the next one to its right.
    """
    if isinstance(shape, Circle):
        return np.insert(segments(outline(shape)[::2]), 0, shape.center, axis=1)
    edges = segments(outline(shape))
    tiles = []
    for slab in segments(np.unique(edges[..., 1])):
        spanning = (edges[..., 1].min(axis=1) <= slab[0]) & (edges[..., 1].max(axis=1) >= slab[1])
        (x0, y0), (x1, y1) = edges[spanning].transpose(1, 2, 0)[..., None]
        x = x0 + (x1 - x0) * (slab - y0) / (y1 - y0)
        sides = np.stack(np.broadcast_arrays(x[np.argsort(x.sum(axis=1))], slab), axis=-1)
        corners = sides.reshape(-1, 4, 2)  # lower left, upper left, lower right, upper right
        tiles += [corners[:, [0, 2, 1]], corners[:, [1, 2, 3]]]
    return np.concatenate(tiles)


def balls(positions: Array, epsilon: Array) -> list[Array]:
    """Rings of radius sqrt(epsilon) around enough of a path's `positions` (T, 2) to show the tube.

    They are about a radius apart, no more than `MAX_BALLS`, and the last step always has one.
    """
    radii = np.sqrt(epsilon)
    if not radii.any():
        return []
    lengths = norm(np.diff(positions, axis=0))
    remaining = np.append(np.cumsum(lengths[::-1])[::-1], 0.0)
    spacing = max(float(np.median(radii)), remaining[0] / (MAX_BALLS - 1), 1e-9)
    _, from_end = np.unique(remaining[::-1] // spacing, return_index=True)
    return [ring(positions[~step], radii[~step], small=True) for step in from_end]


def beacons(problem: Problem) -> tuple[Array, list[Array]]:
    """Where the beacons stand (N, 2), and a ring around each one whose range is limited."""
    sensors = [sensor for sensor in problem.sensors if isinstance(sensor, RangeSensor)]
    ranges = [ring(s.beacon, s.max_range) for s in sensors if np.isfinite(s.max_range)]
    return np.array([sensor.beacon for sensor in sensors]).reshape(-1, 2), ranges


def view(problem: Problem) -> Array:
    """The box ((x_low, x_high), (y_low, y_high)) that shows the world, the start and the goal."""
    extent = problem.world.extent()
    start = problem.system.positions(problem.require_start().mean)
    points = np.vstack([start, ring(problem.require_goal().position, problem.goal.radius)])
    if extent is not None:
        points = np.vstack([points, extent.T])
    box = bounding_box(points)
    border = 0.02 * np.ptp(box, axis=1).max()
    return box + np.array([-border, border])


def walls(world: World, box: Array) -> Array:
    """The world's bounds as segments (N, 2, 2); infinite ones stop at the edge of `box`."""
    if world.bounds is None:
        return np.empty((0, 2, 2))
    finite = np.isfinite(world.bounds)
    (left, right), (low, high) = np.where(finite, world.bounds, box)
    corners = np.array([[left, low], [left, high], [right, low], [right, high]])
    ends = np.array([[0, 1], [2, 3], [0, 2], [1, 3]])
    return corners[ends[finite.ravel()]]
