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
_STOPS_THE_ROBOT = (Fault.SILENT_NODE, Fault.BLOCKED, Fault.NO_PLAN, Fault.COLLISION)
_SLOWEST_START = 10.0  # s for which a silent node or sensor may just not have started yet
_USUAL_AT_THE_START = (Fault.SILENT_NODE, Fault.SILENT_SENSOR)


class Diagnostics:
    """Logs a fault when it begins, and publishes it for as long as it recurs, in wall time.

    Silence is logged only after the start-up. What is missing, the monitor logs in one line.

    Attributes:
        values: The node's own figures.
        used: The topics on which a message has passed `refusals` since one lacked a transform.
        refused: For each topic, the first refusal of the kind that it has had since it was used.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._counts: Counter[Fault] = Counter()
        self._active: dict[tuple[Fault, str], tuple[float, str]] = {}  # until when, and why
        self._published = -math.inf
        self._logged: set[tuple[Fault, str]] = set()
        self._began = time.monotonic()  # of the node, or of its clock if that is later
        self.values: dict[str, object] = {}
        self.used: set[str] = set()
        self.refused: dict[str, Refused] = {}

    def report(self, fault: Fault, reason: str) -> None:
        """Count one occurrence, and show it."""
        self._counts[fault] += 1
        self.keep(fault, reason)

    def keep(self, fault: Fault, reason: str) -> None:
        """Show a fault for a while longer. Reasons with the same first word replace each other."""
        key, wall = (fault, reason.partition(" ")[0]), time.monotonic()
        starting = fault in _USUAL_AT_THE_START and wall < self._began + _SLOWEST_START
        if not (key in self._logged or starting or fault is Fault.MISSING):
            self._node.get_logger().warning(reason)
            self._logged.add(key)
        if key not in self._active:
            self._published = -math.inf
        self._active[key] = wall + _SHOWN_FOR, reason

    def reasons(self, fault: Fault) -> list[str]:
        """Those that are being shown for one kind of fault."""
        return [reason for (kind, _), (_, reason) in self._active.items() if kind is fault]

    @contextmanager
    def refusals(self, topic: str) -> Iterator[None]:
        """Report a message on `topic` that is refused inside the block, and go on."""
        try:
            yield
        except Refused as refusal:
            self.report(refusal.fault, f"{topic}: dropped: {refusal}")
            if topic not in self.refused or self.refused[topic].fault is not refusal.fault:
                self.refused[topic] = Refused(refusal.fault, str(refusal))  # without its traceback
            if refusal.fault is Fault.WRONG_FRAME:
                self.used.discard(topic)
        else:
            self.refused.pop(topic, None)
            self.used.add(topic)

    def publish_if_due(self) -> None:
        """Publish once a second, and at once after a new fault."""
        wall, node = time.monotonic(), self._node
        if not node.get_clock().now().nanoseconds:
            self._began = wall
        if wall - self._published < _PERIOD:
            return
        self._published = wall
        self._active = {key: last for key, last in self._active.items() if wall < last[0]}
        self._logged &= self._active.keys()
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
