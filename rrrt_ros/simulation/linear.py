"""The true robot of a linear system: the paper's equation (1), and its collisions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rrrt_ros.arrays import Array, Mask, norm, square_root
from rrrt_ros.planning.problem import Problem
from rrrt_ros.simulation.robot import Robot
from rrrt_ros.world.world import World

_CONTACT = 1e-4  # metres: the finest piece of a path that is searched for a collision


class LinearRobot(Robot):
    """A disc that moves to A x + B u + w. The noise w is that of motion: parked, it has none."""

    def __init__(self, problem: Problem, rng: Generator | Sequence[Generator]) -> None:
        super().__init__(problem, rng)
        self._system = problem.linear_system
        self._process_root = square_root(self._system.process_noise)

    def step(self, u: Array, parked: Mask | bool = False) -> Mask:
        """A parked robot comes to rest where it is, and collides with nothing."""
        problem, system = self._problem, self._system
        u, before = system.clip(u), system.positions(self.state)
        moved = system.step(self.state, u) + self._noise(self._process_root)
        self.state = np.where(np.expand_dims(parked, -1), system.at_rest(before), moved)
        bend = 0.0 if system.velocity is None else u * system.dt**2 / 2
        hit = collides(problem.world, problem.robot_radius, before, system.positions(moved), bend)
        return hit & ~np.asarray(parked)


def collides(
    world: World, radius: float, start: Array, end: Array, bend: Array | float = 0.0
) -> Mask:
    """Whether a disc touches anything forbidden between `start` and `end` (..., 2), as (...,).

    Its centre follows p(s) = start + s (end - start) - s (1 - s) bend for s in [0, 1], where
    `bend` is a dt^2 / 2 under a constant acceleration a. A piece of the path is clear if its
    midpoint has more clearance than half its length. The others are halved, so no wall is too thin.
    """
    origin, chord = start.reshape(-1, 2), (end - start).reshape(-1, 2)
    bow = np.broadcast_to(bend, start.shape).reshape(-1, 2)
    length = norm(chord) + norm(bow)
    hit = np.zeros(len(origin), dtype=bool)
    path, middle, half = np.arange(len(origin)), np.full(len(origin), 0.5), 0.5
    while path.size:
        s = middle[:, None]
        clearance = disc_clearance(
            world, radius, origin[path] + s * chord[path] - s * (1 - s) * bow[path]
        )
        hit[path[clearance <= 0]] = True
        reach = half * length[path]
        unsure = ~hit[path] & (clearance < reach) & (reach > _CONTACT)
        half /= 2
        path = np.tile(path[unsure], 2)
        middle = np.concatenate([middle[unsure] - half, middle[unsure] + half])
    return hit.reshape(start.shape[:-1])


def disc_clearance(world: World, radius: float, points: Array) -> Array:
    """How far discs at (N, 2) points can move untouched, also under a steep user's constraint."""
    each = [field(points) - radius / (field.lipschitz or 1.0) for field in world.fields]
    return np.stack(each).min(axis=0)
