"""Each sensor's topic and message type: the estimator reads them and the simulator writes them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState, Range

from rrrt_ros.arrays import Array
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.frames import (
    NoTree,
    Transforms,
    same_frame,
    transformed_fix,
    transformed_velocity,
)
from rrrt_ros.estimation.readings import (
    NOT_MEASURED,
    Reading,
    checked_noise,
    checked_values,
    is_measured,
)
from rrrt_ros.estimation.sensors import LinearSensor, Sensor
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.chassis import Command
from rrrt_ros.ros.io import conversions
from rrrt_ros.ros.io.conversions import axes_block, check_frame, heading_of, set_axes_block
from rrrt_ros.scenario import Scenario

_YAW_VARIANCE = 35  # its place among a covariance's 36 numbers
_NO_TREE = NoTree()


@dataclass(frozen=True)
class Channel(ABC):
    """How one sensor's readings travel. `noise` stands in where a message states none.

    The `tree` brings a reading from another frame into `frame_id`, or into `robot_frame`.
    """

    index: int
    topic: str
    noise: Array
    frame_id: str
    robot_frame: str
    tree: Transforms = _NO_TREE
    message_type: ClassVar[type]
    depth: ClassVar[int] = 25  # of the queue: a longer one, once full, would make all readings late

    @abstractmethod
    def read(self, message: Any, time: float) -> Reading:
        """The reading in a message. Axes that it does not use are not looked at."""

    @abstractmethod
    def write(self, reading: Reading) -> Any:
        """The message for a reading."""


class PoseChannel(Channel):
    """A pose if `noise` is (3, 3). Otherwise a position, and the heading if there is one."""

    message_type = PoseWithCovarianceStamped

    def read(self, message: Any, time: float) -> Reading:
        """Takes an Odometry as well."""
        transform = self.tree.level(self.frame_id, message.header.frame_id, time)
        return transformed_fix(self.read_in_place(message, time), transform)

    def read_in_place(self, message: Any, time: float) -> Reading:
        """The reading in the message's own frame."""
        pose, covariance = message.pose.pose, message.pose.covariance
        heading = heading_of(pose) if is_measured(covariance[_YAW_VARIANCE]) else None
        noise = checked_noise(axes_block(covariance, len(self.noise)), self.noise)
        value = conversions.position_of(pose)
        if len(noise) == 3:
            if heading is None and noise[2, 2] < NOT_MEASURED:
                raise Refused(Fault.INVALID, "the orientation is unusable")
            value = np.r_[value, heading or 0.0]
        return Reading(self.index, time, value, noise, heading)

    def write(self, reading: Reading) -> Any:
        """The pose, with its covariance."""
        assert reading.value is not None
        message = PoseWithCovarianceStamped(header=conversions.header(reading.time, self.frame_id))
        conversions.set_pose(message.pose.pose, reading.value[:2], reading.heading or 0.0)
        set_axes_block(message.pose.covariance, reading.noise)
        return message


class TwistChannel(Channel):
    """The twist of an Odometry, which is in its child frame whatever frame its pose is in."""

    message_type = Odometry

    def read(self, message: Any, time: float) -> Reading:
        """The pose gives the heading only if it is filled in and in our frame."""
        mount = self.tree.mount(self.robot_frame, message.child_frame_id, time)
        twist, pose = message.twist.twist, message.pose.pose
        velocity = checked_values(np.array([twist.linear.x, twist.linear.y]))
        noise = checked_noise(axes_block(message.twist.covariance, len(self.noise)), self.noise)
        turn_rate = twist.angular.z if abs(twist.angular.z) < 1e3 else 0.0
        ours = same_frame(message.header.frame_id, self.frame_id)
        filled = pose.position.x or pose.position.y or pose.orientation.z
        usable = ours and filled and is_measured(message.pose.covariance[_YAW_VARIANCE])
        base = conversions.base_pose(pose, mount) if usable else None
        heading = None if base is None else float(base[2])
        reading = Reading(self.index, time, velocity, noise, heading, turn_rate)
        return transformed_velocity(reading, mount)

    def write(self, reading: Reading) -> Any:
        """The twist alone, as wheel odometry whose pose nobody uses."""
        assert reading.value is not None
        message = Odometry(
            header=conversions.header(reading.time, "odom"), child_frame_id=self.robot_frame
        )
        forward, left = reading.value
        message.twist.twist = conversions.to_twist(Command(forward, left, reading.turn_rate))
        set_axes_block(message.twist.covariance, reading.noise)
        return message


