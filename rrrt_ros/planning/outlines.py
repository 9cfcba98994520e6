"""A problem and its plan as polylines and triangles, so that RViz and the plots show the same.

Nothing here takes part in a risk bound: circles become polygons, and balls are thinned out.
"""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, bounding_box, norm, rotation, square_root
from rrrt_ros.estimation.sensors import RangeSensor
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.goal import Goal
from rrrt_ros.world.boundary import boundary_of
from rrrt_ros.world.shapes import Circle, Polygon, Shape
from rrrt_ros.world.unmapped import PERSON_RADIUS
from rrrt_ros.world.world import World

MAX_BALLS = 60
MAX_BODIES = 40

_EMPTY_VIEW = 5.0  # m on each side of the robot
_ANGLES = np.linspace(0.0, 2.0 * np.pi, 96, endpoint=False)
_UNIT_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])[np.r_[: len(_ANGLES), 0]]
_ARROW = np.array([[0.0, 0.0], [1.0, 0.0], [0.75, 0.12], [0.75, -0.12], [1.0, 0.0]])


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
    remaining = np.append(0.0, np.cumsum(norm(np.diff(positions, axis=0))[::-1]))
    spacing = max(float(np.median(radii)), remaining[-1] / (MAX_BALLS - 1), 1e-9)
    _, from_end = np.unique(remaining // spacing, return_index=True)
    return [ring(positions[~step], radii[~step], small=True) for step in from_end]


def has_heading(problem: Problem) -> bool:
    """Whether the robot's pose has a yaw."""
    return len(problem.system.poses(np.zeros(problem.system.state_size))) == 3


def body(problem: Problem, position: Array, yaw: float, least_radius: float = 0.0) -> list[Array]:
    """The robot's closed outline and, if it has a heading, a line from its centre to its front.

    Args:
        problem: Gives the footprint or the radius.
        position: (2,) centre, in m.
        yaw: In rad.
        least_radius: A smaller disc is drawn with this radius, in m, so that it can be seen.
    """
    if problem.footprint is None:
        boundary = ring(np.zeros(2), max(problem.robot_radius, least_radius))
    else:
        boundary = np.vstack([problem.body.corners, problem.body.corners[:1]])
    lines = [boundary]
    if has_heading(problem):
        lines.append(np.array([[0.0, 0.0], [boundary[:, 0].max(), 0.0]]))
    return [position + line @ rotation(yaw).T for line in lines]


def bodies(problem: Problem, states: Array) -> list[Array]:
    """The robot at enough of a path's (T, n) `states` to show how it turns; none for a disc.

    From one to the next a corner moves by about the robot's size, and both ends have one.
    """
    if problem.footprint is None:
        return []
    poses = problem.system.poses(states)
    size = 2 * norm(body(problem, np.zeros(2), 0.0)[0]).max()
    moves = np.diff(poses, axis=0, prepend=poses[:1])
    moved = np.cumsum(norm(moves) + size / 2 * np.abs(moves[:, 2]))
    count = min(2 + int(moved[-1] / max(1.2 * size, 1e-9)), MAX_BODIES)
    steps = np.unique(np.searchsorted(moved, np.linspace(0, moved[-1], count)))
    return [line for pose in poses[steps] for line in body(problem, pose[:2], pose[2])]


def goal_lines(goal: Goal, least_length: float = 0.0) -> list[Array]:
    """The goal's circle and, if it asks for a heading, an arrow and the arc of its tolerance.

    The arrow is twice the goal's radius long, or `least_length` in m if that is more.
    """
    lines = [ring(goal.position, goal.radius)]
    if goal.yaw is None or goal.yaw_tolerance is None:
        return lines
    angles = np.linspace(-goal.yaw_tolerance, goal.yaw_tolerance, 25)
    arc = np.column_stack([np.cos(angles), np.sin(angles)])
    placement = max(2 * goal.radius, least_length) * rotation(goal.yaw).T
    return lines + [goal.position + line @ placement for line in (_ARROW, arc)]


def beacons(problem: Problem) -> tuple[Array, list[Array]]:
    """Where the beacons stand (N, 2), and a ring around each one whose range is limited."""
    sensors = [sensor for sensor in problem.sensors if isinstance(sensor, RangeSensor)]
    ranges = [ring(s.beacon, s.max_range) for s in sensors if np.isfinite(s.max_range)]
    return np.array([sensor.beacon for sensor in sensors]).reshape(-1, 2), ranges


def keep_outs(world: World) -> list[Array]:
    """The outlines of the keep-out shapes, and the straight runs along the edge of each mask."""
    lines = [outline(shape) for part in world.kept_out for shape in part.obstacles]
    for part in world.kept_out:
        if part.map is not None:
            lines += list(np.stack(boundary_of(part).capsules[:2], axis=1))
    return lines


def unmapped(problem: Problem, people: Array) -> list[Array]:
    """The outlines of what only the simulator knows, with people at (N, 2) positions."""
    shapes = [outline(shape) for shape in problem.simulation.unmapped]
    return shapes + [ring(person, PERSON_RADIUS, small=True) for person in people]


def view(problem: Problem) -> Array:
    """The box [[x low, x high], [y low, y high]] that shows the world, the start and the goal.

    With neither a world nor a goal, it shows the surroundings of the start, or of the origin.
    """
    extent = problem.world.extent()
    parts = [] if extent is None else [extent.T]
    if problem.start is not None:
        parts.append(problem.system.positions(problem.start.mean)[None])
    if isinstance(problem.goal, Goal):
        parts += goal_lines(problem.goal)
    if extent is None and not isinstance(problem.goal, Goal):
        parts.append(ring(parts[0][0] if parts else np.zeros(2), _EMPTY_VIEW))
    parts += [shape.extent().T for shape in problem.simulation.unmapped]
    box = bounding_box(np.vstack(parts))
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
