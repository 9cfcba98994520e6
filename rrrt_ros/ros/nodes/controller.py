"""The controller node: tracks the plan that the monitor names, and publishes `cmd_vel`."""

from __future__ import annotations

import sys
import time
from typing import Any

from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.faults import Fault
from rrrt_ros.models.chassis import Command
from rrrt_ros.navigation.controller import Controller
from rrrt_ros.navigation.messages import Guidance, Mission
from rrrt_ros.navigation.navigator import DEFAULT_PATIENCE
from rrrt_ros.navigation.readiness import BASE
from rrrt_ros.ros.io import internal_topics, tf, watchdog
from rrrt_ros.ros.io.cmd_vel import CmdVel
from rrrt_ros.ros.io.robot_node import Alarm, RobotNode, spin
from rrrt_ros.scenario import Scenario

_PAUSE = 1.0  # s of wall time for which the ROS clock may stand before the base is stopped
_OUR_READERS = {"estimator", "monitor"}  # of the applied input


class ControllerNode(RobotNode):
    """Publishes `applied_input` once a step and `cmd_vel` at 20 Hz or more, even at rest."""

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        super().__init__("controller", scenario, **options)
        timeout = self.number("node_timeout", DEFAULT_PATIENCE, above=0)
        names = self.scenario.ros
        stamped = self.optional_flag("enable_stamped_cmd_vel", names.enable_stamped_cmd_vel)
        self._controller = Controller(self.scenario, timeout, self.diagnostics.report)
        self._clock_read, self._clock_moved = 0.0, time.monotonic()
        self._clock_ran = False
        self._cmd_vel = CmdVel(self, names.cmd_vel_topic, tf.robot_frame(self), stamped)
        watchdog.announce(self, self._cmd_vel)
        self.inputs.checks[BASE] = self._why_unheard
        self._publish_input = internal_topics.advertise(self, AppliedInput)
        self._alarm = Alarm(self, self.get_clock(), self._update)
        internal_topics.subscribe(self, Mission, self._on_mission)
        internal_topics.subscribe(self, Guidance, self._on_guidance)

    def watch(self) -> None:
        """Stop the base if the ROS clock is paused, since the robot would keep moving."""
        self._cmd_vel.follow_subscribers()
        self._update()
        if time.monotonic() - self._clock_moved > _PAUSE:
            self._cmd_vel.send(Command())
            if self._clock_ran:  # a simulator holds it at first, while the nodes start
                self.diagnostics.report(Fault.CLOCK, "the clock is paused: the base is stopped")

    def destroy_node(self) -> None:
        """Stop the base, and end."""
        self._cmd_vel.close()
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
                self._cmd_vel.send(command)
            if applied is not None:
                self._publish_input(applied)
        self._alarm.set_for_next(self.grid.sliced(), now)

    def _why_unheard(self) -> str:
        """A driver of the model's own input needs no `cmd_vel`."""
        topic = self.resolve_topic_name(internal_topics.TOPICS[AppliedInput])
        readers = {end.node_name for end in self.get_subscriptions_info_by_topic(topic)}
        return "" if readers - _OUR_READERS else self._cmd_vel.why_unheard()


def main() -> int:
    """Run the controller."""
    return spin(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
