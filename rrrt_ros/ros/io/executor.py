"""The executor that the nodes run on."""

from __future__ import annotations

import math
import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor

try:
    from rclpy.event_handler import EventHandler
except ImportError:  # Humble
    from rclpy.qos_event import QoSEventHandler as EventHandler

_EVENT_PERIOD = 0.5  # s of wall time


class NodeExecutor(SingleThreadedExecutor):
    """Looks for QoS events only twice a second.

    rclpy builds its wait set anew around each callback. Over half of that work is for the handlers
    that every publisher and subscription has to warn of an incompatible peer. The middleware keeps
    an event until it is read, so none is lost.
    """

    _looked, _is_due = -math.inf, True

    def spin_once(self, timeout_sec: float | None = None) -> None:
        """Wait for one callback, and run it."""
        self._is_due = time.monotonic() - self._looked > _EVENT_PERIOD
        super().spin_once(timeout_sec)

    def can_execute(self, entity: Any) -> bool:
        """Whether `entity` goes into the next wait set."""
        if isinstance(entity, EventHandler):
            if not self._is_due:
                return False
            self._looked = time.monotonic()
        return super().can_execute(entity)
