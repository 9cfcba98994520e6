"""Tells a robot that is getting somewhere from one that is not."""

from __future__ import annotations

import math

from rrrt_ros.arrays import Array

_RADIUS = 0.5  # m, as in Nav2's progress checker
_GAIN = 1.0  # s


class StallTimer:
    """The time since the robot last made progress along a plan.

    It has made progress when it has moved by half a metre, as on a detour, or when its plan has
    a second less to go than ever since then, as when it turns or creeps. Having a plan is not
    enough: a robot whose wheels are blocked gets one plan after another.

    Attributes:
        seconds: That time.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._anchor: Array | None = None
        self._least_left = math.inf

    def wait(self, seconds: float) -> None:
        """Let time pass."""
        self.seconds += seconds

    def follow(self, position: Array, left: float) -> None:
        """Note the (2,) position of a robot that has a plan, with `left` seconds to go."""
        if self._anchor is None or math.dist(position, self._anchor) > _RADIUS:
            self.seconds, self._anchor, self._least_left = 0.0, position, left
        elif left < self._least_left - _GAIN:
            self.seconds, self._least_left = 0.0, left
