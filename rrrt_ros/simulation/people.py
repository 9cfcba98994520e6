"""Simulated people, who walk straight on until something is in their way."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from rrrt_ros.arrays import Array, bounding_box, norm
from rrrt_ros.errors import InputError
from rrrt_ros.world.unmapped import PERSON_RADIUS
from rrrt_ros.world.world import World

_SPEED = 0.7  # m/s
_PERSONAL_SPACE = 0.6  # m that they keep from the robot
_AROUND = 3.0  # m beyond the start and the goal, within which they stay
_CANDIDATES = 4096


class People:
    """Discs that walk near the robot's trip. They never step towards a robot that is close.

    Args:
        count: How many.
        world: What they do not walk through.
        places: (N, 2) the robot's start, and its goal if it has one, in m.
        robot_radius: That of a disc about the robot's position which holds it, in m.
        rng: Draws where they start, and each new direction.

    Attributes:
        positions: (count, 2) in m.

    Raises:
        InputError: If there is no room for them.
    """

    def __init__(
        self, count: int, world: World, places: Array, robot_radius: float, rng: Generator
    ) -> None:
        self._world, self._rng = world.visible, rng
        self._closest = robot_radius + PERSON_RADIUS + _PERSONAL_SPACE
        box = bounding_box(places) + _AROUND * np.array([-1, 1])
        self._low, self._high = np.clip(box.T, *world.enclosure.T)
        candidates = rng.uniform(self._low, self._high, (_CANDIDATES, 2))
        free = self._world.distance(candidates) > PERSON_RADIUS
        free &= norm(candidates - places[0]) > self._closest
        if free.sum() < count:
            raise InputError(f"simulation.people: there is no room for {count} near the start")
        self.positions: Array = candidates[free][:count]
        self._headings = rng.uniform(0, math.tau, count)

    def walk(self, seconds: float, robot: Array) -> None:
        """Move on, with the robot at the (2,) position. Whoever cannot, turns instead."""
        directions = np.c_[np.cos(self._headings), np.sin(self._headings)]
        ahead = self.positions + _SPEED * seconds * directions
        free = self._world.distance(ahead) > PERSON_RADIUS
        free &= ((ahead >= self._low) & (ahead <= self._high)).all(axis=1)
        free &= norm(ahead - robot) >= np.minimum(norm(self.positions - robot), self._closest)
        self.positions = np.where(free[:, None], ahead, self.positions)
        self._headings = np.where(free, self._headings, self._rng.uniform(0, math.tau, len(free)))
