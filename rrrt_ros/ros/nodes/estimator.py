"""The estimator node: the Kalman filter on the sensor topics and the applied input."""

from __future__ import annotations

import math
import sys
import time
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy

from rrrt_ros.arrays import largest_sigma
from rrrt_ros.estimation.estimate import AppliedInput, Estimate
from rrrt_ros.estimation.frames import transformed_fix
from rrrt_ros.estimation.fusion import Fusion, FusionSettings
from rrrt_ros.estimation.robot_frames import RobotFrames
from rrrt_ros.ros.io import conversions, internal_topics, sensors, tf
from rrrt_ros.ros.io.external_estimate import OtherEstimator, estimate_topic
from rrrt_ros.ros.io.frames import time_or_now
from rrrt_ros.ros.io.laser import LaserChannel
from rrrt_ros.ros.io.localiser import LocaliserInput
from rrrt_ros.ros.io.robot_node import Alarm, RobotNode, spin
from rrrt_ros.ros.io.scan_input import ScanInput
from rrrt_ros.ros.io.tf_output import TfOutput
from rrrt_ros.scenario import Scenario

_WAIT_SHARE = 0.25  # of a step, for which its belief waits for a reading that is due
_WAIT_WALL = 0.25  # s: the same, for a simulated clock that stands meanwhile


