"""Fills in template.yaml for a user's own map, with a start and a goal that a plan can join."""

from __future__ import annotations

import json
import math
import warnings
from pathlib import Path
from string import Template

import numpy as np
from scipy import ndimage

from rrrt_ros.arrays import Array
from rrrt_ros.errors import InputError
from rrrt_ros.world.occupancy import OccupancyMap
from rrrt_ros.world.world import World

_CLEARANCE = 0.6  # m that the template's robot needs, with some to spare
_MAX_SAMPLES = 600  # along the map's longer side


def scenario_text(grid: OccupancyMap, map_path: str) -> str:
    """The text of a commented scenario on `grid`, which it refers to as `map_path`.

    Raises:
        InputError: The map has no free space.
    """
    start, goal = (f"[{x:.2f}, {y:.2f}]" for x, y in _start_and_goal(grid))
    template = Template(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    quoted_path = json.dumps(map_path, ensure_ascii=False)
    return template.substitute(start=start, goal=goal, map_path=quoted_path)


def _start_and_goal(grid: OccupancyMap) -> tuple[Array, Array]:
    """In the largest region that fits the robot: the point of most clearance, and a distant one."""
    points = _sample_points(grid)
    clearance = World(map=grid).distance(points)
    if clearance.max() <= 0:
        raise InputError("the map has no free space: check its negate, mode and free_thresh")
    if clearance.max() < _CLEARANCE:
        warnings.warn("the map is too tight for the example robot: make it smaller", stacklevel=3)
    regions, _ = ndimage.label(clearance >= min(_CLEARANCE, clearance.max()))
    largest = regions == 1 + np.bincount(regions.ravel())[1:].argmax()
    points, clearance = points[largest], clearance[largest]
    start = points[clearance.argmax()]
    open_space = points[clearance >= min(1.5 * _CLEARANCE, np.median(clearance))]
    return start, open_space[np.linalg.norm(open_space - start, axis=1).argmax()]


def _sample_points(grid: OccupancyMap) -> Array:
    """The centres (rows, columns, 2) of evenly spread cells, in the world's frame."""
    stride = math.ceil(max(grid.cells.shape) / _MAX_SAMPLES)
    up, across = ((np.arange(0, size, stride) + 0.5) / size for size in grid.cells.shape)
    origin, right, _, top = grid.corners()
    return origin + up[:, None, None] * (top - origin) + across[:, None] * (right - origin)
