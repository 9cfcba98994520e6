"""The robot's base: what it makes of a velocity command."""

from __future__ import annotations

import math
from dataclasses import dataclass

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
        if self.kind not in BASE_KINDS:
            raise InputError(f"kind must be holonomic or differential, not {self.kind!r}")
        if self.kind == "differential" and not 0 < self.offset < math.inf:
            raise InputError("offset must be above 0 on a differential base: try 0.15 (metres)")
        if self.kind == "holonomic" and self.offset != 0:
            raise InputError("offset is for a differential base only: remove it")
        for name in ("max_speed", "max_turn_rate"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above 0, not {getattr(self, name):g}")
