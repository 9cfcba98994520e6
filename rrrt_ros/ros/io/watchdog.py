"""Stops the base when the controller cannot, since some bases keep the last command for ever."""

from __future__ import annotations

from rclpy.node import Node
from std_msgs.msg import String

from rrrt_ros.models.chassis import Command
from rrrt_ros.ros.io import internal_topics
from rrrt_ros.ros.io.cmd_vel import CmdVel
from rrrt_ros.ros.io.robot_node import Alarm, RobotNode

_TOPIC = "controller_output"  # the name of the controller's `cmd_vel`, after its remapping
_LONGEST_GAP = 1.6  # steps between two inputs of a live controller, which decides by mid-step
_PERIOD = 0.05  # s between two zeros
_ZEROS = 40  # after which the base is left to others, such as a joystick
_RESERVE = 0.1  # s of the timeout that are kept for the first zero to arrive


def announce(controller: Node, cmd_vel: CmdVel) -> None:
    """Tell the `Watchdog` where the controller sends its commands."""
    publisher = controller.create_publisher(String, _TOPIC, internal_topics.LATCHED)
    publisher.publish(String(data=cmd_vel.topic))


class Watchdog:
    """Sends zero for two seconds, from within `timeout` s of the controller's last input.

    Its publisher exists beforehand, because discovery would take too long. It is silent for as
    long as the controller is not.
    """

    def __init__(self, node: RobotNode, timeout: float) -> None:
        self._node = node
        self._patience = max(timeout - _RESERVE - _PERIOD, _LONGEST_GAP * node.grid.period)
        self._cmd_vel: CmdVel | None = None
        self._alarms = 0  # since the last input
        self._alarm = Alarm(node, node.get_clock(), self._on_silence)
        node.create_subscription(String, _TOPIC, self._on_topic, internal_topics.LATCHED)

    def feed(self) -> None:
        """Note an input from the controller."""
        self._alarms = 0
        self._alarm.set(self._patience)

    def watch(self) -> None:
        """Keep to the type that the base takes."""
        if self._cmd_vel is not None:
            self._cmd_vel.follow_subscribers()

    def close(self) -> None:
        """Stop the base: from now on nobody would notice a dead controller."""
        if self._cmd_vel is not None:
            self._cmd_vel.close()

    def _on_topic(self, name: String) -> None:
        if self._cmd_vel is None or self._cmd_vel.topic != name.data:
            self.close()
            self._cmd_vel = CmdVel(self._node, name.data, self._node.scenario.ros.robot_frame, None)

    def _on_silence(self) -> None:
        """The first alarm sends nothing: if this node was held up, an input may be waiting."""
        if self._alarms and self._cmd_vel is not None:
            self._cmd_vel.send(Command())
        self._alarms += 1
        if self._alarms <= _ZEROS:
            self._alarm.set(_PERIOD)
