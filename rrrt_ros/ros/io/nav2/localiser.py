"""Answers for AMCL where there is none.

Simple Commander waits for `amcl/get_state`, and then repeats its initial pose until one comes
back on `amcl_pose`. RViz's panel asks `lifecycle_manager_localization`.
"""

from __future__ import annotations

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.publisher import Publisher
from rclpy.service import Service

from rrrt_ros.ros.io import internal_topics, sensors
from rrrt_ros.ros.io.nav2.lifecycle import ACTIVE, STARTING, serve_manager, serve_state
from rrrt_ros.ros.io.robot_node import RobotNode

_AMCL, _POSE, _MANAGER = "amcl", "amcl_pose", "lifecycle_manager_localization"
_SURVEY_PERIOD = 1.0  # s of wall time. The first is left for discovery


class AmclStandIn:
    """Offers each name only while no real node has it, since a client would get either answer.

    It never answers for an AMCL that the scenario reads, or the filter would fuse its own estimate.
    """

    def __init__(self, node: RobotNode) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(_POSE)
        self._is_read = self._topic in map(node.resolve_topic_name, sensors.topics(node.scenario))
        self._publisher: Publisher | None = None
        self._state: Service | None = None
        self._manager: list[Service] = []
        node.create_timer(_SURVEY_PERIOD, self._survey, clock=node.wall_clock)

    def publish(self, pose: PoseWithCovarianceStamped) -> None:
        """Publish the robot's pose, unless AMCL does."""
        if self._publisher is not None:
            self._publisher.publish(pose)

    def _survey(self) -> None:
        node = self._node
        found = node.get_node_names_and_namespaces()
        names = {name for name, namespace in found if namespace == node.get_namespace()}
        others = node.count_publishers(self._topic) - (self._publisher is not None)
        real = self._is_read or others > 0 or _AMCL in names
        self._offer_amcl(not real)
        self._offer_manager(not real and _MANAGER not in names)

    def _offer_amcl(self, wanted: bool) -> None:
        node = self._node
        if wanted and self._publisher is None:
            latched = internal_topics.LATCHED
            self._publisher = node.create_publisher(PoseWithCovarianceStamped, _POSE, latched)
            self._state = serve_state(node, _AMCL, lambda: ACTIVE)
        elif not wanted and self._publisher is not None:
            node.destroy_publisher(self._publisher)
            node.destroy_service(self._state)
            self._publisher = self._state = None

    def _offer_manager(self, wanted: bool) -> None:
        """The estimator is never paused, so it obeys only the commands to run."""
        if wanted and not self._manager:
            self._manager = serve_manager(self._node, _MANAGER, lambda: True, STARTING.__contains__)
        while self._manager and not wanted:
            self._node.destroy_service(self._manager.pop())
