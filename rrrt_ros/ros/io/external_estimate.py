"""An outside estimate on `odometry/filtered`: the monitor reads it, and the estimator gives way."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from functools import cached_property

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.external import ExternalEstimates
from rrrt_ros.estimation.frames import same_frame
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.ros.io.sensors import PoseChannel, TwistChannel, stated_blocks

ODOMETRY = "odometry/filtered"
_QUIET = 1.0  # s of wall time after which a source of estimates is taken to have ended
_LEAST_VARIANCE = 1e-12  # stands for that of a velocity which the state does not have


class EstimateSource:
    """Calls back with the estimator's `belief`, or with an outside Odometry while there is none."""

    def __init__(self, node: RobotNode, callback: Callable[[Estimate], None]) -> None:
        self._node, self._callback = node, callback
        self._outside = ExternalEstimates(node.scenario.chassis, node.grid.period)
        self._subscription = None
        self._heard, self._believed = time.monotonic(), -math.inf  # wall and ROS time
        internal_topics.subscribe(node, Estimate, self._on_belief)

    def watch(self) -> None:
        """Listen to the Odometry only while it is needed, which saves a message a step."""
        needed = time.monotonic() - self._heard > _QUIET
        if needed and self._subscription is None:
            self._subscription = self._node.create_subscription(
                Odometry, ODOMETRY, self._on_odometry, qos_profile_sensor_data
            )
        elif not needed and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None

    @cached_property
    def _unstated(self) -> tuple[Array, Array]:
        """The pose's and the twist's covariance for a message that states none: our filter's."""
        scenario = self._node.scenario
        pose, twist = stated_blocks(scenario, scenario.filter.usual_covariance(scenario.start))
        return pose, twist + _LEAST_VARIANCE * np.eye(len(twist))

    def _on_belief(self, estimate: Estimate) -> None:
        self._heard, self._believed = time.monotonic(), self._node.grid.time_of(estimate.step)
        self._callback(estimate)

    def _on_odometry(self, message: Odometry) -> None:
        node = self._node
        stamp = conversions.from_stamp(message.header.stamp) or node.now()
        if abs(stamp - self._believed) < 1.5 * node.grid.period:
            return  # the estimator's own, under a slow clock
        frames = node.scenario.frame_id, message.child_frame_id
        position, velocity = self._unstated
        with node.diagnostics.refusals(ODOMETRY):
            pose = PoseChannel(0, ODOMETRY, position, *frames).read(message, stamp)
            twist = TwistChannel(0, ODOMETRY, velocity, *frames).read(message, stamp)
            self._callback(self._outside.convert(pose, twist, node.now()))


class OtherEstimator:
    """Tells the estimator whether somebody else publishes an estimate in its frame."""

    def __init__(self, node: RobotNode) -> None:
        self._node = node
        self._listening = False
        self._own: deque[tuple[float, float]] = deque(maxlen=64)
        self._heard = -math.inf

    def note_own(self, message: Odometry) -> None:
        """Remember a message, so as to know it when it comes back."""
        self._own.append(_signature(message))

    def is_publishing(self) -> bool:
        """Whether one was heard within the last second."""
        node = self._node
        if not self._listening and node.count_publishers(node.resolve_topic_name(ODOMETRY)) > 1:
            self._listening = True
            node.create_subscription(Odometry, ODOMETRY, self._on_odometry, qos_profile_sensor_data)
        return time.monotonic() - self._heard < _QUIET

    def _on_odometry(self, message: Odometry) -> None:
        ours = same_frame(message.header.frame_id, self._node.scenario.frame_id)
        if ours and _signature(message) not in self._own:
            self._heard = time.monotonic()


def _signature(message: Odometry) -> tuple[float, float]:
    return conversions.from_stamp(message.header.stamp), message.pose.pose.position.x
