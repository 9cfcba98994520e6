"""Reading and writing /tf and /tf_static. This is the only file that needs tf2_ros."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.frames import HISTORY, NoTransform, NoTree, Transform, Transforms
from rrrt_ros.ros.io import conversions
from rrrt_ros.ros.io.inbox import Inbox
from rrrt_ros.ros.io.robot_node import RobotNode

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    INSTALLED = False
else:
    INSTALLED = True

_MOVING_QOS = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_CLOCK_SET_BACK = 1.0  # s


def robot_frame(node: RobotNode) -> str:
    """The node's `robot_frame` parameter, which is declared at the first call."""
    if node.has_parameter("robot_frame"):
        return node.get_parameter("robot_frame").value
    return node.text("robot_frame", node.scenario.ros.robot_frame)


def listen(node: RobotNode) -> Transforms:
    """The tree of tf. Without tf2_ros it is empty, and each lookup says so."""
    return TfTree(node) if INSTALLED else NoTree("tf2_ros is not installed")


class TfTree(Transforms):
    """A tf2 buffer that is filled at each lookup, and from /tf only if /tf_static has no answer.

    So a node pays nothing for a busy /tf while it needs only the sensors' mounts.

    Attributes:
        accepts: Sees each transform that arrives, and whether it is static. It may keep it out.
    """

    def __init__(self, node: RobotNode) -> None:
        self._node, self._read_at = node, 0.0
        self._buffer = tf2_ros.Buffer(Duration(seconds=HISTORY))
        self._moving = Inbox(node, TFMessage, "/tf", _MOVING_QOS)
        self._static = Inbox(node, TFMessage, "/tf_static", _STATIC_QOS)
        self._static_answers: dict[tuple[str, str], Transform] = {}
        self.accepts: Callable[[TransformStamped, bool], bool] = lambda _link, _static: True

    def read(self) -> None:
        """Take in all that has arrived."""
        self._read_static()
        before, self._read_at = self._read_at, self._node.now()
        if self._read_at < before - _CLOCK_SET_BACK:
            self._buffer.clear()  # which keeps the static transforms
        for message in self._moving:
            for link in message.transforms:
                if self.accepts(link, False):
                    self._buffer.set_transform(link, "tf")

    def newest(self, target: str, source: str) -> Transform:
        """The last at which all links between the two frames are known."""
        self._read_static()
        if (known := self._static_answers.get((target, source))) is not None:
            return known
        self.read()
        transform = self._look_up(target, source, Time(), "tf does not connect them")
        if transform.time is None:
            self._static_answers[target, source] = transform
        return transform

    def past(self, target: str, source: str, time: float) -> Transform:
        """Interpolated by tf2."""
        when = Time(nanoseconds=max(int(time * 1e6) * 1000 - 1000, 1))  # rounded towards the past
        return self._look_up(target, source, when, "tf has none as old as the stamp")

    def _read_static(self) -> None:
        for message in self._static:
            self._static_answers.clear()
            for link in message.transforms:
                if self.accepts(link, True):
                    self._buffer.set_transform_static(link, "tf_static")

    def _look_up(self, target: str, source: str, when: Time, cause: str) -> Transform:
        try:
            link = self._buffer.lookup_transform_core(target.lstrip("/"), source.lstrip("/"), when)
        except tf2_ros.TransformException:
            raise NoTransform(target, source, cause) from None
        shift, time = link.transform.translation, conversions.from_stamp(link.header.stamp)
        turn = conversions.rotation_of(link.transform.rotation)
        if turn is None:
            raise NoTransform(target, source, "its quaternion is no rotation")
        return Transform(turn, np.array([shift.x, shift.y, shift.z]), time or None)


def broadcaster(node: RobotNode, static: bool = False) -> Callable[[Any], None]:
    """A function that sends a transform, or a list of them. Without tf2_ros it does nothing."""
    if not INSTALLED:
        return lambda _links: None
    kind = tf2_ros.StaticTransformBroadcaster if static else tf2_ros.TransformBroadcaster
    return kind(node).sendTransform


def to_link(parent: str, child: str, pose: Array, time: float) -> TransformStamped:
    """The message for an upright `child` frame at the (3,) `pose` in its `parent`."""
    head = conversions.header(time, parent.lstrip("/"))
    link = TransformStamped(header=head, child_frame_id=child.lstrip("/"))
    link.transform.translation.x, link.transform.translation.y = map(float, pose[:2])
    conversions.set_yaw(link.transform.rotation, pose[2])
    return link
