"""The transform from the map to odometry's frame (REP 105): who publishes it, and what it tells."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.estimation.frames import Transform
from rrrt_ros.models.differential_drive.poses import YAW, wrap

_LEAST_SILENCE = 2.0  # s after which a publisher has ended, unless it has paused for as long before
_UNCHANGED = 1e-6  # m and rad
_UPDATE_TRAVEL = 0.5  # m or rad within which a localiser has looked at its sensors again


class OtherPublishers:
    """Which frames somebody else gives a parent. tf allows each only one. Times are in s."""

    def __init__(self) -> None:
        self._heard: dict[str, tuple[float, float]] = {}  # when last, and the pause before that

    def note(self, child: str, now: float, static: bool = False) -> None:
        """Take note of a transform that is not ours. A static one holds for good."""
        last, pause = self._heard.get(child, (now, 0.0))
        if static or pause == math.inf:
            pause = math.inf
        elif now != last:
            pause = min(abs(now - last), 2 * _silence(pause))
        self._heard[child] = now, pause

    def has_parent(self, child: str, now: float) -> bool:
        """Whether one of them still publishes the parent of `child`."""
        if child not in self._heard:
            return False
        last, pause = self._heard[child]
        return abs(now - last) <= _silence(pause)


class Corrections:
    """Picks the fixes out of an outside localiser's transforms.

    A localiser repeats its last transform under new stamps. Fusing each would count odometry as
    a fix, and shrink the covariance for nothing. So a transform counts once, and again only when
    the robot has moved so far that the localiser must have checked it.
    """

    def __init__(self) -> None:
        self._last: tuple[Array, Array] | None = None  # the transform's pose, and odometry's then

    def is_new(self, map_to_odom: Transform, odometry: Transform) -> bool:
        """Whether the robot's pose by these two is a fix. If so, it is taken to be used."""
        poses = map_to_odom.pose, odometry.pose
        if self._last is not None:
            changed, moved = map(_distance, self._last, poses)
            if changed < _UNCHANGED and moved < _UPDATE_TRAVEL:
                return False
        self._last = poses
        return True


def _silence(pause: float) -> float:
    return max(_LEAST_SILENCE, 2 * pause)


def _distance(pose: Array, other: Array) -> float:
    change = other - pose
    return float(np.maximum(norm(change), np.abs(wrap(change[YAW]))))
