"""A subscription that is read on demand."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile


class Inbox:
    """Leaves a topic's newest messages in the middleware's queue until they are asked for.

    Waking rclpy's executor costs several times as much as reading a message. This never wakes
    it, and a message that nobody asks for never reaches Python.
    """

    def __init__(self, node: Node, message_type: type, topic: str, qos: QoSProfile) -> None:
        self._node = node
        self._subscription = node.create_subscription(
            message_type, topic, lambda _message: None, qos, callback_group=_NeverExecuted()
        )

    def __iter__(self) -> Iterator[Any]:
        """The messages that have come since the last time, oldest first."""
        subscription = self._subscription
        for _ in range(subscription.qos_profile.depth):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is None:
                return
            yield taken[0]

    def close(self) -> None:
        """End the subscription."""
        self._node.destroy_subscription(self._subscription)


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False
