"""The layers of a picture, each drawn on an Axes with a label for the legend.

Layers differ in line style or lightness as well as in hue, so they can be told apart in greyscale.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.transforms import Affine2D

from rrrt_ros.arrays import Array
from rrrt_ros.planning import outlines
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.goal import Goal
from rrrt_ros.world.occupancy import OccupancyMap
from rrrt_ros.world.unmapped import PERSON_RADIUS

Style = dict[str, Any]

NOMINAL: Style = {"label": "nominal", "color": "#0072b2", "ls": "--", "lw": 1.6, "zorder": 5}
TRUTH: Style = {"label": "true path", "color": "black", "lw": 1.0, "zorder": 6}
ESTIMATE: Style = {"label": "estimate", "color": "#e66100", "ls": ":", "lw": 2.0, "zorder": 7}

_TREE: Style = {"label": "tree", "color": "#c8c8c8", "lw": 0.5, "zorder": 1}
_FOOTPRINTS: Style = {"label": "footprint", "color": "#0072b2", "lw": 0.7, "zorder": 4}
_WALLS: Style = {"label": "wall", "color": "#333333", "lw": 2.5}
_KEEP_IN: Style = {"label": "keep-in edge", "color": "#7b3294", "ls": "-.", "lw": 1.5}
_KEEP_OUT: Style = {"label": "keep-out edge", "color": "#c51b7d", "ls": "-", "lw": 1.5}
_UNMAPPED: Style = {"label": "not on the map", "fc": "#ead9b8", "ec": "#8c510a", "lw": 0.6}
_PEOPLE: Style = {"label": "person", "fc": "#f4c2d7", "ec": "#a1356a", "lw": 0.6, "zorder": 2}
_LAYER: Style = {"label": "obstacle layer", "color": "#542788", "marker": ".", "ms": 3}
_SCAN: Style = {"label": "scan", "color": "#f4511e", "marker": ".", "ms": 1.5}
_RANGES: Style = {"label": "beacon range", "color": "#b8860b", "ls": (0, (2, 4)), "lw": 0.9}
_BEACONS: Style = {"label": "beacon", "color": "#e6b800", "marker": "^", "ms": 9, "mec": "black"}
_START: Style = {"label": "start", "color": "white", "marker": "s", "ms": 7, "mec": "black"}
_GOAL: Style = {"label": "goal", "color": "#009e73", "marker": "*", "ms": 13, "mec": "black"}
_ROBOT: Style = {"label": "robot", "color": "black", "marker": "o", "ms": 4}
REPLANS: Style = {"label": "replan", "color": "#b2182b", "marker": "x", "ms": 6, "mew": 1.4}
_BALLS: Style = {"label": "ε ball", "fc": "#56b4e922", "ec": "#56b4e9", "lw": 0.6, "zorder": 3}
_BELIEF: Style = {"label": "covariance (2σ)", "fc": "#e6610055", "ec": "#e66100", "zorder": 7}
_OBSTACLE, _UNKNOWN = "#666666", "#dcdcdc"
_MAX_MAP_PIXELS = 1000


def draw_world(ax: Axes, problem: Problem) -> None:
    """The static scene: map, shapes, walls, beacons and the start, on equal axes in metres."""
    world, view = problem.world, outlines.view(problem)
    if world.map is not None:
        _draw_map(ax, world.map)
    if world.obstacles:
        shapes = [outlines.outline(shape) for shape in world.obstacles]
        ax.add_collection(PolyCollection(shapes, color=_OBSTACLE, linewidth=0.5, zorder=2))
    if world.obstacles or world.map is not None:
        ax.fill([], [], color=_OBSTACLE, label="obstacle")
    beacons, ranges = outlines.beacons(problem)
    _draw_lines(ax, outlines.walls(world, view), _WALLS)
    _draw_lines(ax, [outlines.outline(shape) for shape in world.keep_in], _KEEP_IN)
    _draw_lines(ax, outlines.keep_outs(world), _KEEP_OUT)
    _fill(ax, outlines.unmapped(problem, np.empty((0, 2))), _UNMAPPED)
    _draw_lines(ax, ranges, _RANGES)
    if len(beacons):
        draw_points(ax, beacons, _BEACONS)
    if problem.start is not None:
        draw_points(ax, problem.system.positions(problem.start.mean), _START)
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    # A world without walls lets a path leave the view, which then grows to hold it.
    ax.dataLim.set_points(view.T.copy())
    ax.margins(0.0)


def draw_goal(ax: Axes, goal: Goal) -> None:
    """The goal's centre, its radius, and the heading that it asks for."""
    lines = outlines.goal_lines(goal, least_length=0.06 * max(ax.dataLim.size))
    _draw_lines(ax, lines, {"color": _GOAL["color"], "zorder": 4})
    draw_points(ax, goal.position, _GOAL)


def draw_tree(ax: Axes, edges: Array) -> None:
    """The tree's edges (N, 2, 2)."""
    _draw_lines(ax, edges, _TREE)