class OdometryChannel(Channel):
    """The pose of an Odometry, in whatever frame. Its twist and its covariances are not used."""

    message_type = Odometry
    depth = 2  # the newest pose holds the motion of any that a busy node has missed

    def read(self, message: Any, time: float) -> Reading:
        """That of the base, whichever frame on the robot is the message's child."""
        mount = self.tree.mount(self.robot_frame, message.child_frame_id, time)
        pose = conversions.base_pose(message.pose.pose, mount)
        if pose is None:
            raise Refused(Fault.INVALID, "the orientation is unusable")
        return Reading(self.index, time, pose, self.noise, float(pose[2]))

    def write(self, reading: Reading) -> Any:
        """The pose alone."""
        assert reading.value is not None
        head = conversions.header(reading.time, "odom")
        message = Odometry(header=head, child_frame_id=self.robot_frame)
        conversions.set_pose(message.pose.pose, reading.value[:2], reading.value[2])
        return message


class RangeChannel(Channel):
    """The distance to a beacon, which is the same in every frame."""

    message_type = Range

    def read(self, message: Any, time: float) -> Reading:
        """A range outside the message's own limits, or infinite, means no detection (REP 117)."""
        distance, farthest = message.range, message.max_range or math.inf
        if math.isinf(distance) or distance < message.min_range or distance > farthest:
            return Reading(self.index, time, None, self.noise)
        variance = getattr(message, "variance", 0.0)  # Humble's Range has none
        noise = checked_noise(np.array([[variance]]), self.noise)
        return Reading(self.index, time, checked_values(np.array([distance])), noise)

    def write(self, reading: Reading) -> Any:
        """The range, or infinity beyond the beacon's reach."""
        message = Range(header=conversions.header(reading.time, self.robot_frame))
        message.field_of_view, message.max_range = math.tau, 1e9
        message.range = math.inf if reading.value is None else float(reading.value[0])
        return message


class VectorChannel(Channel):
    """Any C x, as the `position` of a JointState: the one standard stamped list of numbers."""

    message_type = JointState

    def read(self, message: Any, time: float) -> Reading:
        """The noise is always the scenario's."""
        check_frame(message.header.frame_id, self.frame_id)
        if len(message.position) != len(self.noise):
            sizes = f"{len(message.position)} numbers, and C has {len(self.noise)} rows"
            raise Refused(Fault.INVALID, f"its position has {sizes}")
        return Reading(self.index, time, checked_values(np.array(message.position)), self.noise)

    def write(self, reading: Reading) -> Any:
        """The numbers, unnamed."""
        assert reading.value is not None
        head = conversions.header(reading.time, self.frame_id)
        return JointState(header=head, position=reading.value.tolist())


def odometry_pose(message: Odometry, base: str, tree: Transforms, time: float) -> Array | None:
    """(x, y, yaw) of the `base` in the message's frame, or None if it gives none that is usable."""
    with suppress(Refused):
        if conversions.has_pose(message):
            mount = tree.mount(base, message.child_frame_id, time)
            return conversions.base_pose(message.pose.pose, mount)
    return None


def stated_blocks(scenario: Scenario, covariance: Array) -> tuple[Array, Array]:
    """A state's (n, n) covariance as that of a pose and of a twist, with the yaw if it has one."""
    selection = scenario.chassis.selection(0.0)
    size, spread = 2 + selection[2].any(), selection @ covariance @ selection.T
    return spread[:size, :size], spread[3 : 3 + size, 3 : 3 + size]


def topics(scenario: Scenario) -> list[str]:
    """Each sensor's own topic, or else sensors/<type>, then sensors/<type>_2 and so on."""
    seen: Counter[str] = Counter()
    names: list[str] = []
    for sensor in scenario.sensors:
        seen[sensor.kind] += 1
        suffix = f"_{seen[sensor.kind]}" if seen[sensor.kind] > 1 else ""
        name = sensor.topic or f"sensors/{sensor.kind}{suffix}"
        if name in names:
            raise InputError(f"sensors[{len(names)}].topic '{name}' is taken: give each its own")
        names.append(name)
    return names


def odometry_topics(scenario: Scenario) -> list[str]:
    """The topics of the sensors that send an Odometry."""
    named = zip(topics(scenario), scenario.sensors, strict=True)
    return [name for name, sensor in named if sensor.kind in ("odometry", "velocity")]


def channels(scenario: Scenario, robot_frame: str, tree: Transforms = _NO_TREE) -> list[Channel]:
    """A channel for each of the scenario's sensors."""
    names, frames = topics(scenario), (scenario.frame_id, robot_frame)
    return [
        _channel_type(scenario, sensor)(index, names[index], sensor.noise, *frames, tree)
        for index, sensor in enumerate(scenario.sensors)
    ]


def _channel_type(scenario: Scenario, sensor: Sensor) -> type[Channel]:
    if not isinstance(sensor, LinearSensor):
        return RangeChannel
    by_kind = {"velocity": TwistChannel, "pose": PoseChannel, "odometry": OdometryChannel}
    if sensor.kind in by_kind:
        return by_kind[sensor.kind]
    picks_position = np.array_equal(sensor.C, scenario.system.at_rest(np.eye(2)))
    return PoseChannel if picks_position else VectorChannel
