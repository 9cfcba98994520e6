"""What the estimator writes to tf."""

from __future__ import annotations

import math
import time
from collections import deque
from contextlib import suppress

from geometry_msgs.msg import TransformStamped

from rrrt_ros.estimation.frames import NoTransform, same_frame
from rrrt_ros.estimation.map_to_odom import OtherPublishers
from rrrt_ros.estimation.robot_frames import RobotFrames
from rrrt_ros.ros.io import tf
from rrrt_ros.ros.io.robot_node import RobotNode

_DATED_AHEAD = 0.5  # s, so that listeners can transform what is measured before the next one
_LISTEN_FIRST = 1.0  # s of wall time in which another publisher is discovered


class TfOutput:
    """Publishes the pose of odometry's frame on the map, unless somebody else does.

    It keeps its own transforms out of the `tree`. Otherwise a pose in odometry's frame would be
    placed by the estimate, and then confirm it.

    Args:
        node: The estimator.
        tree: tf.
        robot: Places odometry's frame by the estimate.
        has_localiser: Whether poses come from outside. Such a localiser may begin its transform
            only once it is located, so listening for it begins when we are.
    """

    def __init__(
        self, node: RobotNode, tree: tf.TfTree, robot: RobotFrames, has_localiser: bool
    ) -> None:
        self._node, self._tree, self._robot = node, tree, robot
        self._send, self._others = tf.broadcaster(node), OtherPublishers()
        self._sent: deque[TransformStamped] = deque(maxlen=64)  # the newest first
        self._began = math.inf if has_localiser else time.monotonic()
        tree.accepts = self._is_foreign

    def publish(self, now: float) -> str:
        """Send the transform for the estimate of `now`, in s. Returns what was done, in words."""
        node, frame = self._node, self._robot.odometry_frame.lstrip("/")
        if not frame or same_frame(frame, node.scenario.frame_id):
            return "none is needed"
        self._began = min(self._began, time.monotonic())
        self._tree.read()
        if self._others.has_parent(frame, node.now()):
            return "left to another publisher"
        with suppress(NoTransform):
            pose = self._robot.at(frame, now).pose
            if time.monotonic() > self._began + _LISTEN_FIRST:
                stamp = now + max(_DATED_AHEAD, 2 * node.grid.period)
                self._sent.appendleft(tf.to_link(node.scenario.frame_id, frame, pose, stamp))
                self._send(self._sent[0])
                return "published"
        return "not known yet"

    def _is_foreign(self, link: TransformStamped, static: bool) -> bool:
        sent = self._sent
        if sent and link.child_frame_id == sent[0].child_frame_id and link in sent:
            return False
        self._others.note(link.child_frame_id.lstrip("/"), self._node.now(), static)
        return True
