"""An outside estimate on `odometry/filtered`: the monitor reads it, and the estimator gives way."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.external import ExternalEstimates
from rrrt_ros.estimation.frames import Transforms, same_frame, transformed_fix
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.ros.io import conversions, internal_topics, sensors, tf
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.ros.io.sensors import PoseChannel, TwistChannel, stated_blocks

ODOMETRY = "odometry/filtered"
_BESIDE_ODOMETRY = "odometry/global"
_QUIET = 1.0  # s of wall time after which a source of estimates is taken to have ended
_LEAST_VARIANCE = 1e-12  # stands for that of a velocity which the state does not have


def estimate_topic(node: RobotNode) -> str:
    """`odometry/filtered`, unless that is where the robot's own odometry comes from."""
    taken = map(node.resolve_topic_name, sensors.topics(node.scenario))
    return _BESIDE_ODOMETRY if node.resolve_topic_name(ODOMETRY) in taken else ODOMETRY


class EstimateSource:
    """Calls back with the estimator's `belief`, or with an outside Odometry while there is none."""

    def __init__(self, node: RobotNode, callback: Callable[[Estimate], None]) -> None:
        self._node, self._callback = node, callback
        self._outside = ExternalEstimates(node.scenario.chassis, node.grid.period)
        self._topic, self._robot_frame = estimate_topic(node), tf.robot_frame(node)
        self._subscription = None
        self._heard, self._believed = time.monotonic(), -math.inf  # wall and ROS time
        internal_topics.subscribe(node, Estimate, self._on_belief)

    def watch(self) -> None:
        """Listen to the Odometry only while it is needed, which saves a message a step."""
        needed = time.monotonic() - self._heard > _QUIET
        if needed and self._subscription is None:
            self._subscription = self._node.create_subscription(
                Odometry, self._topic, self._on_odometry, qos_profile_sensor_data
            )
        elif not needed and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None

    @cached_property
    def _tree(self) -> Transforms:
        """tf, from the first outside message on."""
        return tf.listen(self._node)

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
        position, velocity = self._unstated
        node.inputs.expect(self._topic, Odometry)  # so that a missing transform is named
        with node.diagnostics.refusals(self._topic):
            pose = self._pose(message, stamp, position)
            frames = node.scenario.frame_id, self._robot_frame, self._tree
            twist = TwistChannel(0, self._topic, velocity, *frames).read(message, stamp)
            self._callback(self._outside.convert(pose, twist, node.now()))

    def _pose(self, message: Odometry, stamp: float, unstated: Array) -> Reading:
        """The base's. In a frame that a localiser moves, the message's covariance is not ours."""
        frame = self._node.scenario.frame_id
        to_ours = self._tree.level(frame, message.header.frame_id, stamp)
        mount = self._tree.mount(self._robot_frame, message.child_frame_id, stamp)
        fix = PoseChannel(0, self._topic, unstated, frame, "").read_in_place(message, stamp)
        base = conversions.base_pose(message.pose.pose, mount)
        if base is not None and fix.heading is not None:
            fix = replace(fix, value=base[: len(unstated)], heading=float(base[2]))
        fix = transformed_fix(fix, to_ours)
        return fix if to_ours.time is None else replace(fix, noise=unstated)


class OtherEstimator:
    """Tells the estimator whether somebody else publishes an estimate in its frame."""

    def __init__(self, node: RobotNode) -> None:
        self._node, self._topic = node, estimate_topic(node)
        self._listening = False
        self._own: deque[tuple[float, float]] = deque(maxlen=64)
        self._heard = -math.inf

    def note_own(self, message: Odometry) -> None:
        """Remember a message, so as to know it when it comes back."""
        self._own.append(_signature(message))

    def is_publishing(self) -> bool:
        """Whether one was heard within the last second."""
        node, topic = self._node, self._topic
        if not self._listening and node.count_publishers(node.resolve_topic_name(topic)) > 1:
            self._listening = True
            node.create_subscription(Odometry, topic, self._on_odometry, qos_profile_sensor_data)
        return time.monotonic() - self._heard < _QUIET

    def _on_odometry(self, message: Odometry) -> None:
        ours = same_frame(message.header.frame_id, self._node.scenario.frame_id)
        if ours and _signature(message) not in self._own:
            self._heard = time.monotonic()


def _signature(message: Odometry) -> tuple[float, float]:
    return conversions.from_stamp(message.header.stamp), message.pose.pose.position.x
