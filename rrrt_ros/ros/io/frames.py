"""Poses that a user gives in any frame, brought into the scenario's."""

from __future__ import annotations

from contextlib import suppress

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from rrrt_ros.estimation.frames import Transform, Transforms, same_frame
from rrrt_ros.estimation.robot_frames import RobotFrames
from rrrt_ros.faults import Refused
from rrrt_ros.ros.io import conversions, sensors, tf
from rrrt_ros.ros.io.external_estimate import ODOMETRY
from rrrt_ros.ros.io.inbox import Inbox
from rrrt_ros.ros.io.robot_node import RobotNode

_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)


class Frames:
    """Transforms by the robot's own estimate and odometry where they suffice, and else by tf.

    It subscribes to all that it needs, and costs nothing until a pose in another frame comes.

    Args:
        node: Its `robot_frame` parameter is declared here, unless it has been.
        tree: The node's tf, if it listens already.
    """

    def __init__(self, node: RobotNode, tree: Transforms | None = None) -> None:
        self._node, self._frame = node, node.scenario.frame_id
        self._robot = RobotFrames(self._frame, robot_frame(node), tree or tf.listen(node))
        topics = {ODOMETRY, *sensors.odometry_topics(node.scenario)[:1]}
        self._inboxes = [Inbox(node, Odometry, topic, _QOS) for topic in sorted(topics)]

    def to_scenario(self, message: PoseStamped) -> PoseStamped:
        """The pose in the scenario's frame. A quaternion that is no rotation stays as it is.

        Raises:
            Refused: If the transform is missing or stale, which its text says.
        """
        frame = message.header.frame_id
        if not frame or same_frame(frame, self._frame):
            return message
        pose = conversions.transformed_pose(message.pose, self.transform(message.header))
        return PoseStamped(
            header=Header(stamp=message.header.stamp, frame_id=self._frame), pose=pose
        )

    def transform(self, header: Header) -> Transform:
        """From a header's frame to the scenario's, at its stamp. A zero stamp means now."""
        for inbox in self._inboxes:
            for message in inbox:
                self._add(message)
        return self._robot.at(header.frame_id, self._time_of(header))

    def _add(self, message: Odometry) -> None:
        with suppress(Refused):  # the estimator reports it
            if (pose := conversions.odometry_pose(message)) is not None:
                frames = message.header.frame_id, message.child_frame_id
                self._robot.add(*frames, self._time_of(message.header), pose)

    def _time_of(self, header: Header) -> float:
        stamp = conversions.from_stamp(header.stamp)
        return self._node.time_of(header.frame_id, stamp) if stamp else self._node.now()


def robot_frame(node: RobotNode) -> str:
    """The node's `robot_frame` parameter, which is declared at the first call."""
    if node.has_parameter("robot_frame"):
        return node.get_parameter("robot_frame").value
    return node.text("robot_frame", node.scenario.ros.robot_frame)
