"""Receives maps from a publisher of any QoS."""

from __future__ import annotations

import zlib
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from rrrt_ros.ros.io.internal_topics import LATCHED

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef, unused-ignore]

_PROFILES = {
    "latched": LATCHED,
    "volatile": QoSProfile(depth=1),
    "best effort": QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
}
_REMEMBERED = 8  # messages, of which another subscription may yet bring a copy


class MapSubscriptions:
    """Calls `callback` once for each message on `topic`.

    No one subscription will do. Only a latched one gets a map that was sent before it began, and
    only a reliable one is sure to get all of a large map; but each connects only to a publisher
    that offers as much. So a message may come on several, and not in step.
    """

    def __init__(self, node: Node, topic: str, callback: Callable[[OccupancyGrid], None]) -> None:
        self._node, self._topic, self._callback = node, topic, callback
        self._kinds: set[str] = set()
        self._recent: deque[tuple[object, set[str]]] = deque(maxlen=_REMEMBERED)
        self._last_kind = ""  # of the subscription that brought the last map passed on
        self._subscribe("latched")
        self._subscribe("volatile")

    def match(self, offered: Iterable[QoSProfile]) -> None:
        """Subscribe with best effort too, once a publisher offers no more than that."""
        if any(qos.reliability == ReliabilityPolicy.BEST_EFFORT for qos in offered):
            self._subscribe("best effort")

    def _subscribe(self, kind: str) -> None:
        if kind not in self._kinds:
            self._kinds.add(kind)
            self._node.create_subscription(
                OccupancyGrid,
                self._topic,
                partial(self._on_message, kind),
                _PROFILES[kind],
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            )  # the default would warn that no message will be received

    def _on_message(self, kind: str, grid: OccupancyGrid) -> None:
        """Skip a copy, unless this subscription shows that it is newer than the last map."""
        content = grid.header, grid.info, zlib.crc32(grid.data)
        for earlier, kinds in reversed(self._recent):
            if earlier == content and kind not in kinds and kind != self._last_kind:
                kinds.add(kind)
                return
        self._recent.append((content, {kind}))
        self._last_kind = kind
        self._callback(grid)
