"""The robot's base: what it makes of a velocity command."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rrrt_ros.arrays import Array, as_choice, as_number, rotation
from rrrt_ros.errors import InputError
from rrrt_ros.models.chassis import Command

BASE_KINDS = ("holonomic", "differential")


@dataclass(frozen=True)
class Base:
    """A `cmd_vel` base, with limits on the command in m/s and rad/s.

    A differential base cannot move sideways, but a point `offset` metres ahead of its axle can.
    That point is the one that is planned for and steered. With heading h, speed v and turn rate w,
    it moves at R(h) (v, offset w), so any velocity can be had. Headings are in rad.
    """

    kind: str = "holonomic"
    offset: float = 0.0
    max_speed: float = math.inf
    max_turn_rate: float = math.inf

    def __post_init__(self) -> None:
        as_choice(self.kind, "kind", *BASE_KINDS)
        if self.kind == "differential" and not 0 < self.offset < math.inf:
            raise InputError("offset must be above 0 on a differential base: try 0.15 (metres)")
        if self.kind == "holonomic" and self.offset != 0:
            raise InputError("offset is for a differential base only: remove it")
        for name in ("max_speed", "max_turn_rate"):
            as_number(getattr(self, name), name, above=0, infinite=True)

    @property
    def assured_speed(self) -> float:
        """The speed, in m/s, at which the steered point can move whichever way the base faces."""
        sideways = self.offset * self.max_turn_rate if self.kind == "differential" else math.inf
        return min(self.max_speed, sideways)

    def lever(self, heading: float) -> Array:
        """From the base's origin to the steered point, (2,)."""
        return self.offset * rotation(heading)[:, 0]

    def point_velocity(self, heading: float, command: Command) -> Array:
        """The steered point's velocity in the plane, (2,)."""
        return rotation(heading) @ [command.forward, command.left + self.offset * command.turn_rate]

    def base_velocity(self, heading: float, velocity: Array) -> Command:
        """The inverse of `point_velocity`. A holonomic base keeps its heading."""
        forward, left = map(float, velocity @ rotation(heading))
        if self.kind == "holonomic":
            return Command(forward, left)
        return Command(forward, 0.0, left / self.offset)

    def steer(self, heading: float, shift: Array, duration: float) -> Command:
        """The command that, held for `duration`, moves the steered point by exactly `shift` (2,).

        A differential base drives an arc, and turns by 2 atan(left / (2 offset + forward)) on it.
        """
        if self.kind == "holonomic":
            return self.base_velocity(heading, shift / duration)
        forward, left = map(float, shift @ rotation(heading))
        half_turn = math.atan2(left, 2 * self.offset + forward)
        half_turn = (half_turn + math.pi / 2) % math.pi - math.pi / 2
        chord = forward * math.cos(half_turn) + left * math.sin(half_turn)
        return Command(chord / _sinc(half_turn) / duration, 0.0, 2 * half_turn / duration)

    def drive(self, heading: float, command: Command, duration: float) -> tuple[Array, float]:
        """The steered point's shift (2,) and the new heading after holding `command`."""
        turn = command.turn_rate * duration
        after = heading + turn
        chord = rotation(heading + turn / 2) @ [command.forward, command.left] * _sinc(turn / 2)
        return chord * duration + self.lever(after) - self.lever(heading), after

    def allowed_share(self, command: Command) -> float:
        """The largest share of `command`, up to 1, that keeps the speed and turn-rate limits."""
        speed = math.hypot(command.forward, command.left)
        return 1 / max(1.0, speed / self.max_speed, abs(command.turn_rate) / self.max_turn_rate)

    def limit(self, command: Command) -> Command:
        """What the base can do of `command`. All of it is scaled alike, to keep the direction."""
        if self.kind == "differential":
            command = Command(command.forward, 0.0, command.turn_rate)
        share = self.allowed_share(command)
        return Command(share * command.forward, share * command.left, share * command.turn_rate)


def _sinc(angle: float) -> float:
    return math.sin(angle) / angle if angle else 1.0
