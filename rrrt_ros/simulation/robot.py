"""A simulated robot: the paper's noisy plant and sensors, equation (1), and its true collisions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rrrt_ros.arrays import Array, Mask, norm, square_root
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.planning.problem import Problem
from rrrt_ros.world.world import World

_DRAWS = 64  # noise vectors that are drawn ahead, to spare a call for each robot and step
_CONTACT = 1e-4  # metres: the finest piece of a path that is searched for a collision


class Robot:
    """One robot with `state` (n,), or for N generators, N robots with `state` (N, n).

    Each robot's noise comes from its own generator, so it is the same in any batch. The true
    start is drawn from the problem's start belief. A collision does not stop the robot.
    """

    def __init__(self, problem: Problem, rng: Generator | Sequence[Generator]) -> None:
        self._problem = problem
        self._rngs = [rng] if isinstance(rng, Generator) else list(rng)
        self._batch = () if isinstance(rng, Generator) else (len(rng),)
        self._normals = np.zeros((len(self._rngs), 0))
        self._process_root = square_root(problem.system.process_noise)
        self.state: Array = problem.start.mean + self._noise(square_root(problem.start.covariance))

    def step(self, u: Array) -> Mask:
        """Move to A x + B u + w, with `u` (..., m) saturated. Returns who collided on the way."""
        system = self._problem.system
        u = system.clip(u)
        before = system.positions(self.state)
        self.state = system.step(self.state, u) + self._noise(self._process_root)
        bend = 0.0 if system.velocity is None else u * system.dt**2 / 2
        after = system.positions(self.state)
        return collides(self._problem.world, self._problem.robot_radius, before, after, bend)

    def read(self, sensor: Sensor) -> tuple[Array, Mask]:
        """A noisy, biased reading (..., p), and who is within the sensor's range to get it."""
        reading = sensor.expected(self.state) + self._noise(square_root(sensor.noise))
        return reading, sensor.sees(self.state)

    def _noise(self, root: Array) -> Array:
        size = len(root)
        if self._normals.shape[1] < size:
            self._normals = np.array([rng.standard_normal(_DRAWS * size) for rng in self._rngs])
        normals, self._normals = self._normals[:, :size], self._normals[:, size:]
        return normals.reshape(*self._batch, size) @ root.T


def collides(
    world: World, radius: float, start: Array, end: Array, bend: Array | float = 0.0
) -> Mask:
    """Whether a disc touches anything forbidden between `start` and `end` (..., 2), as (...,).

    Its centre follows p(s) = start + s (end - start) - s (1 - s) bend for s in [0, 1], where
    `bend` is a dt^2 / 2 under a constant acceleration a. A piece of the path is clear if its
    midpoint has more room than half its length. The others are halved, so no wall is too thin.
    """
    origin, chord = start.reshape(-1, 2), (end - start).reshape(-1, 2)
    bow = np.broadcast_to(bend, start.shape).reshape(-1, 2)
    length = norm(chord) + norm(bow)
    hit = np.zeros(len(origin), dtype=bool)
    path, middle, half = np.arange(len(origin)), np.full(len(origin), 0.5), 0.5
    while path.size:
        s = middle[:, None]
        room = _room(world, radius, origin[path] + s * chord[path] - s * (1 - s) * bow[path])
        hit[path[room <= 0]] = True
        reach = half * length[path]
        unsure = ~hit[path] & (room < reach) & (reach > _CONTACT)
        half /= 2
        path = np.tile(path[unsure], 2)
        middle = np.concatenate([middle[unsure] - half, middle[unsure] + half])
    return hit.reshape(start.shape[:-1])


def _room(world: World, radius: float, points: Array) -> Array:
    """How far discs at (N, 2) points can move untouched, also under a steep user's constraint."""
    rooms = [field(points) - radius / (field.lipschitz or 1.0) for field in world.fields]
    return np.stack(rooms).min(axis=0)
