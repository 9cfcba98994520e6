"""The robot's base: what it makes of a velocity command."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rrrt_ros.arrays import as_choice, as_number
from rrrt_ros.errors import InputError

BASE_KINDS = ("holonomic", "differential")


@dataclass(frozen=True)
class Base:
    """A `cmd_vel` base, with limits on the command in m/s and rad/s.

    A differential base cannot move sideways, but a point `offset` metres ahead of its axle can.
    That point is the one that is planned for and steered.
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
