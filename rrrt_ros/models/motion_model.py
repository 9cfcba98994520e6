"""The interface of a robot's dynamics."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array

_STILL = 0.005  # m/s


class MotionModel(ABC):
    """x(t + 1) = step(x(t), u(t)) + w(t), with zero-mean Gaussian w, every `dt` seconds.

    There are n states and m inputs. Every method takes batches, as (..., n) states and (..., m)
    inputs, and changes none of its arguments. Units are SI.

    Attributes:
        dt: The duration of a step, in s.
        position: The indices of x and y in the state.
        input_bounds: (m, 2) lower and upper limits on the input.
        max_speed: The fastest that a plan may move, in m/s; infinite if there is no limit.
    """

    dt: float
    position: tuple[int, int]
    input_bounds: Array
    max_speed: float

    @property
    @abstractmethod
    def state_size(self) -> int:
        """The number of states, n."""

    @property
    def input_size(self) -> int:
        """The number of inputs, m."""
        return len(self.input_bounds)

    @abstractmethod
    def step(self, state: Array, applied: Array) -> Array:
        """The mean of the next state, (..., n), under the input `applied`."""

    @abstractmethod
    def jacobians(self, state: Array, applied: Array) -> tuple[Array, Array]:
        """The derivatives of `step` by the state, (..., n, n), and by the input, (..., n, m)."""

    @abstractmethod
    def noise(self, state: Array, applied: Array) -> Array:
        """The covariance of w, (..., n, n)."""

    @abstractmethod
    def braking_input(self, states: Array) -> Array:
        """The first input, (..., m), of the quickest stop. At rest, it holds the robot still."""

    def parked_input(self, states: Array) -> Array:
        """The input, (..., m), of a robot that has stopped and is told to stand still."""
        return self.braking_input(states)

    def forwards_only(self) -> MotionModel:
        """The same robot, forbidden to reverse; this very object if that changes nothing."""
        return self

    def difference(self, states: Array, others: Array) -> Array:
        """`states` - `others`, (..., n), with any angle wrapped to ±π."""
        return states - others

    def positions(self, states: Array) -> Array:
        """The (..., 2) positions of states."""
        return states.take(self.position, axis=-1)

    def poses(self, states: Array) -> Array:
        """What places the body: (..., 2) positions, with the yaw as a third if the model has it."""
        return self.positions(states)

    def position_covariance(self, covariances: Array) -> Array:
        """The (..., 2, 2) position blocks of (..., n, n) covariances."""
        return covariances.take(self.position, axis=-1).take(self.position, axis=-2)

    def at_rest(self, position: ArrayLike) -> Array:
        """The (..., n) states at (..., 2) positions, with every other coordinate zero."""
        states: Array = np.asarray(position, float) @ np.eye(self.state_size)[list(self.position)]
        return states

    def clip(self, inputs: Array) -> Array:
        """(..., m) inputs as the actuators apply them."""
        return np.clip(inputs, self.input_bounds[:, 0], self.input_bounds[:, 1])

    def is_still(self, state: Array) -> bool:
        """Whether one (n,) state keeps its pose during a step of braking."""
        shift = self.poses(self.difference(self.step(state, self.braking_input(state)), state))
        return bool(np.linalg.norm(shift) <= _STILL * self.dt)
