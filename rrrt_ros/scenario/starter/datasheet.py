"""What is known of a differential drive with a laser, and what is assumed of the rest."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Value(NamedTuple):
    """One value of the scenario."""

    value: Any
    remark: str
    """Where it was found. For a guess, how to do better."""
    found: bool = False


_FROM_DATASHEET = "from the datasheet"
_ACHIEVED = "that the base achieves, braking too"
_TYPICAL = {
    "max_speed": Value(0.5, f"m/s, {_FROM_DATASHEET}"),
    "max_reverse_speed": Value(0.0, "m/s; with 0 the robot never reverses"),
    "max_turn_rate": Value(1.0, f"rad/s, {_FROM_DATASHEET}"),
    "max_accel": Value(0.5, f"m/s^2 {_ACHIEVED}"),
    "max_turn_accel": Value(2.0, f"rad/s^2 {_ACHIEVED}"),
    "lag": Value(0.15, "send a step on cmd_vel, and time how long odometry takes to show 63 %"),
    "command_error": Value(0.05, "the share by which odometry's speed misses a steady command"),
    "drift": Value(0.05, "odometry's typical error after driving 1 m, in m or in rad"),
    "scan.noise": Value(0.0004, "the square of a range's error, in m^2"),
    "scan.rate": Value(5.0, "Hz, as ros2 topic hz shows"),
    "scan.max_range": Value(8.0, "m at which it still sees walls"),
    "scan.field_of_view": Value(6.283, "rad: a scan's angle_max less its angle_min"),
    "odometry.topic": Value("odom", "the usual name"),
    "scan.topic": Value("scan", "the usual name"),
    "robot_radius": Value(0.25, "m; measure it, or give footprint: [[x, y], ...] instead"),
    "goal.radius": Value(0.25, "m, as is usual in Nav2"),
    "goal.yaw_tolerance": Value(0.25, "rad, as is usual in Nav2"),
    "collision_probability": Value(0.01, "the chance that you accept for each trip"),
    "frame_id": Value("map", "the usual name"),
    "robot_frame": Value("base_link", "the usual name"),
    "odom_frame": Value("odom", "the usual name"),
    "cmd_vel_topic": Value("cmd_vel", "the usual name"),
    "map_topic": Value("map", "the usual name"),
    "enable_stamped_cmd_vel": Value(None, "cmd_vel gets the type that the base subscribes with"),
}


@dataclass
class Datasheet:
    """A typical indoor robot, until values are found.

    Attributes:
        values: By the scenario's key. A value of None is left out of the scenario.
        notes: What its owner should know, in whole sentences.
    """

    values: dict[str, Value] = field(default_factory=_TYPICAL.copy)
    notes: list[str] = field(default_factory=list)

    def found(self, key: str, value: Any, source: str) -> None:
        """Replace a guess by a value that the parameter `source` gives."""
        self.values[key] = Value(value, source, found=True)
