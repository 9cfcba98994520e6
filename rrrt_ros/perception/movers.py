"""What moves: surfaces in places that a scan of a moment ago saw free."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from rrrt_ros.arrays import Array, Mask, norm, unit
from rrrt_ros.models.differential_drive.poses import compose
from rrrt_ros.perception.obstacle_layer import SPACING
from rrrt_ros.perception.scan import Scan
from rrrt_ros.perception.view import View

_SLOWEST, _FASTEST = 0.6, 3.0  # m/s: what is slower may pass for still, and faster has appeared
_SIGMAS, _SHIFT, _TURN = 2.0, 0.02, 0.015  # of a range, m and rad: by which two scans may disagree
_NEAR = 2.0  # m, up to which the slowest shows
_OLDEST = 1.0  # s between two scans that are compared
_MOST_SCANS = 64
_APART = 3 * SPACING  # m between the points of two things
_FEWEST_POINTS = 2  # of one thing: a single one may be a chair's leg that the older beams missed


class _Earlier(NamedTuple):
    time: float
    scan: Scan
    pose: Array
    surfaces: Array


class Movers:
    """Compares each scan with one that is just old enough for a slow walk to show.

    Nothing is tracked. A point that has come into free space is taken to have come from the nearest
    surface of the older scan. That shows only its motion across its own surface. So neighbouring
    points share one velocity, with their mean direction and their highest speed.

    Args:
        sigma: The standard deviation of one range, in m.

    Attributes:
        points: (N, 2) of the newest scan, on the leading side of what moves, in m.
        velocities: (N, 2) in m/s.
    """

    def __init__(self, sigma: float) -> None:
        self._tolerance = _SHIFT + _SIGMAS * sigma
        self._interval = (self._tolerance + _TURN * _NEAR + SPACING) / _SLOWEST
        self._scans: deque[_Earlier] = deque(maxlen=_MOST_SCANS)
        self.points = self.velocities = np.zeros((0, 2))

    def move(self, motion: Array) -> None:
        """Turn the older scans about the origin and shift them, by the (3,) x, y and yaw."""
        moved = [each._replace(pose=compose(motion, each.pose)) for each in self._scans]
        self._scans = deque(moved, _MOST_SCANS)

    def add(self, view: View, surfaces: Array, time: float) -> None:
        """Find what moves in a scan, from its (N, 2) `surface_points` and its `time` in s."""
        scans = self._scans
        if scans and time <= scans[-1].time:  # the clock was set back
            scans.clear()
        while len(scans) > 1 and scans[1].time <= time - self._interval:
            scans.popleft()
        self.points = self.velocities = np.zeros((0, 2))
        if scans and self._interval <= time - scans[0].time <= _OLDEST:
            self._compare(view.to_world(surfaces), scans[0], time - scans[0].time)
        scans.append(_Earlier(time, view.scan, view.pose, surfaces))

    def _compare(self, points: Array, earlier: _Earlier, seconds: float) -> None:
        view = View(earlier.scan, earlier.pose)
        points = points[self._was_free(points, view)]
        if len(points) < _FEWEST_POINTS or not len(earlier.surfaces):
            return
        sources = view.to_world(earlier.surfaces)
        flows = (points - sources[cKDTree(sources).query(points)[1]]) / seconds
        things = np.r_[0, np.cumsum(norm(np.diff(points, axis=0)) > _APART)]
        firsts = np.flatnonzero(np.diff(things, prepend=-1))
        speeds = np.maximum.reduceat(norm(flows), firsts)
        velocities = unit(np.add.reduceat(flows, firsts)) * speeds[:, None]
        moving = ((np.bincount(things) >= _FEWEST_POINTS) & (speeds <= _FASTEST))[things]
        self.points, self.velocities = points[moving], velocities[things[moving]]

    def _was_free(self, points: Array, view: View) -> Mask:
        """Whether the beams passed through (N, 2) points, and clearly so on all sides."""
        offsets = points - view.origin
        tolerances = self._tolerance + _TURN * norm(offsets)
        aside = unit(offsets)[:, ::-1] * (-1, 1) * tolerances[:, None]
        ranges, free = view.ranges(np.array([points - aside, points, points + aside]))
        return np.asarray((ranges + tolerances < free).all(axis=0))
