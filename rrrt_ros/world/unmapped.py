"""What a simulated robot meets, and its planner is not told."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rrrt_ros.arrays import as_count, store
from rrrt_ros.errors import InputError
from rrrt_ros.world.shapes import Box, Circle, Polygon, Shape

PERSON_RADIUS = 0.22
"""Of the disc that a simulated person is, in m."""

_MOST_PEOPLE = 100


@dataclass(frozen=True, eq=False)
class Simulation:
    """What only the simulator knows, and only a laser can show.

    Args:
        unmapped: Circles, boxes and polygons that the world lacks.
        people: How many people walk about.

    Raises:
        InputError: If an argument has the wrong type or is out of range.
    """

    unmapped: Sequence[Shape] = ()
    people: int = 0

    def __post_init__(self) -> None:
        store(self, unmapped=tuple(self.unmapped), people=as_count(self.people, "people"))
        if not all(type(shape) in (Circle, Box, Polygon) for shape in self.unmapped):
            raise InputError("unmapped must be a list of Circle, Box and Polygon objects")
        if self.people > _MOST_PEOPLE:
            raise InputError(f"people must be at most {_MOST_PEOPLE}, not {self.people}")

    def __bool__(self) -> bool:
        return bool(self.unmapped or self.people)
