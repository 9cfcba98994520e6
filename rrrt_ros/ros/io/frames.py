"""Poses that a user gives in any frame, brought into the scenario's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.frames import Transform, same_frame
from rrrt_ros.estimation.robot_frames import RobotFrames
from rrrt_ros.ros.io import conversions, sensors, tf
from rrrt_ros.ros.io.external_estimate import estimate_topic
from rrrt_ros.ros.io.inbox import Inbox
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.ros.io.tf import robot_frame

_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)


class Frames:
    """Transforms by the robot's own estimate and odometry where they suffice, and else by tf.

    It subscribes to all that it needs, and costs nothing until a pose in another frame comes.
    """

    def __init__(self, node: RobotNode) -> None:
        self._node, self._frame = node, node.scenario.frame_id
        self._base, self._tree = robot_frame(node), tf.listen(node)
        self._robot = RobotFrames(self._frame, self._base, self._tree)
        self._estimates = Inbox(node, Odometry, estimate_topic(node), _QOS)
        topics = sensors.odometry_topics(node.scenario)
        self._odometry = Inbox(node, Odometry, topics[0], _QOS) if topics else ()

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
        for frame, time, pose in self._poses(self._estimates):
            if same_frame(frame, self._frame):
                self._robot.add_estimate(time, pose)
        for frame, time, pose in self._poses(self._odometry):
            self._robot.add_odometry(frame, time, pose)
        return self._robot.at(header.frame_id, time_or_now(self._node, header))

    def _poses(self, messages: Iterable[Odometry]) -> Iterator[tuple[str, float, Array]]:
        for message in messages:
            time = time_or_now(self._node, message.header)
            if (pose := sensors.odometry_pose(message, self._base, self._tree, time)) is not None:
                yield message.header.frame_id, time, pose


def time_or_now(node: RobotNode, header: Header) -> float:
    """A header's stamp as ROS time, in s. As in tf, zero asks for the newest."""
    stamp = conversions.from_stamp(header.stamp)
    return node.time_of(header.frame_id, stamp) if stamp else node.now()
