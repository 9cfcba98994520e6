"""Between the library's values and standard messages. What is unusable raises Refused."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from rrrt_ros.arrays import Array
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.frames import IDENTITY, Transform, same_frame
from rrrt_ros.estimation.readings import NOT_MEASURED, checked_values
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.chassis import Command
from rrrt_ros.scenario import Scenario
from rrrt_ros.world.occupancy import OccupancyMap

_AXES = np.add.outer([0, 6, 30], [0, 1, 5])  # of x, y and yaw, in a covariance's 36 numbers


def set_stamp(stamp: Time, time: float) -> None:
    """Fill in a stamp, to the microsecond."""
    stamp.sec, stamp.nanosec = divmod(1000 * round(time * 1e6), 10**9)


def to_stamp(time: float) -> Time:
    """Seconds as a stamp."""
    stamp = Time()
    set_stamp(stamp, time)
    return stamp


def from_stamp(stamp: Time) -> float:
    """A stamp as seconds."""
    return stamp.sec + 1e-9 * stamp.nanosec


def header(time: float, frame_id: str) -> Header:
    """A header stamped `time`."""
    return Header(stamp=to_stamp(time), frame_id=frame_id)


def check_frame(given: str, ours: str) -> None:
    """Refuse a message that names a frame other than ours, and is of a kind that is not moved."""
    if given and not same_frame(given, ours):
        raise Refused(Fault.WRONG_FRAME, f"it is in frame '{given}', and ours is '{ours}'")


def set_pose(pose: Pose, position: Iterable[float], heading: float) -> None:
    """Fill in a pose in the plane."""
    pose.position.x, pose.position.y = map(float, position)
    set_yaw(pose.orientation, heading)


def set_yaw(quaternion: Quaternion, yaw: float) -> None:
    """Fill in a turn about the vertical."""
    quaternion.z, quaternion.w = math.sin(yaw / 2), math.cos(yaw / 2)


def position_of(pose: Pose) -> Array:
    """(x, y) of a pose."""
    return checked_values(np.array([pose.position.x, pose.position.y]))


def heading_of(pose: Pose) -> float | None:
    """The yaw of a pose, or None if its quaternion is no rotation."""
    q = pose.orientation
    if not _is_rotation(q):
        return None
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


def rotation_of(q: Quaternion) -> Array | None:
    """The (3, 3) matrix of a quaternion, or None if it is no rotation."""
    return Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix() if _is_rotation(q) else None


def _is_rotation(q: Quaternion) -> bool:
    return 0.5 < math.hypot(q.x, q.y, q.z, q.w) < 2.0


def transformed_pose(pose: Pose, transform: Transform) -> Pose:
    """A pose of the source frame in the target frame, without an orientation if it had none."""
    point = checked_values(np.array([pose.position.x, pose.position.y, pose.position.z]))
    x, y, z = transform.apply(point).tolist()
    moved = Pose(position=Point(x=x, y=y, z=z), orientation=pose.orientation)
    if (turn := rotation_of(pose.orientation)) is not None:
        x, y, z, w = Rotation.from_matrix(transform.rotation @ turn).as_quat().tolist()
        moved.orientation = Quaternion(x=x, y=y, z=z, w=w)
    return moved


def base_pose(pose: Pose, mount: Transform) -> Array | None:
    """(x, y, yaw) of the base, from the pose of a frame on it. None without an orientation."""
    heading, position = heading_of(pose), position_of(pose)
    if heading is None:
        return None
    if mount is IDENTITY or (turn := rotation_of(pose.orientation)) is None:
        return np.array([*position, heading])
    return (Transform(turn, np.array([*position, 0.0])) @ mount.inverse()).pose


def has_pose(message: Odometry) -> bool:
    """False for an Odometry that moves, yet leaves its pose at zero."""
    pose, twist = message.pose.pose, message.twist.twist
    moving = twist.linear.x or twist.linear.y or twist.angular.z
    return bool(pose.position.x or pose.position.y or pose.orientation.z or not moving)


def axes_block(covariance: Array, size: int) -> Array:
    """A copy of the block for x, y and, if `size` is 3, the yaw, in a message's 36 numbers."""
    return covariance[_AXES[:size, :size]]


def set_axes_block(covariance: Array, block: Array) -> None:
    """Write the (2, 2) or (3, 3) block that `axes_block` reads."""
    covariance[_AXES[: len(block), : len(block)]] = block


def to_twist(command: Command) -> Twist:
    """A velocity in the base's frame."""
    twist = Twist()
    twist.linear.x, twist.linear.y, twist.angular.z = map(float, command)
    return twist


def from_twist(twist: Twist) -> Command:
    """The planar part of a twist."""
    return Command(*checked_values(np.array([twist.linear.x, twist.linear.y, twist.angular.z])))


def to_odometry(scenario: Scenario, estimate: Estimate, robot_frame: str) -> Odometry:
    """The base's pose, and its twist in its own frame if the system has a velocity."""
    chassis, belief, time = scenario.chassis, estimate.belief, estimate.step * scenario.system.dt
    message = Odometry(header=header(time, scenario.frame_id), child_frame_id=robot_frame)
    set_motion(message, *chassis.pose_and_velocity(belief.mean, estimate.heading))
    selection = chassis.selection(estimate.heading)
    spread = selection @ belief.covariance @ selection.T
    set_axes_block(message.pose.covariance, spread[:3, :3])
    measured = selection[3:].any()
    set_axes_block(
        message.twist.covariance, spread[3:, 3:] if measured else NOT_MEASURED * np.eye(2)
    )
    return message


def set_motion(message: Odometry, pose: Array, velocity: Command) -> None:
    """Fill in the base's pose, (x, y, yaw), and its velocity."""
    set_pose(message.pose.pose, pose[:2], pose[2])
    message.twist.twist = to_twist(velocity)


def to_grid(occupancy: OccupancyMap, head: Header) -> OccupancyGrid:
    """The message for a map."""
    grid = OccupancyGrid(header=head)
    grid.info.map_load_time = head.stamp
    grid.info.resolution = float(occupancy.resolution)
    grid.info.height, grid.info.width = occupancy.cells.shape
    set_pose(grid.info.origin, occupancy.origin[:2], occupancy.origin[2])
    grid.data = array("b", occupancy.cells.tobytes())
    return grid


def from_grid(grid: OccupancyGrid) -> OccupancyMap:
    """The map in a message. An origin with no valid orientation counts as not rotated."""
    info = grid.info
    if len(grid.data) != info.width * info.height:
        size = f"{info.width} x {info.height}"
        raise Refused(Fault.INVALID, f"{len(grid.data)} cells are not a map of {size}")
    cells = np.frombuffer(grid.data, dtype=np.int8).reshape(info.height, info.width)
    x, y = position_of(info.origin)
    try:
        return OccupancyMap(cells, info.resolution, (x, y, heading_of(info.origin) or 0.0))
    except InputError as error:
        raise Refused(Fault.INVALID, str(error)) from None
