"""The monitor's end of the laser's topic, and of the odometry that places its scans."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.faults import Refused
from rrrt_ros.navigation.scan_log import ScanLog
from rrrt_ros.ros.io import conversions, sensors, tf
from rrrt_ros.ros.io.laser import SCAN_QOS, LaserChannel
from rrrt_ros.ros.io.robot_node import RobotNode


class ScanSource:
    """Passes scans and odometry to `log`, and calls back after each."""

    def __init__(self, node: RobotNode, log: ScanLog, callback: Callable[[], None]) -> None:
        scenario, self._node, self._log, self._callback = node.scenario, node, log, callback
        base, tree = tf.robot_frame(node), tf.listen(node)
        self._laser = LaserChannel(scenario, base, tree)
        self._topic = self._laser.topic
        self._odometry = sensors.channels(scenario, base, tree)[find_odometry(scenario.sensors)[0]]
        node.create_subscription(LaserScan, self._topic, self._on_scan, SCAN_QOS)
        topic = self._odometry.topic
        node.create_subscription(Odometry, topic, self._on_odometry, qos_profile_sensor_data)

    def _on_scan(self, message: LaserScan) -> None:
        node = self._node
        if now := node.now():
            with node.diagnostics.refusals(self._topic):
                stamp = node.time_of(self._topic, conversions.from_stamp(message.header.stamp))
                self._log.add_scan(self._laser.read(message, stamp), stamp, now)
            self._callback()

    def _on_odometry(self, message: Odometry) -> None:
        stamp = conversions.from_stamp(message.header.stamp)
        with suppress(Refused):  # the estimator reports it
            taken = self._node.time_of(self._odometry.topic, stamp)
            self._log.add_odometry(self._odometry.read(message, taken))
        self._callback()
