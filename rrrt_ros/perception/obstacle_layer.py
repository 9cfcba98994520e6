"""The obstacles that the map lacks: remembered out of sight, and cleared when they have gone."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm, rotation
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.perception.view import View
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.world import World

SPACING = 0.04
"""About how far apart the points on a surface are, in m."""
RADIUS = SPACING / 4
"""Of each point, in m: about what the spacing and the averaging can take off a corner."""

_BEARING_ERROR = 0.01  # rad by which a far hit may miss the wall that explains it
_MOST_POINTS = 6000  # the furthest are forgotten first


class ObstacleLayer:
    """Points on the surfaces that the laser has hit and the map does not explain.

    A scan replaces all that it can see. So what is in view is placed relative to the robot with
    the error of that one scan, however far the estimate has drifted, and noise never adds up.

    Args:
        world: What is known already. A hit on one of its walls or obstacles is left out.
        body: The robot's. Nothing can be where it stands.
        sigma: The standard deviation of one range, in m.
        reach: How far from the laser a scan updates the layer, in m.

    Attributes:
        points: (N, 2) in m, the newest first. The array is replaced, and never written to.
        newest: (M, 2) all that the last scan showed, explained or not.
    """

    def __init__(self, world: World, body: Footprint, sigma: float, reach: float) -> None:
        self.world, self._body, self._sigma, self._reach = world, body, sigma, reach
        self.clear()

    def clear(self) -> None:
        """Forget everything."""
        self.points = self.newest = np.zeros((0, 2))
        self._ages = np.zeros(0, np.intp)  # of each point, in scans

    def move(self, motion: Array) -> None:
        """Turn all points about the origin and shift them, by the (3,) x, y and yaw."""
        self.points = motion[:YAW] + self.points @ rotation(motion[YAW]).T

    def add(self, view: View, surfaces: Array, doubt: Array | float = 0.0) -> None:
        """Replace what the scan's beams reach or pass with its (N, 2) `surface_points`.

        A wall explains a point that is up to its (N,) `doubt` further off than usual, in m.
        """
        self.newest = view.to_world(np.concatenate([surfaces, view.scan.too_close_points]))
        tolerance = RADIUS + self._sigma + _BEARING_ERROR * norm(self.newest - view.origin)
        tolerance[: len(surfaces)] += doubt
        new = self.newest[self.world.visible.distance(self.newest) > tolerance]

        near = norm(self.points - view.origin) < self._reach
        old, kept = self.points[near], np.ones(len(self.points), bool)
        ranges, free = view.ranges(old)
        seen = (free > 0) & (ranges < free + 2 * self._sigma + SPACING / 2)
        kept[near] = ~(seen | self._under_body(old, view.pose))
        self._keep(kept)
        self._ages += 1
        self._prepend(new)
        distances = norm(self.points - view.origin)
        kept = distances >= self._reach
        kept[~kept] = _first_in_each_cell(self.points[~kept], SPACING / 2)
        if len(distances) > _MOST_POINTS:
            kept[distances.argpartition(_MOST_POINTS)[_MOST_POINTS:]] = False
        self._keep(kept)

    def assume(self, points: Array) -> None:
        """Add (N, 2) points that no scan has shown. The first beam to pass clears them."""
        self._prepend(points[_first_in_each_cell(points, SPACING)])

    def forget(self, age: int, spared: Mask) -> None:
        """Drop the points that the last `age` scans did not show, but for the (N,) `spared`."""
        self._keep((self._ages < age) | spared)

    def _prepend(self, points: Array) -> None:
        self.points = np.concatenate([points, self.points])
        self._ages = np.concatenate([np.zeros(len(points), np.intp), self._ages])

    def _keep(self, kept: Mask) -> None:
        self.points, self._ages = self.points[kept], self._ages[kept]

    def _under_body(self, points: Array, pose: Array) -> Mask:
        centres, radii = self._body.discs
        local = (points - pose[:YAW]) @ rotation(pose[YAW])
        under = norm(local) < (norm(centres) + radii).max()
        under[under] = (norm(local[under, None] - centres) < radii).any(axis=1)
        return under


def _first_in_each_cell(points: Array, cell: float) -> Mask:
    x, y = np.floor(points / cell).astype(np.int64).T
    first = np.zeros(len(points), bool)
    first[np.unique(x * 2**32 + y, return_index=True)[1]] = True
    return first
