"""A node's end of `cmd_vel`, in the message type that the base takes."""

from __future__ import annotations

import time
from contextlib import ExitStack

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.context import Context
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile

from rrrt_ros.models.chassis import Command
from rrrt_ros.navigation import wiring
from rrrt_ros.ros.io import conversions, graph
from rrrt_ros.ros.io.robot_node import RobotNode

_QOS = QoSProfile(depth=1)
_TYPES = {graph.type_name(each): each for each in (Twist, TwistStamped)}
_LAST_DELIVERY = Duration(seconds=0.3)  # for which the last command waits to be acknowledged
_LOOK_PERIOD = 1.0  # s of wall time between looks at subscribers whose number has not changed


class CmdVel:
    """Publishes Twist or TwistStamped: each that has a subscriber, and Twist while none has.

    Args:
        node: The publisher.
        topic: The base's.
        frame: The robot's, for a stamped command.
        stamped: The one type to publish, whoever subscribes. None leaves it to the subscribers.

    Attributes:
        topic: Its full name.
    """

    def __init__(self, node: RobotNode, topic: str, frame: str, stamped: bool | None) -> None:
        self._node, self._frame, self._given = node, frame, topic
        self._fixed = None if stamped is None else TwistStamped if stamped else Twist
        self.topic: str = node.resolve_topic_name(topic)
        self._publishers: dict[type, tuple[Publisher, ExitStack]] = {}
        self._looked = -1, 0.0  # how many subscribers there were, and when
        self.follow_subscribers()

    def follow_subscribers(self) -> None:
        """Change the type if the subscribers have changed. Call it now and then."""
        count, wall = self._node.count_subscribers(self.topic), time.monotonic()
        if count == self._looked[0] and wall < self._looked[1] + _LOOK_PERIOD:
            return
        self._looked = count, wall
        taken = {_TYPES.get(peer.message_type) for peer in self._subscribers()} - {None}
        wanted = {self._fixed} if self._fixed else taken or set(self._publishers) or {Twist}
        for message_type in self._publishers.keys() - wanted:
            self._publishers.pop(message_type)[1].close()
        for message_type in filter(None, wanted - self._publishers.keys()):
            self._publishers[message_type] = self._advertise(message_type)

    def send(self, command: Command) -> None:
        """Publish a command."""
        twist = conversions.to_twist(command)
        for message_type, (publisher, _) in self._publishers.items():
            if message_type is Twist:
                publisher.publish(twist)
            else:
                head = conversions.header(self._node.now(), self._frame)
                publisher.publish(TwistStamped(header=head, twist=twist))

    def why_unheard(self) -> str:
        """Why no command reaches a base, or "" if they do."""
        node, peers = self._node, self._subscribers()
        if not peers:
            others = graph.elsewhere(node, node.get_subscriptions_info_by_topic)
            return f"nobody listens on {self.topic}{wiring.suggestion(self.topic, _TYPES, others)}"
        types = [graph.type_name(self._fixed)] if self._fixed else _TYPES
        reason = wiring.mismatch(self.topic, types, peers)
        if reason.startswith("wrong type") and any(peer.message_type in _TYPES for peer in peers):
            return f"{reason} (leave enable_stamped_cmd_vel unset, and ours will follow)"
        return reason

    def close(self) -> None:
        """Stop the base, and wait briefly until it has heard."""
        if self._node.context.ok():
            self.send(Command())
        while self._publishers:
            _, (publisher, cleanup) = self._publishers.popitem()
            with cleanup:
                if self._node.context.ok():
                    publisher.wait_for_all_acked(_LAST_DELIVERY)

    def _subscribers(self) -> list[wiring.Peer]:
        return graph.subscribers(self._node, self.topic, _QOS)

    def _advertise(self, message_type: type) -> tuple[Publisher, ExitStack]:
        """A DDS participant has one type for each topic, so a second type needs its own."""
        node, cleanup = self._node, ExitStack()
        try:
            publisher = node.create_publisher(message_type, self._given, _QOS)
        except RuntimeError:  # rcl's own class, which rclpy does not export
            node = _second_participant(node, cleanup)
            publisher = node.create_publisher(message_type, self.topic, _QOS)
        cleanup.callback(node.destroy_publisher, publisher)
        return publisher, cleanup


def _second_participant(first: Node, cleanup: ExitStack) -> Node:
    """A hidden node in the same domain, which lasts until `cleanup` and needs no spinning."""
    context = Context()
    context.init(args=[], initialize_logging=False, domain_id=first.context.get_domain_id())
    cleanup.callback(context.try_shutdown)
    node = rclpy.create_node(
        f"_{first.get_name()}_cmd_vel",
        context=context,
        namespace=first.get_namespace(),
        enable_rosout=False,
        start_parameter_services=False,
    )
    cleanup.callback(node.destroy_node)
    return node
