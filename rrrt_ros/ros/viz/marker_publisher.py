"""A node's end of the `markers` topic."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from rrrt_ros.ros.io import internal_topics

_PERIOD = 0.25  # s of wall time between two drawings
_REPEAT = 3.0  # s: the same with no change, as RViz forgets all markers when it is reset


class MarkerPublisher:
    """Draws a node's layers only while somebody looks, as that takes some 10 ms."""

    def __init__(self, node: Node, draw: Callable[[], list[Marker]]) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", internal_topics.LATCHED)
        self._draw = draw
        self._drawn = -math.inf
        self._is_stale = False

    def invalidate(self) -> None:
        """Note that the layers have changed."""
        self._is_stale = True

    def refresh(self) -> None:
        """Publish the layers if they are due."""
        due = time.monotonic() - self._drawn > (_PERIOD if self._is_stale else _REPEAT)
        if due and self._publisher.get_subscription_count():
            self._drawn, self._is_stale = time.monotonic(), False
            self._publisher.publish(MarkerArray(markers=self._draw()))
