"""The obstacles that the map lacks: remembered out of sight, and cleared when they have gone."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm, rotation
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.perception.surface import surface_points
from rrrt_ros.perception.view import View
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.world import World

SPACING = 0.04
"""About how far apart the points on a surface are, in m."""
RADIUS = SPACING / 4
"""Of each point, in m: about what the spacing and the averaging can take off a corner."""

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
        self._in_view = 0  # the number of points that are from the last scan

    def add(self, view: View) -> None:
        """Replace the points that the scan's beams reach or pass with those that it shows."""
        local = surface_points(view.scan, self._sigma, SPACING, self._reach)
        self.newest = view.to_world(np.concatenate([local, view.scan.too_close_points]))
        new = self.newest[self.world.visible.distance(self.newest) > RADIUS + self._sigma]

        near = norm(self.points - view.origin) < self._reach
        old = self.points[near]
        ranges, free = view.ranges(old)
        seen = (free > 0) & (ranges < free + 2 * self._sigma + SPACING / 2)
        points = np.concatenate([new, old[~(seen | self._under_body(old, view.pose))]])
        kept = _first_in_each_cell(points, SPACING / 2)
        self._in_view = int(kept[: len(new)].sum())
        self.points = np.concatenate([points[kept], self.points[~near]])
        if len(self.points) > _MOST_POINTS:
            nearest = norm(self.points - view.origin).argpartition(_MOST_POINTS)[:_MOST_POINTS]
            self._in_view = int((nearest < self._in_view).sum())
            self.points = self.points[np.sort(nearest)]

    def assume(self, points: Array) -> None:
        """Add (N, 2) points that no scan has shown. The first beam to pass clears them."""
        self.points = np.concatenate([self.points, points[_first_in_each_cell(points, SPACING)]])

    def keep_near(self, centre: Array, radius: float) -> None:
        """Forget the points that are out of sight, but for those in a disc about `centre`."""
        kept = norm(self.points - centre) <= radius
        kept[: self._in_view] = True
        self.points = self.points[kept]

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
