"""The robot's motion: x' = A x + B u + w, with w ~ N(process_bias, process_noise)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import orth

from rrrt_ros.arrays import Array, Indices, as_array, as_covariance, as_number, store
from rrrt_ros.errors import InputError
from rrrt_ros.models.motion_model import MotionModel

_STOPS = frozenset([*range(24), 28, 32, 40, 48, 64, 96, 128])  # steps


@dataclass(frozen=True, eq=False, init=False)
class LinearSystem(MotionModel):
    """A controllable linear system with n states and m inputs, sampled every `dt` seconds.

    `position` holds the indices of the x and y states. `input_bounds` (m, 2) and `state_bounds`
    (n, 2) hold a lower and an upper limit in each row. `velocity` and `max_speed` belong to the
    double integrator. Limits on the state bind the plan, not the noisy robot.
    """

    A: Array
    B: Array
    dt: float
    process_noise: Array
    position: tuple[int, int]
    input_bounds: Array
    process_bias: Array
    state_bounds: Array | None
    velocity: tuple[int, int] | None
    max_speed: float
    if TYPE_CHECKING:  # they are no fields
        _position: Indices
        _drift: Array  # m/s²

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        dt: float,
        process_noise: ArrayLike,
        position: ArrayLike,
        input_bounds: ArrayLike,
        process_bias: ArrayLike | None = None,
        state_bounds: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        max_speed: float = math.inf,
    ) -> None:
        n = len(as_array(A, (None, None), "A"))
        bias = np.zeros(n) if process_bias is None else process_bias
        store(self, A=as_array(A, (n, n), "A"), B=as_array(B, (n, None), "B"))
        store(
            self,
            dt=_as_dt(dt),
            process_noise=as_covariance(process_noise, n, "process_noise"),
            position=_index_pair(position, n, "position"),
            input_bounds=_limits(input_bounds, self.B.shape[1], "input_bounds", infinite=False),
            process_bias=as_array(bias, (n,), "process_bias"),
            state_bounds=None if state_bounds is None else _limits(state_bounds, n, "state_bounds"),
            velocity=None if velocity is None else _index_pair(velocity, n, "velocity"),
            max_speed=as_number(max_speed, "max_speed", above=0, infinite=True),
        )
        store(self, _position=np.array(self.position))
        if self.velocity is not None:
            store(self, _drift=self.process_bias[list(self.velocity)] / self.dt)
        if (reached := _controllable_size(self.A, self.B)) < n:
            raise InputError(
                f"A and B must be controllable, but the system is not controllable: the inputs "
                f"steer only {reached} of its {n} state dimensions"
            )

    @property
    def state_size(self) -> int:
        """The number of states, n."""
        return len(self.A)

    def positions(self, states: Array) -> Array:
        """The (..., 2) positions of states."""
        return states.take(self._position, -1)

    def at_rest(self, position: ArrayLike) -> Array:
        """The (..., n) states at (..., 2) positions, with every other coordinate zero."""
        position = np.asarray(position, float)
        states = np.zeros((*position.shape[:-1], self.state_size))
        states[..., self._position] = position
        return states

    def step(self, state: Array, applied: Array) -> Array:
        """The mean of the next state, (..., n), under the input `applied`, (..., m)."""
        return state @ self.A.T + applied @ self.B.T + self.process_bias

    def jacobians(self, state: Array, applied: Array) -> tuple[Array, Array]:
        """A and B."""
        return self.A, self.B

    def noise(self, state: Array, applied: Array) -> Array:
        """`process_noise`."""
        return self.process_noise

    def bend(self, states: Array, inputs: Array) -> Array:
        """The acceleration times dt² / 2 during a step, (..., 2), in m.

        At a share s of the step, the position is s (1 - s) times this behind the straight line. A
        double integrator moves on that parabola. Other systems are taken to move straight.
        """
        if self.velocity is None:
            return np.zeros((*states.shape[:-1], 2))
        return (inputs + self._drift) * (self.dt**2 / 2)

    def braking_input(self, states: Array) -> Array:
        """The first input, (..., m), of the quickest stop from (..., n) states within the limits.

        At rest, this is the input that holds the robot against its drift.
        """
        gains, offsets = self._braking_laws
        options = np.einsum("kmn,...n->...km", gains, states) + offsets
        allowed = (self.clip(options) == options).all(axis=-1)
        allowed[..., -1] = True
        quickest = np.asarray(allowed.argmax(axis=-1))[..., None, None]
        return self.clip(np.take_along_axis(options, quickest, axis=-2)[..., 0, :])

    def parked_input(self, states: Array) -> Array:
        """A double integrator's is zero, so that the filter can follow one that is pushed.

        Other systems, and any with a drift, may need their brakes to stay where they are.
        """
        if self.velocity is not None and not self.process_bias.any():
            return np.zeros((*states.shape[:-1], self.input_size))
        return self.braking_input(states)

    @cached_property
    def _braking_laws(self) -> tuple[Array, Array]:
        """Laws u = gain x + offset that begin the least-energy stops, in ever more steps.

        After k inputs, one more must leave the state unchanged: (A - I) x(k) + B u(k) + bias = 0.
        """
        n, m = self.B.shape
        change = self.A - np.eye(n)
        coasting = np.c_[np.eye(n), np.zeros(n)]  # x(k) without inputs, from (x(0), 1)
        bias = np.c_[np.zeros((n, n)), self.process_bias]
        response, effect, laws = change @ self.B, self.B, []
        for steps in range(max(_STOPS) + 1):
            if steps in _STOPS:
                drift = change @ coasting + bias
                solution = np.linalg.lstsq(effect, -drift, rcond=None)[0]
                if np.abs(effect @ solution + drift).max() <= 1e-9 * (1 + np.abs(drift).max()):
                    laws.append(solution[:m])
            if np.abs(coasting).max() > 1e9:
                break
            effect, response = np.c_[response, effect], self.A @ response
            coasting = self.A @ coasting + bias
        stacked = np.array(laws or [solution[:m]])
        return stacked[..., :n], stacked[..., n]


def double_integrator(
    dt: float,
    max_accel: float,
    max_speed: float,
    process_noise: ArrayLike,
    process_bias: ArrayLike | None = None,
) -> LinearSystem:
    """A point mass with state (x, vx, y, vy) and input (ax, ay).

    `max_accel` limits each axis, in m/s², and `max_speed` the norm of the plan's velocity, in m/s.
    """
    dt = _as_dt(dt)
    max_accel = as_number(max_accel, "max_accel", above=0)
    return LinearSystem(
        A=np.kron(np.eye(2), [[1, dt], [0, 1]]),
        B=np.kron(np.eye(2), [[dt * dt / 2], [dt]]),
        dt=dt,
        process_noise=process_noise,
        position=(0, 2),
        input_bounds=[[-max_accel, max_accel]] * 2,
        process_bias=process_bias,
        velocity=(1, 3),
        max_speed=as_number(max_speed, "max_speed", above=0),
    )


def _as_dt(dt: float) -> float:
    return as_number(dt, "dt", above=0, at_least=1e-4, at_most=1e3)


def _index_pair(value: ArrayLike, size: int, name: str) -> tuple[int, int]:
    first, second = as_array(value, (2,), name)
    if first == second or not {first, second} <= set(range(size)):
        raise InputError(f"{name} must be two different state indices from 0 to {size - 1}")
    return int(first), int(second)


def _limits(value: ArrayLike, size: int, name: str, *, infinite: bool = True) -> Array:
    limits = as_array(value, (size, 2), name, infinite=infinite)
    if (limits[:, 0] >= limits[:, 1]).any():
        raise InputError(f"{name} must be rows of [low, high], with low below high")
    return limits


def _controllable_size(A: Array, B: Array) -> int:
    """The dimension of span(B, AB, A²B, ...), orthonormalised as it grows to keep its rank."""
    basis = orth(B, rcond=1e-10)
    for _ in range(len(A)):
        if 0 < basis.shape[1] < len(A):
            basis = orth(np.c_[basis, A @ basis / max(np.abs(A).max(), 1e-100)], rcond=1e-10)
    return int(basis.shape[1])
