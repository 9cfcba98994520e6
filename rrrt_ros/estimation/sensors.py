"""Sensors: z = h(x) + v, with v ~ N(bias, noise)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import (
    Array,
    Mask,
    as_array,
    as_covariance,
    as_number,
    largest_sigma,
    norm,
    unit,
)
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.models.linear.system import LinearSystem

_SURELY = 3.0  # sigmas inside a beacon's range from which its silence is a fault


class Sensor(ABC):
    """A sensor that reads `size` numbers of a state of `state_size`, `rate` times a second.

    Args:
        kind: The sensor's type in a scenario file, which decides its message type.
        shape: (size, state_size).
        noise: The reading's covariance: a variance, a diagonal or a matrix.
        bias: (size,) known mean of its error; None is zero.
        rate: In Hz. With None it reads once a step.
        topic: Where the nodes find it; None is sensors/<kind>.

    Raises:
        InputError: If an argument has the wrong shape, or `noise` is not positive definite.
    """

    def __init__(
        self,
        kind: str,
        shape: tuple[int, int],
        noise: ArrayLike,
        bias: ArrayLike | None,
        rate: float | None,
        topic: str | None,
    ) -> None:
        self.kind = kind
        self.size, self.state_size = shape
        self.noise = as_covariance(noise, self.size, "noise", definite=True)
        if self.size == 1 and isinstance(bias, int | float):
            bias = [bias]
        self.bias = as_array(np.zeros(self.size) if bias is None else bias, (self.size,), "bias")
        self.rate = None if rate is None else as_number(rate, "rate", at_least=1e-6)
        self.topic = topic

    @abstractmethod
    def expected(self, states: Array) -> Array:
        """The mean reading h(x) + bias, (..., size), of (..., n) states."""

    @abstractmethod
    def jacobian(self, states: Array) -> Array:
        """The derivative of h at (..., n) states: (..., size, n), or (size, n) if constant."""

    @abstractmethod
    def most_information(self) -> Array:
        """An (n, n) matrix that Hᵀ R⁻¹ H exceeds nowhere."""

    def difference(self, readings: Array, others: Array) -> Array:
        """`readings` - `others`, (..., size), with any angle wrapped."""
        return readings - others

    def leeway(self, states: Array) -> Array:
        """How many metres the robot may be from (..., n) states with a reading still assured."""
        return np.full(states.shape[:-1], np.inf)

    def sees(self, states: Array) -> Mask:
        """Whether the sensor gives a reading at all in (..., n) states."""
        return np.ones(states.shape[:-1], bool)

    def surely_sees(self, belief: Belief) -> Mask:
        """Whether a reading is to be expected, (...,), so that silence is a fault."""
        return self.sees(belief.mean)

    def period(self, dt: float) -> int:
        """The number of steps in which planning may count on one reading."""
        return 1 if self.rate is None else max(1, math.ceil(1 / (self.rate * dt) - 1e-9))


class LinearSensor(Sensor):
    """h(x) = C x, for a (p, n) matrix `C`. The other arguments are those of `Sensor`."""

    def __init__(
        self,
        C: ArrayLike,
        noise: ArrayLike,
        bias: ArrayLike | None = None,
        rate: float | None = None,
        topic: str | None = None,
        kind: str = "linear",
    ) -> None:
        self.C = as_array(C, (None, None), "C")
        super().__init__(kind, (len(self.C), self.C.shape[1]), noise, bias, rate, topic)

    def expected(self, states: Array) -> Array:
        """C x + bias."""
        return states @ self.C.T + self.bias

    def jacobian(self, states: Array) -> Array:
        """C."""
        return self.C

    def most_information(self) -> Array:
        """Cᵀ R⁻¹ C."""
        return self.C.T @ np.linalg.solve(self.noise, self.C)


class RangeSensor(Sensor):
    """h(x) = ‖position - beacon‖, heard up to `max_range` metres from the (2,) `beacon`.

    `noise` is in m² and `bias` in m; `rate` and `topic` are those of `Sensor`.
    """

    def __init__(
        self,
        system: LinearSystem,
        beacon: ArrayLike,
        noise: ArrayLike,
        max_range: float = math.inf,
        bias: ArrayLike | None = None,
        rate: float | None = None,
        topic: str | None = None,
    ) -> None:
        super().__init__("range", (1, system.state_size), noise, bias, rate, topic)
        self.beacon = as_array(beacon, (2,), "beacon")
        self.max_range = as_number(max_range, "max_range", above=0, infinite=True)
        self._position, self._pick = system.position, _picker(system, system.position)

    def expected(self, states: Array) -> Array:
        """The range plus the bias."""
        return norm(self._ray(states))[..., None] + self.bias

    def jacobian(self, states: Array) -> Array:
        """The direction from the beacon, which is zero on the beacon itself."""
        return (unit(self._ray(states)) @ self._pick)[..., None, :]

    def most_information(self) -> Array:
        """As if the beacon lay in every direction at once."""
        return self._pick.T @ self._pick / self.noise[0, 0]

    def leeway(self, states: Array) -> Array:
        """To the limit of the range, and less close to the beacon, whose direction is unsure."""
        distance = norm(self._ray(states))
        return np.minimum(self.max_range - distance, 2 * distance)

    def sees(self, states: Array) -> Mask:
        """Whether the beacon is in range."""
        return np.asarray(norm(self._ray(states)) <= self.max_range)

    def surely_sees(self, belief: Belief) -> Mask:
        """Whether the beacon is in range by three sigma."""
        sigma = largest_sigma(self._pick @ belief.covariance @ self._pick.T)
        return np.asarray(norm(self._ray(belief.mean)) + _SURELY * sigma <= self.max_range)

    def _ray(self, states: Array) -> Array:
        return states.take(self._position, axis=-1) - self.beacon


def position_sensor(system: LinearSystem, noise: ArrayLike, **options: Any) -> LinearSensor:
    """A fix of (x, y). `options` are `bias`, `rate` and `topic`."""
    return LinearSensor(_picker(system, system.position), noise, kind="position", **options)


def velocity_sensor(system: LinearSystem, noise: ArrayLike, **options: Any) -> LinearSensor:
    """A reading of the double integrator's (vx, vy). `options` are `bias`, `rate` and `topic`."""
    if system.velocity is None:
        raise InputError("type must be linear, with C: only a double integrator has a velocity")
    return LinearSensor(_picker(system, system.velocity), noise, kind="velocity", **options)


def _picker(system: LinearSystem, indices: tuple[int, int]) -> Array:
    return np.eye(system.state_size)[list(indices)]
