"""The `ros` block: what the robot calls its frames and topics."""

from __future__ import annotations

from dataclasses import dataclass

from rrrt_ros.files.entry import Entry, Reader
from rrrt_ros.scenario.blocks import Block
from rrrt_ros.scenario.values import read_frame, read_topic


@dataclass(frozen=True)
class RosNames:
    """How the nodes fit into the robot. A node's parameter of the same name takes precedence.

    Attributes:
        robot_frame: The frame at the axle's centre.
        odom_frame: The frame of its odometry.
        cmd_vel_topic: Where the base takes its commands.
        map_topic: Where a map server or SLAM publishes.
        enable_stamped_cmd_vel: Whether the base takes TwistStamped. None leaves it to the type
            that the base subscribes with.
    """

    robot_frame: str = "base_link"
    odom_frame: str = "odom"
    cmd_vel_topic: str = "cmd_vel"
    map_topic: str = "map"
    enable_stamped_cmd_vel: bool | None = None


def read_ros_names(entry: Entry) -> RosNames:
    """The `ros` block."""
    optional: dict[str, Reader] = {
        "robot_frame": read_frame,
        "odom_frame": read_frame,
        "cmd_vel_topic": read_topic,
        "map_topic": read_topic,
        "enable_stamped_cmd_vel": Entry.flag,
    }
    return Block(RosNames, optional=optional).build(entry)
