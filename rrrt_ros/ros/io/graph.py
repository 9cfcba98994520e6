"""Who else publishes or takes a topic, as the `Peer`s of `navigation.wiring`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, QoSProfile, qos_check_compatible

from rrrt_ros.navigation.wiring import Peer

_FOREVER = (2**31 - 1) * 10**9  # ns: the least that a middleware reports for an infinite duration


def type_name(message_type: type) -> str:
    """Such as nav_msgs/msg/Odometry."""
    return f"{message_type.__module__.partition('.')[0]}/msg/{message_type.__name__}"


def publishers(node: Node, topic: str, ours: QoSProfile) -> list[Peer]:
    """Those of a fully resolved `topic`, for a subscription with the QoS `ours`."""
    return [
        Peer(topic, end.topic_type, _conflict(end.qos_profile, ours))
        for end in node.get_publishers_info_by_topic(topic)
    ]


def subscribers(node: Node, topic: str, ours: QoSProfile) -> list[Peer]:
    """Those of a fully resolved `topic`, for a publisher with the QoS `ours`."""
    return [
        Peer(topic, end.topic_type, _conflict(ours, end.qos_profile))
        for end in node.get_subscriptions_info_by_topic(topic)
    ]


def elsewhere(node: Node, ends_of: Callable[[str], list[Any]]) -> Iterator[Peer]:
    """The ends that `ends_of` gives on all topics but those which `node` itself is on."""
    own = {end.topic_name for end in (*node.subscriptions, *node.publishers)}
    for topic, _ in node.get_topic_names_and_types():
        if topic not in own:
            yield from (Peer(topic, end.topic_type) for end in ends_of(topic))


def _conflict(offered: QoSProfile, requested: QoSProfile) -> str:
    verdict, reason = qos_check_compatible(_as_written(offered), _as_written(requested))
    if verdict != QoSCompatibility.ERROR:
        return ""
    return str(reason).removeprefix("ERROR: ").partition(";")[0].lower()


def _as_written(qos: QoSProfile) -> QoSProfile:
    """Discovery reports an unset duration as infinite, which the check would take for a demand."""
    deadline, lease = (
        Duration() if each.nanoseconds >= _FOREVER else each
        for each in (qos.deadline, qos.liveliness_lease_duration)
    )
    return QoSProfile(
        depth=1,
        reliability=qos.reliability,
        durability=qos.durability,
        deadline=deadline,
        liveliness=qos.liveliness,
        liveliness_lease_duration=lease,
    )
