"""The datasheet of a planar laser."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rrrt_ros.arrays import Array, as_array, as_number, store
from rrrt_ros.errors import InputError

_ROUNDED_TURN = 6.3  # rad: how 2π may have been written


@dataclass(frozen=True, eq=False)
class ScanSensor:
    """A planar laser. It shows obstacles and, on a map, where the robot is.

    Args:
        noise: The variance of one range, in m². A larger one gives wider margins.
        rate: Scans per second.
        max_range: How far it sees, in m. A longer range counts as no return.
        field_of_view: In rad, centred on the laser's own x axis.
        pose: Its (x, y, yaw) on the robot, in m and rad. With None the nodes ask tf, and
            all else takes the axle's centre, facing ahead.
        topic: Where the nodes find its sensor_msgs/LaserScan; None is sensors/scan.

    Raises:
        InputError: If an argument has the wrong shape or is out of range.
    """

    noise: float = 0.0004
    rate: float = 10.0
    max_range: float = 8.0
    field_of_view: float = math.tau
    pose: Array | None = None
    topic: str | None = None
    kind: ClassVar[str] = "scan"

    def __post_init__(self) -> None:
        field_of_view = as_number(self.field_of_view, "field_of_view", above=0)
        if field_of_view > _ROUNDED_TURN:
            raise InputError(
                f"field_of_view must be in radians, at most 6.283: for {field_of_view:g} degrees "
                f"write {math.radians(field_of_view):.3f}"
            )
        store(
            self,
            noise=as_number(self.noise, "noise", above=0, at_most=1),
            rate=as_number(self.rate, "rate", at_least=0.1),
            max_range=as_number(self.max_range, "max_range", above=0, at_most=1000),
            field_of_view=min(field_of_view, math.tau),
            pose=None if self.pose is None else as_array(self.pose, (3,), "pose"),
        )

    @property
    def sigma(self) -> float:
        """The standard deviation of one range, in m."""
        return math.sqrt(self.noise)

    @property
    def mount(self) -> Array:
        """`pose`, or the origin if there is none."""
        return np.zeros(3) if self.pose is None else self.pose

    def period(self, dt: float) -> int:
        """The number of steps of `dt` seconds in which planning may count on one scan."""
        return max(1, math.ceil(1 / (self.rate * dt) - 1e-9))