def draw_plan(ax: Axes, problem: Problem, plan: Plan) -> None:
    """The nominal path, its footprints, and the balls around it."""
    draw_plan_parts(ax, problem, {plan: slice(None)})


def draw_plan_parts(ax: Axes, problem: Problem, parts: Mapping[Plan, slice]) -> None:
    """These steps of successive plans, with footprints and balls spaced as along one plan."""
    paths = [plan.states[steps] for plan, steps in parts.items()]
    states, positions = np.concatenate(paths), problem.system.positions
    epsilon = np.concatenate([plan.epsilon[steps] for plan, steps in parts.items()])
    _draw_lines(ax, [positions(path) for path in paths], NOMINAL)
    _draw_lines(ax, outlines.bodies(problem, states), _FOOTPRINTS)
    _fill(ax, outlines.balls(positions(states), epsilon), _BALLS)


def draw_path(ax: Axes, points: Array, style: Style, **overrides: Any) -> None:
    """A polyline (N, 2) in one of the styles `NOMINAL`, `ESTIMATE` and `TRUTH`."""
    ax.plot(*points.reshape(-1, 2).T, **(style | overrides))


def draw_belief(ax: Axes, position: Array, covariance: Array) -> None:
    """The ellipse of a position's `covariance` (2, 2)."""
    ax.fill(*outlines.ellipse(position, covariance).T, **_BELIEF)


def draw_robot(ax: Axes, problem: Problem, position: Array, yaw: float) -> None:
    """A dot at the robot's true (2,) `position`, and its outline."""
    style = {"color": _ROBOT["color"], "lw": 1.2, "zorder": 8}
    _draw_lines(ax, outlines.body(problem, position, yaw), style)
    draw_points(ax, position, _ROBOT)


def draw_laser(ax: Axes, scan: Array, layer: Array) -> None:
    """The (N, 2) points of the obstacle layer and of the newest scan. They do not move the view."""
    limits = ax.dataLim.frozen()
    draw_points(ax, layer, _LAYER)
    draw_points(ax, scan, _SCAN)
    ax.dataLim.set(limits)


def draw_people(ax: Axes, people: Array) -> None:
    """A disc at each of the (N, 2) positions."""
    _fill(ax, [outlines.ring(person, PERSON_RADIUS) for person in people], _PEOPLE)


def reserve_legend(ax: Axes, problem: Problem) -> None:
    """Draw every layer of a run empty, so that the legend can be made before the run."""
    nowhere = np.empty((0, 2))
    for style in (_TREE, NOMINAL, ESTIMATE, TRUTH):
        draw_path(ax, nowhere, style)
    if problem.footprint is not None:
        draw_path(ax, nowhere, _FOOTPRINTS)
    if problem.simulation.unmapped:
        ax.fill([], [], **_UNMAPPED)
    if problem.simulation.people:
        ax.fill([], [], **_PEOPLE)
    if problem.laser is not None:
        draw_laser(ax, nowhere, nowhere)
    for style in (_BALLS, _BELIEF):
        ax.fill([], [], **style)
    for style in (_ROBOT, REPLANS, _GOAL):
        draw_points(ax, nowhere, style)


def draw_points(ax: Axes, points: Array, style: Style) -> None:
    """A marker at each of the (N, 2) points."""
    draw_path(ax, points, style, ls="none", zorder=8)


def _draw_lines(ax: Axes, polylines: Sequence[Array] | Array, style: Style) -> None:
    """Polylines of any length as one artist, with a NaN between them to break the line."""
    gap = np.full((1, 2), np.nan)
    if len(polylines):
        draw_path(ax, np.vstack([part for line in polylines for part in (line, gap)]), style)


def _fill(ax: Axes, polygons: Sequence[Array], style: Style) -> None:
    if polygons:
        ax.add_collection(PolyCollection(polygons, **style))


def _draw_map(ax: Axes, grid: OccupancyMap) -> None:
    """The cells. A large map is downsampled by the darkest cell, so that no thin wall is lost."""
    shades = (grid.cells != 0).astype(np.uint8) + (grid.cells > 0)
    rows, columns = shades.shape
    stride = -(-max(rows, columns) // _MAX_MAP_PIXELS)
    for axis in (0, 1):
        shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], stride), axis=axis)
    x, y, yaw = grid.origin
    placement = Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y)
    colors = ListedColormap(["white", _UNKNOWN, _OBSTACLE])
    image = ax.imshow(shades, cmap=colors, vmin=0, vmax=2, origin="lower", zorder=0)
    image.set_extent((0, stride * shades.shape[1], 0, stride * shades.shape[0]))
    image.set_transform(placement + ax.transData)
    image.mouseover = False
    image.sticky_edges.x.clear()
    image.sticky_edges.y.clear()
    if (shades == 1).any():
        ax.fill([], [], color=_UNKNOWN, label="unknown")
