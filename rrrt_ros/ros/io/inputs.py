"""Finds out which of a node's inputs are missing, and tells the monitor on the topic `missing`."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node

from rrrt_ros.faults import Fault
from rrrt_ros.navigation import wiring
from rrrt_ros.navigation.readiness import CLOCK, START_UP
from rrrt_ros.ros.io import graph
from rrrt_ros.ros.io.diagnostics import Diagnostics

_TOPIC = "missing"
_PERIOD = 0.5  # s of wall time between two checks


class Inputs:
    """Checks the type and QoS of each subscription, and that each expected topic comes to life.

    A topic is alive once a message on it has passed `Diagnostics.refusals`. One that falls silent
    later is a fault, and no longer this class's concern.

    Attributes:
        checks: Further ones, by their subjects. Each gives the reason why something is missing,
            or "" if it is not.
    """

    def __init__(self, node: Node, diagnostics: Diagnostics) -> None:
        self._node, self._diagnostics = node, diagnostics
        self._publisher = node.create_publisher(DiagnosticStatus, _TOPIC, 10)
        self._expected: dict[str, tuple[str, bool, str]] = {}  # by topic: what `expect` was told
        self._began = self._clock_began = math.inf  # in wall time and in ROS time
        self._checked = -math.inf
        self._reported = False
        self.checks: dict[str, Callable[[], str]] = {CLOCK: self._check_clock}

    def expect(self, topic: str, message_type: type, steady: bool = False, lack: str = "") -> None:
        """`topic` needs a publisher. If it is `steady`, that must also publish from the start.

        `lack`, such as "no map: ", goes before the reason.
        """
        self._expected[topic] = graph.type_name(message_type), steady, lack

    def forget(self, topic: str) -> None:
        """Stop expecting `topic`, because something else serves in its place."""
        self._expected.pop(topic, None)

    @property
    def overdue(self) -> bool:
        """Whether the start-up is over on the ROS clock too, which a simulator may be holding."""
        return self._now() > self._clock_began + START_UP

    def publish_if_due(self) -> None:
        """Report after the start-up, for as long as anything is missing and once more."""
        wall = time.monotonic()
        self._began = min(self._began, wall)
        self._clock_began = min(self._clock_began, self._now() or math.inf)
        if wall < max(self._began + START_UP, self._checked + _PERIOD):
            return
        self._checked, findings = wall, self._findings()
        if findings or self._reported:
            values = [KeyValue(key=subject, value=reason) for subject, reason in findings.items()]
            name = self._node.get_fully_qualified_name()
            self._publisher.publish(DiagnosticStatus(name=name, values=values))
        self._reported = bool(findings)

    def _findings(self) -> dict[str, str]:
        findings = {subject: check() for subject, check in self.checks.items()}
        findings |= {reason: reason for reason in self._diagnostics.reasons(Fault.MISSING)}
        for topic in self._expected.keys() - self._diagnostics.used:
            reason, lack = self._why_not_alive(topic), self._expected[topic][-1]
            findings[self._node.resolve_topic_name(topic)] = reason and lack + reason
        return {subject: why for subject, why in (findings | self._mismatches()).items() if why}

    def _mismatches(self) -> dict[str, str]:
        """A topic with several subscriptions is in order if any of them connects."""
        reasons = defaultdict(list)
        for each in self._node.subscriptions:
            topic, types = each.topic_name, [graph.type_name(each.msg_type)]
            peers = graph.publishers(self._node, topic, each.qos_profile)
            reasons[topic].append(wiring.mismatch(topic, types, peers))
        return {topic: found[0] for topic, found in reasons.items() if all(found)}

    def _why_not_alive(self, topic: str) -> str:
        node, (message_type, steady, _) = self._node, self._expected[topic]
        name = node.resolve_topic_name(topic)
        if (refusal := self._diagnostics.refused.get(topic)) is not None:
            return wiring.all_refused(name, refusal, self._clock_advice())
        if not node.count_publishers(name):
            others = graph.elsewhere(node, node.get_publishers_info_by_topic)
            return f"nobody publishes {name}{wiring.suggestion(name, [message_type], others)}"
        return f"nothing comes on {name}, though it has a publisher" * (steady and self.overdue)

    def _check_clock(self) -> str:
        name = self._node.resolve_topic_name("/clock")
        if self._now() or self._node.count_publishers(name):
            return ""
        return f"use_sim_time is set, but nobody publishes {name}"

    def _clock_advice(self) -> str:
        node = self._node
        if node.get_parameter("use_sim_time").value:
            return "give its publisher use_sim_time too"
        if node.count_publishers(node.resolve_topic_name("/clock")):
            return "set use_sim_time, to follow /clock"
        return "synchronise the machines' clocks"

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds * 1e-9)


def subscribe_to_findings(node: Node, callback: Callable[[str, dict[str, str]], None]) -> None:
    """Have `callback` called with each node's name and its findings."""

    def on_report(report: DiagnosticStatus) -> None:
        callback(report.name, {entry.key: entry.value for entry in report.values})

    node.create_subscription(DiagnosticStatus, _TOPIC, on_report, 10)
