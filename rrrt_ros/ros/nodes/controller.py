"""The controller node: tracks the plan that the monitor names, and publishes `cmd_vel`."""

from __future__ import annotations

import sys
import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.faults import Fault
from rrrt_ros.models.chassis import Command
from rrrt_ros.navigation.controller import Controller
from rrrt_ros.navigation.messages import Guidance, Mission
from rrrt_ros.navigation.navigator import DEFAULT_PATIENCE
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.robot_node import Alarm, RobotNode, spin
from rrrt_ros.scenario import Scenario

_PAUSE = 1.0  # s of wall time for which the ROS clock may stand before the base is stopped


class ControllerNode(RobotNode):
    """Publishes `applied_input` once a step and `cmd_vel` at 20 Hz or more, even at rest."""

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        super().__init__("controller", scenario, **options)
        timeout = self.number("node_timeout", DEFAULT_PATIENCE, above=0)
        self._stamped = self.flag("enable_stamped_cmd_vel", False)
        self._robot_frame = self.text("robot_frame", "base_link")
        self._controller = Controller(self.scenario, timeout, self.diagnostics.report)
        self._clock_read, self._clock_moved = 0.0, time.monotonic()
        self._clock_ran = False
        message_type = TwistStamped if self._stamped else Twist
        self._cmd_vel = self.create_publisher(message_type, "cmd_vel", 1)
        self._publish_input = internal_topics.advertise(self, AppliedInput)
        self._alarm = Alarm(self, self.get_clock(), self._update)
        internal_topics.subscribe(self, Mission, self._on_mission)
        internal_topics.subscribe(self, Guidance, self._on_guidance)

    def watch(self) -> None:
        """Stop the base if the ROS clock is paused, since the robot would keep moving."""
        self._update()
        if time.monotonic() - self._clock_moved > _PAUSE:
            self._send(Command())
            if self._clock_ran:  # a simulator holds it at first, while the nodes start
                self.diagnostics.report(Fault.CLOCK, "the clock is paused: the base is stopped")

    def destroy_node(self) -> None:
        """Stop the base, and end."""
        if self.context.ok():
            self._send(Command())
        super().destroy_node()

    def _on_mission(self, mission: Mission) -> None:
        self._controller.add_mission(mission)
        self._update()

    def _on_guidance(self, guidance: Guidance) -> None:
        self._controller.add_guidance(guidance)
        self._update()

    def _update(self) -> None:
        now = self.now()
        if now != self._clock_read:
            self._clock_ran = self._clock_read > 0
            self._clock_read, self._clock_moved = now, time.monotonic()
        if now:
            applied, command = self._controller.update(now)
            if command is not None:
                self._send(command)
            if applied is not None:
                self._publish_input(applied)
        self._alarm.set_for_next(self.grid.sliced(), now)

    def _send(self, command: Command) -> None:
        message = conversions.to_twist(command)
        if self._stamped:
            head = conversions.header(self._clock_read, self._robot_frame)
            message = TwistStamped(header=head, twist=message)
        self._cmd_vel.publish(message)


def main() -> int:
    """Run the controller."""
    return spin(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
