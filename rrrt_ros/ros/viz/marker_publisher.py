"""Publishes a node's markers, at a limited rate."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from rrrt_ros.ros.io import internal_topics

_PERIOD = 0.25  # s of wall time between two drawings
_REPEAT = 3.0  # s between two drawings with no change, as RViz forgets its markers on a reset


class MarkerPublisher:
    """Publishes on `markers` only while it has a subscriber, as drawing takes about 10 ms.

    Args:
        node: The node that publishes.
        draw: Returns all of the node's markers.
    """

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
