"""Between the plane, in which the robot is planned, and the frame of its base.

A differential base is steered by a point `offset` metres ahead of its axle. With heading h, speed
v and turn rate w, that point moves at R(h) (v, offset w): any velocity can be had.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.models.linear.base import Base


@dataclass(frozen=True)
class Command:
    """A velocity in the base's frame, in m/s and rad/s. The default stands still."""

    forward: float = 0.0
    left: float = 0.0
    turn_rate: float = 0.0


def lever(base: Base, heading: float) -> Array:
    """From the base's origin to the steered point, (2,)."""
    return base.offset * rotation(heading)[:, 0]


def point_velocity(base: Base, heading: float, command: Command) -> Array:
    """The steered point's velocity in the plane, (2,)."""
    return rotation(heading) @ [command.forward, command.left + base.offset * command.turn_rate]


def base_velocity(base: Base, heading: float, velocity: Array) -> Command:
    """The inverse of `point_velocity`. A holonomic base keeps its heading."""
    forward, left = map(float, velocity @ rotation(heading))
    if base.kind == "holonomic":
        return Command(forward, left)
    return Command(forward, 0.0, left / base.offset)


def steer(base: Base, heading: float, shift: Array, duration: float) -> Command:
    """The command that, held for `duration`, moves the steered point by exactly `shift` (2,).

    A differential base drives an arc, and turns by 2 atan(left / (2 offset + forward)) on it.
    """
    if base.kind == "holonomic":
        return base_velocity(base, heading, shift / duration)
    forward, left = map(float, shift @ rotation(heading))
    half_turn = math.atan2(left, 2 * base.offset + forward)
    half_turn = (half_turn + math.pi / 2) % math.pi - math.pi / 2
    chord = forward * math.cos(half_turn) + left * math.sin(half_turn)
    return Command(chord / _sinc(half_turn) / duration, 0.0, 2 * half_turn / duration)


def drive(base: Base, heading: float, command: Command, duration: float) -> tuple[Array, float]:
    """The steered point's shift (2,) and the new heading after holding `command`."""
    turn = command.turn_rate * duration
    chord = rotation(heading + turn / 2) @ [command.forward, command.left] * _sinc(turn / 2)
    return chord * duration + lever(base, heading + turn) - lever(base, heading), heading + turn


def allowed_share(base: Base, command: Command) -> float:
    """The largest share of `command`, up to 1, that keeps the speed and turn-rate limits."""
    speed = math.hypot(command.forward, command.left)
    return 1 / max(1.0, speed / base.max_speed, abs(command.turn_rate) / base.max_turn_rate)


def limit(base: Base, command: Command) -> Command:
    """What the base can do of `command`. All of it is scaled alike, which keeps the direction."""
    if base.kind == "differential":
        command = Command(command.forward, 0.0, command.turn_rate)
    share = allowed_share(base, command)
    return Command(share * command.forward, share * command.left, share * command.turn_rate)


def _sinc(angle: float) -> float:
    return math.sin(angle) / angle if angle else 1.0
