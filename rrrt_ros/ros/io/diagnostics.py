"""A node's entry on /diagnostics: the faults of the moment, and a count of each kind so far."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from rrrt_ros.faults import Fault, Refused

_PERIOD = 1.0  # s between messages, unless there is a new fault
_SHOWN_FOR = 3.0  # s after a fault last happened
_STOPS_THE_ROBOT = (Fault.SILENT_NODE, Fault.NO_PLAN, Fault.COLLISION)


class Diagnostics:
    """Logs a fault when it begins, and publishes it for as long as it recurs, in wall time."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._counts: Counter[Fault] = Counter()
        self._active: dict[tuple[Fault, str], tuple[float, str]] = {}  # until when, and why
        self._published = -math.inf
        self.values: dict[str, object] = {}  # the node's own figures

    def report(self, fault: Fault, reason: str) -> None:
        """Count one occurrence, and show it."""
        self._counts[fault] += 1
        self.keep(fault, reason)

    def keep(self, fault: Fault, reason: str) -> None:
        """Show a fault for a while longer. Reasons with the same first word replace each other."""
        key = fault, reason.partition(" ")[0]
        if key not in self._active:
            self._node.get_logger().warning(reason)
            self._published = -math.inf
        self._active[key] = time.monotonic() + _SHOWN_FOR, reason

    @contextmanager
    def refusals(self, topic: str) -> Iterator[None]:
        """Report a message on `topic` that is refused inside the block, and go on."""
        try:
            yield
        except Refused as refusal:
            self.report(refusal.fault, f"{topic}: dropped: {refusal}")

    def publish_if_due(self) -> None:
        """Publish once a second, and at once after a new fault."""
        wall, node = time.monotonic(), self._node
        if wall - self._published < _PERIOD:
            return
        self._published = wall
        self._active = {key: last for key, last in self._active.items() if wall < last[0]}
        level = DiagnosticStatus.WARN if self._active else DiagnosticStatus.OK
        if any(fault in _STOPS_THE_ROBOT for fault, _ in self._active):
            level = DiagnosticStatus.ERROR
        values = self.values | {fault.value: count for fault, count in self._counts.items()}
        status = DiagnosticStatus(
            level=level,
            name=node.get_fully_qualified_name(),
            hardware_id=node.get_namespace(),
            message="; ".join(reason for _, reason in self._active.values()) or "ok",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)
