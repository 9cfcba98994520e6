"""A node's end of the `markers` topic."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from rrrt_ros.ros import wire

_PERIOD = 0.25  # s of wall time between two drawings


class Display:
    """Draws a node's layers when they have changed and somebody looks, as that takes some 10 ms."""

    def __init__(self, node: Node, draw: Callable[[], list[Marker]]) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", wire.LATCHED)
        self._draw = draw
        self._drawn = -math.inf
        self.is_stale = False

    def refresh(self) -> None:
        """Publish the layers if they are due."""
        due = self.is_stale and time.monotonic() - self._drawn > _PERIOD
        if due and self._publisher.get_subscription_count():
            self._drawn, self.is_stale = time.monotonic(), False
            self._publisher.publish(MarkerArray(markers=self._draw()))
