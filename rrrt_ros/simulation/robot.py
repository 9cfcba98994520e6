"""The interface of the true robot in a simulation, with its noise and its sensors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rrrt_ros.arrays import Array, Mask, square_root
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.filter import Readings
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.planning.problem import Problem

_DRAWS = 64  # noise vectors that are drawn ahead, to spare a call for each robot and step


class Robot(ABC):
    """One robot with `state` (n,), or for N generators, N robots with `state` (N, n).

    Each robot's noise comes from its own generator, so it is the same in any batch. The true
    start is drawn from the problem's start belief. A collision does not stop the robot.
    """

    def __init__(self, problem: Problem, rng: Generator | Sequence[Generator]) -> None:
        self._problem = problem
        self._rngs = [rng] if isinstance(rng, Generator) else list(rng)
        self._batch = () if isinstance(rng, Generator) else (len(rng),)
        self._normals = np.zeros((len(self._rngs), 0))
        self.state: Array = problem.require_start().mean + self._noise(
            square_root(problem.start_covariance)
        )

    @abstractmethod
    def step(self, u: Array, parked: Mask | bool = False) -> Mask:
        """Move for one step, and return who collided on the way, (...,).

        Args:
            u: (..., m) input, which is clipped to its bounds.
            parked: (...,) who has stopped and is told to stand still.
        """

    def readings(self, step: int) -> Readings:
        """What `read` gives for each sensor that is due at `step`, by its index."""
        sensors, dt = self._problem.sensors, self._problem.system.dt
        return {i: self.read(each) for i, each in enumerate(sensors) if step % each.period(dt) == 0}

    def scan(self, index: int = 0) -> tuple[Array, Array]:
        """The laser's (N,) noisy ranges and their angles, for the robot `index` of a batch."""
        raise InputError("this robot has no laser")

    @property
    def people(self) -> Array:
        """The (..., P, 2) positions of the people around each robot."""
        return np.zeros((*self._batch, 0, 2))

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
