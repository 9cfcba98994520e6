"""A scan as it lies in the world."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, norm, rotation
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.perception.scan import Scan

_WIDEST_GAP = 2.5  # times the mean angle between beams: a wider gap is outside the field of view


class View:
    """What a `scan` of two or more beams says about places, if it was taken at the (3,) `pose`.

    Attributes:
        origin: (2,) the laser's position in the world, in m.
    """

    def __init__(self, scan: Scan, pose: Array) -> None:
        self.scan, self.pose = scan, pose
        self.origin = self.to_world(scan.origin)
        self._angles = scan.angles - scan.angles[0]
        gaps = np.diff(self._angles, append=math.tau)
        self._free = np.minimum(scan.ranges, np.roll(scan.ranges, -1))
        self._free[gaps > _WIDEST_GAP * gaps[:-1].mean()] = 0

    def to_world(self, points: Array) -> Array:
        """(..., 2) points of the robot's frame, in the world's."""
        return self.pose[:YAW] + points @ rotation(self.pose[YAW]).T

    def ranges(self, points: Array) -> tuple[Array, Array]:
        """The (...) ranges of (..., 2) points, and how far the beams on both sides are free.

        The second is 0 outside the field of view, and beside a beam that says nothing.
        """
        offsets = points - self.origin
        return norm(offsets), self._free[self._beams(offsets)]

    def hides(self, points: Array) -> Mask:
        """Which of (..., 2) points the laser faces, but lie beyond where its beams end."""
        ranges, free = self.ranges(points)
        return np.asarray((free > 0) & (ranges > free))

    def _beams(self, offsets: Array) -> Indices:
        bearings = np.arctan2(offsets[..., 1], offsets[..., 0])
        bearings = (bearings - (self.pose[YAW] + self.scan.angles[0])) % math.tau
        return self._angles.searchsorted(bearings, side="right") - 1
