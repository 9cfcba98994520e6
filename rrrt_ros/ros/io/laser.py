"""The laser's topic and its sensor_msgs/LaserScan."""

from __future__ import annotations

import math
from array import array

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.frames import NoTransform, Transform, Transforms
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.perception.scan import Scan, ScanReader
from rrrt_ros.ros.io import conversions
from rrrt_ros.scenario import Scenario

SCAN_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribers: it matches any publisher, and a node that falls behind gets the newest scan."""


def scan_topic(laser: ScanSensor) -> str:
    """The laser's own topic, or else sensors/scan."""
    return laser.topic or f"sensors/{laser.kind}"


class LaserChannel:
    """Reads the scans of a scenario's laser. If it has no `pose`, the `tree` gives its mount."""

    def __init__(self, scenario: Scenario, robot_frame: str, tree: Transforms) -> None:
        assert scenario.laser is not None
        self._laser, self._robot_frame, self._tree = scenario.laser, robot_frame, tree
        self._reader = ScanReader(scenario.laser, scenario.body)
        self.topic = scan_topic(scenario.laser)

    def read(self, message: LaserScan, time: float) -> Scan:
        """The scan in a message. Its `angle_max` is not used, since drivers disagree about it.

        Raises:
            Refused: If it has no beams, their angles are unusable, or the mount is not known.
        """
        count, first, increment = len(message.ranges), message.angle_min, message.angle_increment
        if not count:
            raise Refused(Fault.INVALID, "the scan has no ranges")
        if not (abs(first) <= 2 * math.tau and 0 < abs(increment) * count <= 2 * math.tau):
            angles = f"angle_min {first:g} and angle_increment {increment:g}"
            raise Refused(Fault.INVALID, f"{count} beams with {angles} are no scan in radians")
        nearest = message.range_min if 0 < message.range_min < math.inf else 0.0
        farthest = message.range_max if message.range_max > nearest else math.inf
        mount = self._mount(message.header.frame_id, time)
        directions = first + increment * np.arange(count)
        return self._reader.read(message.ranges, directions, nearest, farthest, mount)

    def _mount(self, frame: str, time: float) -> Transform | None:
        if self._laser.pose is not None:
            return None
        try:
            return self._tree.mount(self._robot_frame, frame, time)
        except NoTransform as error:
            raise Refused(error.fault, f"{error}, and the scan sensor has no pose") from None


def to_laser_scan(
    laser: ScanSensor, ranges: Array, angles: Array, time: float, frame_id: str
) -> LaserScan:
    """The message for (N,) `ranges`, taken at once at evenly spaced `angles` of the laser."""
    return LaserScan(
        header=conversions.header(time, frame_id),
        angle_min=float(angles[0]),
        angle_max=float(angles[-1]),
        angle_increment=float(angles[1] - angles[0]),
        scan_time=1 / laser.rate,
        range_max=laser.max_range,
        ranges=array("f", ranges.astype(np.float32).tobytes()),
    )
