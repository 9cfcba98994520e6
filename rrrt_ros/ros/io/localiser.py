"""An outside localiser that is quiet on its topic: its other poses, and when it has failed."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from rclpy.qos import DurabilityPolicy

from rrrt_ros.arrays import Array, norm
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.frames import TOLERANCE, NoTransform, Transform, same_frame
from rrrt_ros.estimation.fusion import Fusion
from rrrt_ros.estimation.map_to_odom import Corrections
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.robot_frames import RobotFrames
from rrrt_ros.faults import Refused
from rrrt_ros.ros.io import conversions, sensors
from rrrt_ros.ros.io.inbox import Inbox
from rrrt_ros.ros.io.internal_topics import LATCHED
from rrrt_ros.ros.io.robot_node import RobotNode

_DISCOVERY = 2.0  # s of wall time in which a topic's publisher is found
_LONGEST_PAUSE = 1.0  # m: twice the travel that slam_toolbox waits for


class LocaliserInput:
    """Gives `fusion` the fixes of `channel` from tf if its topic has never had a publisher.

    A localiser that publishes only after motion says nothing to a robot that has just started.
    So the first fix also comes from tf, or else from the last pose that the topic has latched.

    Attributes:
        from_tf: Whether tf has taken the topic's place.
    """

    def __init__(
        self, node: RobotNode, channel: sensors.Channel, fusion: Fusion, robot: RobotFrames
    ) -> None:
        self._node, self._channel, self._fusion, self._robot = node, channel, fusion, robot
        self._topic = node.resolve_topic_name(channel.topic)
        self._period = node.scenario.sensors[channel.index].period(node.grid.period)
        self._has_odometry = bool(sensors.odometry_topics(node.scenario))
        self._corrections, self._last_step = Corrections(), -math.inf
        self._latched: Inbox | None = None
        self._began, self._had_publisher = time.monotonic(), False
        self._refusal = ""  # why tf gives no pose now
        self._paused_at: Array | None = None
        self._unchecked = 0.0  # m from there
        self.from_tf = False
        node.inputs.checks["localiser"] = self._why_missing

    def update(self, step: int) -> None:
        """Add what has come by the start of `step`."""
        index, self._refusal = self._channel.index, ""
        self._had_publisher = self._had_publisher or self._node.count_publishers(self._topic) > 0
        self.from_tf &= not self._had_publisher
        if first := not self._fusion.has_read(index):
            self._corrections = Corrections()
        if first or not self._had_publisher:
            try:
                self._read_tf(step)
            except Refused as refusal:
                self._refusal = str(refusal)
        if self._had_publisher and not self._fusion.has_read(index):
            self._read_latched()
        elif self._latched is not None:
            self._latched.close()
            self._latched = None

    def review(self, estimate: Estimate) -> Estimate:
        """`estimate`, which is not located while the transform that it rests on is unusable."""
        position = self._node.scenario.system.positions(estimate.belief.mean)
        if self._paused_at is None or self._channel.index not in estimate.paused:
            self._paused_at = position
        self._unchecked = float(norm(position - self._paused_at))
        if not (self.from_tf and self._refusal):
            return estimate
        others = tuple(index for index in estimate.silent if index != self._channel.index)
        blind = estimate.blind and bool(others)  # the transform is the cause, and not the topic
        return replace(estimate, located=False, trouble=self._refusal, silent=others, blind=blind)

    @property
    def _is_unpublished(self) -> bool:
        return not self._had_publisher and time.monotonic() > self._began + _DISCOVERY

    def _why_missing(self) -> str:
        if self._had_publisher and self._unchecked > _LONGEST_PAUSE:
            return f"no pose has come on {self._topic} for over {_LONGEST_PAUSE:g} m"
        return "" if self._had_publisher else self._refusal

    def _read_tf(self, step: int) -> None:
        channel, grid = self._channel, self._node.grid
        frame = self._robot.odometry_frame or self._node.scenario.ros.odom_frame
        if same_frame(frame, channel.frame_id):
            return
        now, link = grid.time_of(step), channel.tree.newest(channel.frame_id, frame)
        if link.time is None and not self._is_unpublished:
            return  # a static transform is no localiser's, if there is one on the topic
        if not self._had_publisher:
            self.from_tf = True
            self._node.inputs.forget(channel.topic)
        timeout = max(TOLERANCE, 2 * self._period * grid.period)
        if link.time is not None and now > link.time + timeout:
            raise NoTransform(channel.frame_id, frame, f"it is stale, by more than {timeout:g} s")
        odometry = self._robot.by_odometry(frame, now)
        if self._is_due(step, link, odometry):
            pose, self._last_step = (link @ odometry).pose, step
            taken, value = min(now, odometry.time or now), pose[: len(channel.noise)]
            self._fusion.add_reading(Reading(channel.index, taken, value, channel.noise, pose[2]))

    def _is_due(self, step: int, link: Transform, odometry: Transform) -> bool:
        """A filter that has no odometry of its own needs that of tf, at the sensor's rate."""
        if self._has_odometry:
            return self._corrections.is_new(link, odometry)
        return abs(step - self._last_step) >= self._period

    def _read_latched(self) -> None:
        node, channel = self._node, self._channel
        if self._latched is None:
            offers = (info.qos_profile for info in node.get_publishers_info_by_topic(self._topic))
            if any(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers):
                self._latched = Inbox(node, channel.message_type, channel.topic, LATCHED)
        for message in self._latched or ():
            with node.diagnostics.refusals(channel.topic):
                stamp = conversions.from_stamp(message.header.stamp)
                self._fusion.add_last_word(channel.read(message, stamp))
