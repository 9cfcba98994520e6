"""Scan matching: the pose near a guess at which a scan lies on the walls, and how well."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, transpose
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.models.differential_drive.poses import YAW, X, Y
from rrrt_ros.perception.scan import Scan
from rrrt_ros.perception.walls import Points, Walls

SPACING = 0.1
"""The distance, in m, between the hits that are matched."""

FEWEST_HITS = 10
"""With fewer of them a scan is not matched."""

_MOST_POINTS = 150
_INDEPENDENT_BEAMS = 20  # the errors of a map and of a laser are shared by neighbouring beams
_WALL_ERROR = 0.7  # cells: the sigma of a real surface about its cell's centre
_SHARED_ERROR = 0.3  # cells: the sigma by which all the walls in view are misplaced together
_SHARED_LEVER = 3.0  # m at which they are turned by as much
_DEPTH_ERROR = 0.4  # cells: the sigma by which all surfaces lie before or behind those centres
_DAMPING = 0.3  # in hits: keeps a pose where it is along a direction that the scan leaves open
_SPURIOUS_HITS, _SPURIOUS_SHARE = 1.0, 0.01  # what rough walls and clutter seem to tell along one
_FAR_WIDTHS, _NEAR_WIDTHS = (4.0, 3.0, 2.0, 1.5), (2.0, 1.5, 1.5)  # the kernel's, in sigmas
_ON_A_WALL = 3.0  # sigmas
_FROM_BEHIND = 0.5  # the cosine from which a beam cannot have met a surface
_CHECKED_BEAMS, _CHECKED_RANGE = 48, 12.0  # m
_BEYOND = 0.3  # m behind a wall from which a beam has passed through it


class Matches(NamedTuple):
    """The results for K guesses.

    Attributes:
        poses: (K, 3).
        information: (K, 3, 3) the inverse of their covariance. It is singular along a bare wall.
        fit: (K,) from 0 to 1: about the share of the hits that lie on a wall.
    """

    poses: Array
    information: Array
    fit: Array


class Visibility(NamedTuple):
    """Shares of a scan's beams, (K,) each, for K poses.

    Attributes:
        expected: Those that should meet a wall.
        confirmed: Those of them that end on one.
        through: Those of them that end behind it, on nothing that is known.
    """

    expected: Array
    confirmed: Array
    through: Array


class ScanMatcher:
    """Matches the scans of `laser` to `walls`.

    Attributes:
        sigma: That of a hit's distance from its wall, in m.
    """

    def __init__(self, walls: Walls, laser: ScanSensor) -> None:
        self.walls, self.laser = walls, laser
        self.sigma = math.hypot(laser.sigma, _WALL_ERROR * walls.resolution)
        self._depth_weight = (self.sigma / (_DEPTH_ERROR * walls.resolution)) ** 2
        shared = _SHARED_ERROR * walls.resolution
        self._shared = np.diag([shared, shared, shared / _SHARED_LEVER]) ** 2

    def refine(self, guesses: Array, points: Points, origin: Array, near: bool = False) -> Matches:
        """Gauss-Newton on the hits' distances from the walls, with a kernel that ignores clutter.

        A fourth unknown is how deep in its cells a surface lies, since maps differ in that.

        Args:
            guesses: (K, 3) poses.
            points: (N,) hits in the robot's frame, from `thinned`.
            origin: (2,) the laser's position there.
            near: Whether the guesses are right to a few centimetres, or only to a few tenths.
        """
        poses, depth = guesses.copy(), np.zeros((len(guesses), 1))
        beams = points - complex(*origin)
        beams /= np.abs(beams)
        lever = max(float(np.abs(points).mean()), 1.0)  # m: makes a turn comparable to a shift
        damping = np.diag([_DAMPING, _DAMPING, _DAMPING, self._depth_weight])
        for width in _NEAR_WIDTHS if near else _FAR_WIDTHS:
            arms, normals, residuals, distances = self._pair(poses, points, beams, depth)
            weights = (1 + (distances / (width * self.sigma)) ** 2) ** -2
            rows = _jacobians(arms / lever, normals)
            weighted = transpose(rows) * weights[:, None]
            normal_matrix, gradient = weighted @ rows, weighted @ residuals[..., None]
            gradient[:, 3] += self._depth_weight * depth
            step = np.linalg.solve(normal_matrix + damping, -gradient)[..., 0]
            poses += step[:, :3] / [1, 1, lever]
            depth += step[:, 3:]
        fit = np.exp(-0.5 * (distances / (2 * self.sigma)) ** 2).mean(axis=1)
        return Matches(poses, self._information(normal_matrix, np.array([lever])), fit)

    def information(self, arms: Points, normals: Points, weights: Array) -> Array:
        """What `refine` would state, (K, 3, 3), for hits that lie exactly on the walls.

        Args:
            arms: (K, N) from the robot to the hits, in the world's axes.
            normals: (K, N) of the walls there, towards the laser.
            weights: (K, N) as how many hits each counts.
        """
        levers = (np.abs(arms) * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)
        levers = np.maximum(levers, 1.0)
        rows = _jacobians(arms / levers[:, None], normals)
        return self._information((transpose(rows) * weights[:, None]) @ rows, levers)

    def visibility(self, poses: Array, scan: Scan, unsure: float = 0.0) -> Visibility:
        """Compare some beams with those that the map predicts at (K, 3) `poses`.

        A wall within `unsure` metres of the end of the laser's range is not expected.
        """
        beams = evenly(np.flatnonzero(scan.valid), _CHECKED_BEAMS)
        ranges, hits, turns = scan.ranges[beams], scan.hits[beams], np.exp(1j * poses[:, YAW:])
        origins = poses[:, [X]] + 1j * poses[:, [Y]] + turns * complex(*scan.origin)
        directions = turns * np.exp(1j * scan.angles[beams])
        reach = min(ranges[~hits].min(initial=self.laser.max_range) - unsure, _CHECKED_RANGE)
        predicted = self.walls.cast(origins, directions, max(reach - _BEYOND, 0))
        ends = origins + ranges * directions
        distances = np.abs(ends - self.walls.centres[self.walls.nearest(ends)])
        on_wall, expected = hits & (distances < _ON_A_WALL * self.sigma), np.isfinite(predicted)
        through = hits & ~on_wall & (ranges > predicted + _BEYOND)
        return Visibility(*(m.mean(axis=1) for m in (expected, expected & on_wall, through)))

    def _pair(
        self, poses: Array, points: Points, beams: Points, depth: Array
    ) -> tuple[Points, Points, Array, Array]:
        """Each hit's arm, its wall's normal, and its distances from the wall's line and itself."""
        walls, turns = self.walls, np.exp(1j * poses[:, YAW:])
        arms, beams = turns * points, turns * beams
        ends = arms + (poses[:, X] + 1j * poses[:, Y])[:, None]
        nearest = walls.nearest(ends)
        normals = towards_laser(walls.normals[nearest], beams)
        offsets = (ends - walls.centres[nearest]) * normals.conj()
        residuals = offsets.real + depth
        distances = np.hypot(residuals, np.maximum(np.abs(offsets.imag) - walls.resolution, 0))
        distances[(walls.facing[nearest] * beams.conj()).real > _FROM_BEHIND] += 2 * self.sigma
        return arms, normals, residuals, distances

    def _information(self, normal_matrix: Array, levers: Array) -> Array:
        """From the (K, 4, 4) sums over the hits, whose arms were divided by (K,) `levers`."""
        count, coupling = normal_matrix[:, 3:, 3:], normal_matrix[:, :3, 3:]
        share = _INDEPENDENT_BEAMS / np.maximum(count, 2 * _INDEPENDENT_BEAMS)
        of_depth = coupling @ transpose(coupling) / (count + self._depth_weight / share)
        values, axes = np.linalg.eigh(normal_matrix[:, :3, :3])
        real = values > _SPURIOUS_HITS + _SPURIOUS_SHARE * count[:, 0]
        seen = (axes * real[:, None]) @ transpose(axes)
        units = np.where(np.arange(3) == YAW, levers[:, None], 1.0) / self.sigma
        scale = units[:, :, None] * units[:, None]
        own = share * scale * (seen @ (normal_matrix[:, :3, :3] - of_depth) @ seen)
        information: Array = np.linalg.solve(np.eye(3) + own @ self._shared, own)
        return information


def thinned(scan: Scan) -> Points:
    """Hits about `SPACING` apart, so that what is near does not outweigh what is far."""
    points = scan.points @ np.array([1, 1j])
    _, first = np.unique(np.round(points / SPACING), return_index=True)
    return points[evenly(np.sort(first), _MOST_POINTS)]


def evenly(values: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of (N,) `values`, evenly spread among them."""
    return values if len(values) <= most else values[np.arange(most) * len(values) // most]


def towards_laser(normals: Points, beams: Points) -> Points:
    """`Walls.normals` turned against unit `beams`. A small object tells only its range."""
    cosines = (normals * beams.conj()).real
    return np.where(cosines == 0, -beams, np.where(cosines > 0, -normals, normals))


def _jacobians(arms: Points, normals: Points) -> Array:
    """(K, N, 4) of the distances from the walls, by x, y, yaw and depth."""
    rows = np.ones((*arms.shape, 4))
    rows[..., X], rows[..., Y] = normals.real, normals.imag
    rows[..., YAW] = (arms.conj() * normals).imag
    return rows