class EstimatorNode(RobotNode):
    """Publishes `belief` and `odometry/filtered` at the start of every step."""

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        super().__init__("estimator", scenario, **options)
        self._robot_frame, self._tree = tf.robot_frame(self), tf.listen(self)
        self._frames = RobotFrames(self.scenario.frame_id, self._robot_frame, self._tree)
        self._fusion = self._make_fusion()
        self._published: int | None = None  # step
        self._waiting_since = math.inf  # wall time
        self._publish_belief = internal_topics.advertise(self, Estimate)
        self._odometry = self.create_publisher(Odometry, estimate_topic(self), 10)
        self._other_estimator = OtherEstimator(self)
        self._alarm = Alarm(self, self.get_clock(), self.watch)
        internal_topics.subscribe(self, AppliedInput, self._on_input)
        self._odometry_topics = sensors.odometry_topics(self.scenario)
        self._localiser = self._subscribe_to_sensors()
        self.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_initialpose, 1)
        self._scans: ScanInput | None = None
        if self.scenario.may_match_scans:
            laser = LaserChannel(self.scenario, self._robot_frame, self._tree)
            self._scans = ScanInput(self, self._fusion, laser, self._time_of)
        self._tf: TfOutput | None = None
        if self.flag("publish_tf", True) and isinstance(self._tree, tf.TfTree):
            self._tf = TfOutput(self, self._tree, self._frames, self._localiser is not None)

    def destroy_node(self) -> None:
        """Also drop any search of the map that has not begun."""
        if self._scans is not None:
            self._scans.close()
        super().destroy_node()

    def watch(self) -> None:
        """Publish the current step's belief, once, when what is due has come or is overdue."""
        now, grid = self._set_clock(), self.grid
        step = grid.step_at(now)
        if now and step != self._published:
            self._waiting_since = min(self._waiting_since, time.monotonic())
            remaining = grid.time_of(step) + _WAIT_SHARE * grid.period - now
            patient = remaining > 1e-4 and time.monotonic() < self._waiting_since + _WAIT_WALL
            if patient and self._fusion.awaits(step):
                self._alarm.set(remaining)
                return
            self._published, self._waiting_since = step, math.inf
            self._publish(self._estimate(step))
        self._alarm.set_for_next(grid, now)

    def _make_fusion(self) -> Fusion:
        scenario, usual = self.scenario, FusionSettings()
        settings = FusionSettings(
            self.number("window", usual.window, at_least=0, at_most=10),
            self.number("outlier_probability", usual.outlier_probability, at_least=0, below=1),
            self.number("jump_time", usual.jump_time, at_least=0),
            self.number("sensor_timeout", usual.sensor_timeout, above=0),
            self.number("initial_heading", usual.initial_heading),
        )
        names, report = sensors.topics(scenario), self.diagnostics.report
        return Fusion(scenario.filter, scenario.chassis, scenario.start, settings, names, report)

    def _subscribe_to_sensors(self) -> LocaliserInput | None:
        """Returns the other ways in for the first sensor that sends poses, if there is one."""
        channels = sensors.channels(self.scenario, self._robot_frame, self._tree)
        for channel in channels:
            callback = partial(self._on_reading, channel)
            qos = QoSProfile(depth=channel.depth, reliability=ReliabilityPolicy.BEST_EFFORT)
            self.create_subscription(channel.message_type, channel.topic, callback, qos)
            steady = channel.topic in self._odometry_topics
            self.inputs.expect(channel.topic, channel.message_type, steady)
        poses = [channel for channel in channels if isinstance(channel, sensors.PoseChannel)]
        return LocaliserInput(self, poses[0], self._fusion, self._frames) if poses else None

    def _estimate(self, step: int) -> Estimate:
        source = self._scans or self._fusion
        if self._localiser is None:
            return source.estimate(step)
        self._localiser.update(step)
        return self._localiser.review(source.estimate(step))

    def _set_clock(self) -> float:
        now = self.now()
        if now:
            self._fusion.set_clock(now)
        return now

    def _publish(self, estimate: Estimate) -> None:
        if self._other_estimator.is_publishing():
            self.diagnostics.values = {
                "estimate": f"left to another publisher of {estimate_topic(self)}"
            }
            return
        self._publish_belief(estimate)
        if estimate.trouble or (self.scenario.start is None and not estimate.located):
            reason = estimate.trouble or "waiting for initialpose or a first fix"
            self.diagnostics.values = {"estimate": reason}
            return
        odometry = conversions.to_odometry(self.scenario, estimate, self._robot_frame)
        self._other_estimator.note_own(odometry)
        self._odometry.publish(odometry)
        sigma = largest_sigma(self.scenario.system.position_covariance(estimate.belief.covariance))
        self.diagnostics.values = {"position sigma (m)": f"{sigma:.3f}"}
        self._publish_tf(estimate)

    def _publish_tf(self, estimate: Estimate) -> None:
        now, chassis = self.grid.time_of(estimate.step), self.scenario.chassis
        pose, _ = chassis.pose_and_velocity(estimate.belief.mean, estimate.heading)
        self._frames.add_estimate(now, pose)
        if self._tf and estimate.located and not (self._localiser and self._localiser.from_tf):
            self.diagnostics.values["transform to odometry"] = self._tf.publish(now)

    def _on_input(self, applied: AppliedInput) -> None:
        if self._set_clock():
            self._fusion.add_input(applied)
            self.watch()

    def _on_reading(self, channel: sensors.Channel, message: Any) -> None:
        if now := self._set_clock():
            with self.diagnostics.refusals(channel.topic):
                taken = self._time_of(channel.topic, message)
                self._fusion.add_reading(channel.read(message, taken))
                if channel.topic in self._odometry_topics[:1]:
                    self._keep_odometry(message, taken)
            if self.grid.step_at(now) != self._published:
                self.watch()

    def _keep_odometry(self, message: Odometry, taken: float) -> None:
        pose = sensors.odometry_pose(message, self._robot_frame, self._tree, taken)
        if pose is not None:
            self._frames.add_odometry(message.header.frame_id, taken, pose)

    def _time_of(self, topic: str, message: Any) -> float:
        return self.time_of(topic, conversions.from_stamp(message.header.stamp))

    def _on_initialpose(self, message: PoseWithCovarianceStamped) -> None:
        scenario = self.scenario
        unstated = sensors.stated_blocks(scenario, scenario.start_covariance)[0]
        channel = sensors.PoseChannel(0, "initialpose", unstated, scenario.frame_id, "")
        with self.diagnostics.refusals(channel.topic):
            header = message.header
            transform = self._frames.at(header.frame_id, time_or_now(self, header))
            pose = channel.read_in_place(message, self._set_clock())
            self._fusion.relocate(transformed_fix(pose, transform))


def main() -> int:
    """Run the estimator."""
    return spin(EstimatorNode)


if __name__ == "__main__":
    sys.exit(main())
