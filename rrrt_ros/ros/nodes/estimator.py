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
from rrrt_ros.estimation.fusion import Fusion, FusionSettings
from rrrt_ros.ros.io import conversions, internal_topics, sensors
from rrrt_ros.ros.io.external_estimate import ODOMETRY, OtherEstimator
from rrrt_ros.ros.io.robot_node import Alarm, RobotNode, spin
from rrrt_ros.ros.io.scan_input import ScanInput
from rrrt_ros.scenario import Scenario

_WAIT_SHARE = 0.25  # of a step, for which its belief waits for a reading that is due
_WAIT_WALL = 0.25  # s: the same, for a simulated clock that stands meanwhile


class EstimatorNode(RobotNode):
    """Publishes `belief` and `odometry/filtered` at the start of every step."""

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        super().__init__("estimator", scenario, **options)
        self._robot_frame = self.text("robot_frame", "base_link")
        self._fusion = self._make_fusion()
        self._published: int | None = None  # step
        self._waiting_since = math.inf  # wall time
        self._publish_belief = internal_topics.advertise(self, Estimate)
        self._odometry = self.create_publisher(Odometry, ODOMETRY, 10)
        self._other_estimator = OtherEstimator(self)
        self._alarm = Alarm(self, self.get_clock(), self.watch)
        internal_topics.subscribe(self, AppliedInput, self._on_input)
        for channel in sensors.channels(self.scenario, self._robot_frame):
            callback = partial(self._on_reading, channel)
            qos = QoSProfile(depth=channel.depth, reliability=ReliabilityPolicy.BEST_EFFORT)
            self.create_subscription(channel.message_type, channel.topic, callback, qos)
        self.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_initialpose, 1)
        self._scans: ScanInput | None = None
        if self.scenario.may_match_scans:
            self._scans = ScanInput(self, self._fusion, self._time_of)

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
            self._publish((self._scans or self._fusion).estimate(step))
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

    def _set_clock(self) -> float:
        now = self.now()
        if now:
            self._fusion.set_clock(now)
        return now

    def _publish(self, estimate: Estimate) -> None:
        if self._other_estimator.is_publishing():
            self.diagnostics.values = {"estimate": f"left to another publisher of {ODOMETRY}"}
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

    def _on_input(self, applied: AppliedInput) -> None:
        if self._set_clock():
            self._fusion.add_input(applied)
            self.watch()

    def _on_reading(self, channel: sensors.Channel, message: Any) -> None:
        if now := self._set_clock():
            with self.diagnostics.refusals(channel.topic):
                taken = self._time_of(channel.topic, message)
                self._fusion.add_reading(channel.read(message, taken))
            if self.grid.step_at(now) != self._published:
                self.watch()

    def _time_of(self, topic: str, message: Any) -> float:
        return self.time_of(topic, conversions.from_stamp(message.header.stamp))

    def _on_initialpose(self, message: PoseWithCovarianceStamped) -> None:
        scenario = self.scenario
        unstated = sensors.stated_blocks(scenario, scenario.start_covariance)[0]
        channel = sensors.PoseChannel(0, "initialpose", unstated, scenario.frame_id, "")
        with self.diagnostics.refusals(channel.topic):
            self._fusion.relocate(channel.read(message, self._set_clock()))


def main() -> int:
    """Run the estimator."""
    return spin(EstimatorNode)


if __name__ == "__main__":
    sys.exit(main())
