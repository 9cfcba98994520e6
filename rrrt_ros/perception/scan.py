"""One laser scan in the robot's frame, whatever conventions its driver follows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.frames import Transform
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.shapes import Polygon

_OUTLINE = 0.02  # m outside the footprint within which a noisy hit may still be on the robot
_FEWEST_ZEROS = 3  # in a row that mean no return: fewer are dropouts


@dataclass(frozen=True, eq=False)
class Scan:
    """N beams. Each has a hit, or saw nothing in its whole range, or says nothing.

    Attributes:
        origin: (2,) the laser's position on the robot, in m.
        angles: (N,) the beams' directions in the robot's frame, in rad: rising, and not wrapped.
        ranges: (N,) how far each beam is free, in m: up to its hit, to the end of the laser's
            range, or 0 if it says nothing.
        hits: (N,) which beams end on something that is not the robot.
        too_close: (N,) which of those that say nothing met something nearer than the laser can
            measure, which may lie outside the robot.
        range_min: The shortest range that it can measure, in m.
        facing: The laser's yaw on the robot, in rad.
    """

    origin: Array
    angles: Array
    ranges: Array
    hits: Mask
    too_close: Mask
    range_min: float = 0.0
    facing: float = 0.0

    @property
    def mount(self) -> Array:
        """(3,) the laser's pose on the robot."""
        return np.array([*self.origin, self.facing])

    @property
    def valid(self) -> Mask:
        """(N,) which beams say something."""
        return self.ranges > 0

    @cached_property
    def directions(self) -> Array:
        """(N, 2) the beams' unit vectors."""
        return np.stack([np.cos(self.angles), np.sin(self.angles)], axis=-1)

    @cached_property
    def points(self) -> Array:
        """(H, 2) the hits, in the order of their beams, in m."""
        return self.origin + self.ranges[self.hits, None] * self.directions[self.hits]

    @property
    def too_close_points(self) -> Array:
        """(C, 2) the furthest that the things which were too close can be, in m."""
        return self.origin + self.range_min * self.directions[self.too_close]


class ScanReader:
    """Turns the ranges of `laser` into a `Scan`, without the hits on the robot's own `body`."""

    def __init__(self, laser: ScanSensor, body: Footprint) -> None:
        self._laser, self._body = laser, body
        self._outline = Polygon(body.corners) if len(body.corners) > 1 else None

    def read(
        self,
        ranges: ArrayLike,
        angles: ArrayLike,
        range_min: float = 0.0,
        range_max: float = math.inf,
        mount: Transform | None = None,
    ) -> Scan:
        """Sort the beams by what they say.

        As in REP 117, +inf is no return, -inf is too close to measure and NaN is an error. As older
        drivers have it, a range from the maximum up is no return, and so is a zero. But zeros say
        nothing in a scan without any return, which is what a covered laser gives, nor do one or two
        between other readings.

        Args:
            ranges: (N,) in m. N may differ from scan to scan.
            angles: (N,) in the laser's frame, in rad, in any order.
            range_min: The driver's shortest range, in m.
            range_max: Its longest. The laser's `max_range` applies as well.
            mount: The laser's frame on the robot, in place of its `pose`. It may be upside down.

        Raises:
            InputError: If the shapes differ, or an angle is not finite.
        """
        measured, turned = np.asarray(ranges, float), np.asarray(angles, float)
        if measured.ndim != 1 or measured.shape != turned.shape:
            raise InputError(
                f"ranges and angles must be two lists of one length, not of shapes "
                f"{measured.shape} and {turned.shape}"
            )
        if not np.isfinite(turned).all():
            raise InputError("angles must be finite")
        pose = self._laser.mount if mount is None else mount.pose
        turned = -turned if mount is not None and mount.is_upside_down else turned
        order = np.argsort(turned, kind="stable")
        measured, turned = measured[order], turned[order] + pose[YAW]
        reach = min(self._laser.max_range, range_max)
        too_close = ((measured > 0) & (measured < range_min)) | (measured == -math.inf)
        hits = (measured > 0) & (measured < reach) & ~too_close
        ends = np.where(hits, measured, range_min)
        outside = self._outside(pose[:2] + (ends * [np.cos(turned), np.sin(turned)]).T)
        hits &= outside
        no_return = measured >= reach
        if (zeros := measured == 0).any() and (hits | no_return).any():
            no_return |= ndimage.binary_opening(zeros, np.ones(_FEWEST_ZEROS, bool))
        free = np.where(hits, measured, np.where(no_return, reach, 0.0))
        return Scan(pose[:2], turned, free, hits, too_close & outside, range_min, pose[YAW])

    def _outside(self, points: Array) -> Mask:
        """Which of (N, 2) points in the robot's frame cannot be on its body."""
        distances = norm(points)
        if self._outline is not None:
            near = distances <= self._body.lever + _OUTLINE
            distances[near] = self._outline.distance(points[near])
        return distances > self._body.rounding + _OUTLINE
