"""The estimator's end of the laser's topic and of `map`."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from sensor_msgs.msg import LaserScan

from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.fusion import Fusion
from rrrt_ros.faults import Fault
from rrrt_ros.perception.scan_fusion import ScanFusion
from rrrt_ros.ros.io.laser import SCAN_QOS, LaserChannel
from rrrt_ros.ros.io.map_topic import MapTopic
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.world.occupancy import OccupancyMap


class ScanInput:
    """Corrects `fusion` by the scans, on the scenario's world or the newest map.

    Args:
        node: The estimator, whose scenario has a laser.
        fusion: Its filter.
        channel: Reads the scans.
        time_of: Gives the time, in s, at which a message on a topic was measured.
    """

    def __init__(
        self,
        node: RobotNode,
        fusion: Fusion,
        channel: LaserChannel,
        time_of: Callable[[str, LaserScan], float],
    ) -> None:
        scenario, laser = node.scenario, node.scenario.laser
        assert laser is not None
        self._node, self._time_of, self._topic = node, time_of, channel.topic
        self._channel, self._thread = channel, ThreadPoolExecutor(1)
        drift = find_odometry(scenario.sensors)[1].drift
        self._fusion = ScanFusion(fusion, laser, drift, self._thread, node.diagnostics.report)
        if scenario.matches_scans:
            self._fusion.use_world(scenario.world)
        node.create_subscription(LaserScan, self._topic, self._on_scan, SCAN_QOS)
        MapTopic(node, self._on_map, latch=False)

    def estimate(self, step: int) -> Estimate:
        """The belief at the start of `step`."""
        estimate = self._fusion.estimate(step, self._node.grid.time_of(step))
        if estimate.trouble.startswith("lost"):
            self._node.diagnostics.keep(Fault.LOST, estimate.trouble)
        return estimate

    def close(self) -> None:
        """Let the thread end."""
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _on_scan(self, message: LaserScan) -> None:
        if self._node.now():
            with self._node.diagnostics.refusals(self._topic):
                time = self._time_of(self._topic, message)
                self._fusion.add_scan(time, self._channel.read(message, time))

    def _on_map(self, occupancy: OccupancyMap) -> None:
        self._fusion.use_world(replace(self._node.scenario.world, map=occupancy))
