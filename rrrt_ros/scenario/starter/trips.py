"""An example trip on a user's map: inside the building, long, and with a plan."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.errors import InputError, PlanningError, RrrtError
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.world.map_file import MapFile
from rrrt_ros.world.occupancy import FREE, UNKNOWN, OccupancyMap
from rrrt_ros.world.world import World

_MAX_SAMPLES = 1000  # along the map's longer side
_WIDER = (1.0, 1.3, 2.0)  # times the narrowest gap: the passages that successive trips may take
_ROOMY = 2.0  # times the clearance of a passage, which the ends have if much of the region does
_SHORTER = (1.0, 0.5, 0.2)  # of the longest trip, for a robot that cannot go so far
_SHORTEST = 3.0  # times the goal's radius
_ITERATIONS, _SECONDS = 2000, 10.0  # that the planner gets for each trip


class Trip(NamedTuple):
    """Two (2,) positions, in whole centimetres."""

    start: Array
    goal: Array

    @property
    def length(self) -> float:
        """In m, as the crow flies."""
        return float(norm(self.goal - self.start))

    @property
    def heading(self) -> float:
        """From the start to the goal, in rad."""
        x, y = self.goal - self.start
        return math.atan2(y, x)


def choose_trip(map_file: MapFile, problem_for: Callable[[Trip], Problem]) -> tuple[Trip, bool]:
    """The first of several trips that has a plan. If none has, one for a smaller robot.

    Args:
        map_file: The map.
        problem_for: The robot on that map, with a given trip.

    Returns:
        The trip, and whether it has a plan. If not, a warning says why.

    Raises:
        InputError: The map has no free space.
    """
    floor = _Floor(map_file)
    try:
        return _planned_trip(floor, problem_for), True
    except RrrtError as error:
        warnings.warn(f"{error}; so the example's trip has no plan", stacklevel=2)
    return next(floor.trips(floor.most_clearance / 2, turning=0.0)), False


def _planned_trip(floor: _Floor, problem_for: Callable[[Trip], Problem]) -> Trip:
    """Raises the last trip's PlanningError if none has a plan."""
    problem = problem_for(Trip(floor.roomiest, floor.roomiest))
    gap, body = Planner(problem).summary().gap, problem.body
    failure = PlanningError(f"the map is too tight for this robot, which needs {gap:.2g} m")
    for trip in floor.trips(gap / 2, turning=body.lever + body.rounding - body.radius):
        if trip.length < _SHORTEST * problem.goal.radius:
            continue
        try:
            Planner(problem_for(trip)).plan(first=True, iterations=_ITERATIONS, time_limit=_SECONDS)
        except PlanningError as error:
            failure = error
        else:
            return trip
    raise failure


class _Floor:
    """Evenly spread points of a map, and how far each is from walls and from unsurveyed cells.

    Attributes:
        roomiest: (2,) the point that is furthest from them.
        most_clearance: How far that is, in m.
    """

    def __init__(self, map_file: MapFile) -> None:
        grid = map_file.grid
        if not (grid.cells == FREE).any():
            raise InputError("the map has no free space: check its negate, mode and free_thresh")
        cells = np.where(map_file.grey & (grid.cells == FREE), UNKNOWN, grid.cells)
        surveyed = (
            OccupancyMap(cells, grid.resolution, grid.origin) if (cells == FREE).any() else grid
        )
        stride = math.ceil(max(cells.shape) / _MAX_SAMPLES)
        rows, columns = np.ogrid[: cells.shape[0] : stride, : cells.shape[1] : stride]
        origin, right, _, top = grid.corners()
        up, across = (rows + 0.5) / cells.shape[0], (columns + 0.5) / cells.shape[1]
        self._points = (
            origin + up[..., None] * (top - origin) + across[..., None] * (right - origin)
        )
        self._clearance = World(map=surveyed).distance(self._points)
        self.roomiest = self._points.reshape(-1, 2)[self._clearance.argmax()].round(2)
        self.most_clearance = float(self._clearance.max())
        self._indoors = _within_hull(grid.cells > FREE, rows, columns)

    def trips(self, passage: float, turning: float) -> Iterator[Trip]:
        """Trips to try, the best first. Those among the walls come before any others.

        Args:
            passage: The clearance that the robot needs on its way, in m.
            turning: What it needs beyond that to turn on the spot, in m.
        """
        tried = set()
        for area in self._indoors, np.ones_like(self._indoors):
            for wider, share in zip(_WIDER, _SHORTER, strict=True):
                region = _largest(area & (self._clearance >= wider * passage))
                region = region if region.any() else _largest(area & (self._clearance >= passage))
                region &= self._clearance >= passage + turning
                for trip in self._across(region, _ROOMY * passage + turning, share):
                    if (key := np.array(trip).tobytes()) not in tried:
                        tried.add(key)
                        yield trip

    def _across(self, region: Mask, roomy: float, share: float) -> Iterator[Trip]:
        """From one end of `region`, that `share` of the way to the other. None if it is empty."""
        if not region.any():
            return
        points, clearance = self._points[region], self._clearance[region]
        ends = points[clearance >= min(roomy, np.median(clearance))]
        far = ends[norm(ends - points[clearance.argmax()]).argmax()]
        start = ends[norm(ends - far).argmax()]
        distances = norm(ends - start)
        goal = ends[np.abs(distances - share * distances.max()).argmin()]
        yield Trip(start.round(2), goal.round(2))


def _largest(mask: Mask) -> Mask:
    """The largest connected part of `mask`."""
    labels, count = ndimage.label(mask)
    return labels == 1 + np.bincount(labels.ravel())[1:].argmax() if count else mask


def _within_hull(walls: Mask, rows: Array, columns: Array) -> Mask:
    """Which cells, by (R, 1) rows and (1, C) columns, lie in the convex hull of the walls.

    A map that is free all round its building has more room outside than in.
    """
    inside = np.full((rows.size, columns.size), walls.any())
    if used := np.flatnonzero(walls.any(axis=1)).tolist():
        first, last = walls[used].argmax(axis=1), walls.shape[1] - walls[used, ::-1].argmax(axis=1)
        corners = [np.c_[np.add(used, up), side] for up in (0, 1) for side in (first, last)]
        for per_row, per_column, offset in ConvexHull(np.vstack(corners)).equations:
            inside &= per_row * rows + per_column * columns + offset <= 0
    return inside
