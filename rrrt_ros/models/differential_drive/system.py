"""The motion of a robot with two driven wheels."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rrrt_ros.arrays import Array, Points, as_number, store
from rrrt_ros.models.differential_drive.poses import YAW, X, Y, wrap
from rrrt_ros.models.motion_model import MotionModel

SPEED, TURN_RATE = 3, 4
POSE, VELOCITY = slice(0, 3), slice(3, 5)

_MISS_TIME = 0.5  # s: the correlation time of the command error

# Gauss-Legendre quadrature over one step: the shares of the step, and their weights.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
# What the velocity at the step's start and that at its end add to the velocity at each node, and
# to its integral.
_BLEND = np.array([1 - _NODES, _NODES])
_INTEGRAL = np.array([_NODES - _NODES**2 / 2, _NODES**2 / 2])


@dataclass(frozen=True, eq=False)
class DifferentialDrive(MotionModel):
    """State (x, y, yaw, v, ω) of the axle's centre; the input u is the commanded (v, ω).

    In one step, (v, ω) changes by clip(response (u - (v, ω)), ±acceleration dt), at a constant
    rate, and the pose is its integral. The yaw is continuous: only `difference` wraps it.

    Args:
        dt: The duration of a step, in s.
        max_speed: Forwards, in m/s.
        max_turn_rate: In rad/s.
        max_accel: In m/s², for speeding up and for braking.
        max_turn_accel: In rad/s².
        max_reverse_speed: In m/s. With 0 the robot never reverses.
        lag: The time by which the base trails a command, delay included, in s.
        command_error: The sigma of the share by which the base misses a command, for about half
            a second at a time. A larger one gives slower plans with wider margins.

    Raises:
        InputError: If an argument is out of range.
    """

    dt: float
    max_speed: float
    max_turn_rate: float
    max_accel: float
    max_turn_accel: float
    max_reverse_speed: float = 0.0
    lag: float = 0.15
    command_error: float = 0.05

    position = (X, Y)

    def __post_init__(self) -> None:
        limits = ("max_speed", "max_turn_rate", "max_accel", "max_turn_accel")
        store(self, **{name: as_number(getattr(self, name), name, above=0) for name in limits})
        reverse = as_number(self.max_reverse_speed, "max_reverse_speed", at_least=0)
        store(
            self,
            dt=as_number(self.dt, "dt", above=0, at_least=1e-3, at_most=1),
            max_reverse_speed=reverse,
            lag=as_number(self.lag, "lag", at_least=0, at_most=5),
            command_error=as_number(self.command_error, "command_error", at_least=0, at_most=0.5),
            input_bounds=np.array(
                [[-reverse, self.max_speed], [-self.max_turn_rate, self.max_turn_rate]]
            ),
        )

    @property
    def state_size(self) -> int:
        """Five."""
        return 5

    @cached_property
    def response(self) -> float:
        """The share of the gap between command and velocity that one step closes."""
        return -math.expm1(-self.dt / self.lag) if self.lag else 1.0

    @cached_property
    def max_change(self) -> Array:
        """The most that (v, ω) can change in one step, (2,)."""
        return np.array([self.max_accel, self.max_turn_accel]) * self.dt

    @cached_property
    def miss_kept(self) -> float:
        """The share of the command error that lasts into the next step."""
        return math.exp(-self.dt / _MISS_TIME)

    def step(self, state: Array, applied: Array) -> Array:
        """The next state, (..., 5), under the command `applied`, (..., 2)."""
        velocity = state[..., VELOCITY]
        change = np.maximum(self.response * (applied - velocity), -self.max_change)
        return self.advance(state, velocity + np.minimum(change, self.max_change), self.dt)

    def advance(self, state: Array, velocity: Array, duration: Array | float) -> Array:
        """The state after `duration` s in which (v, ω) changes steadily to `velocity`, (..., 2)."""
        turn = (state[..., TURN_RATE] + velocity[..., 1]) * (duration / 2)
        ends = np.empty((*turn.shape, 4))
        ends[..., :2], ends[..., 2:] = state[..., VELOCITY], velocity
        shift = _shift(state[..., YAW], ends, np.asarray(duration)[..., None])
        after = np.empty((*turn.shape, 5))
        after[..., X], after[..., Y] = state[..., X] + shift.real, state[..., Y] + shift.imag
        after[..., YAW], after[..., VELOCITY] = state[..., YAW] + turn, velocity
        return after

    def part_way(self, state: Array, velocity: Array, share: Array | float) -> Array:
        """The state at a (...,) `share` of a step that ends with `velocity`, (..., 2)."""
        change = np.asarray(share)[..., None] * (velocity - state[..., VELOCITY])
        return self.advance(state, state[..., VELOCITY] + change, share * self.dt)

    def rollout(self, pose: Array, velocities: Array) -> Array:
        """The (..., H + 1, 5) states from a (..., 3) pose through (..., H + 1, 2) velocities."""
        states = np.zeros((*velocities.shape[:-1], 5))
        states[..., VELOCITY], states[..., 0, POSE] = velocities, pose
        ends = np.concatenate([velocities[..., :-1, :], velocities[..., 1:, :]], axis=-1)
        states[..., 1:, YAW] = (ends[..., 1] + ends[..., 3]) * (self.dt / 2)
        states[..., YAW] = states[..., YAW].cumsum(axis=-1)
        shifts = _shift(states[..., :-1, YAW], ends, self.dt)
        states[..., 1:, X], states[..., 1:, Y] = shifts.real, shifts.imag
        states[..., :YAW] = states[..., :YAW].cumsum(axis=-2)
        return states

    def inputs_for(self, velocities: Array) -> Array:
        """The (..., H, 2) commands that give (..., H + 1, 2) velocities. Limits are not checked."""
        before = velocities[..., :-1, :]
        return before + (velocities[..., 1:, :] - before) / self.response

    def jacobians(self, state: Array, applied: Array) -> tuple[Array, Array]:
        """The derivatives of `step`, (..., 5, 5) and (..., 5, 2), within the accelerations."""
        start = state[..., VELOCITY]
        ends = np.stack(np.broadcast_arrays(start, start + self.response * (applied - start)), -1)
        dt, blend = self.dt, np.array([[1, 0], [1 - self.response, self.response]])
        heading = np.exp(1j * (state[..., YAW, None] + ends[..., 1, :] @ _INTEGRAL * dt))
        sideways = 1j * heading * (ends[..., 0, :] @ _BLEND)
        # The columns are (x, y, yaw, v, ω, commanded v, commanded ω); rows x and y are complex.
        shift = np.zeros((*ends.shape[:-2], 7), complex)
        shift[..., YAW] = sideways @ _WEIGHTS * dt
        shift[..., SPEED::2] = heading @ ((_BLEND * _WEIGHTS).T @ blend * dt)
        shift[..., TURN_RATE::2] = sideways @ ((_INTEGRAL * _WEIGHTS).T @ blend * dt**2)
        both = np.zeros((*ends.shape[:-2], 5, 7))
        both[..., X, :], both[..., Y, :] = shift.real, shift.imag
        both[..., POSE, POSE] += np.eye(3)
        both[..., YAW, TURN_RATE::2] = blend.sum(axis=0) * dt / 2
        both[..., SPEED, SPEED::2] = both[..., TURN_RATE, TURN_RATE::2] = blend[1]
        return both[..., :5], both[..., 5:]

    def miss(self, applied: Array) -> Array:
        """The sigmas, (..., 2), by which the base misses (..., 2) commands."""
        speed, turn_rate = applied[..., 0], applied[..., 1]
        return self.command_error * np.stack([np.abs(speed), np.hypot(speed, turn_rate)], axis=-1)

    def noise(self, state: Array, applied: Array) -> Array:
        """White noise, (..., 5, 5), that adds up to no less than the lasting command error."""
        effect = self.jacobians(state, applied)[1] * self.miss(applied)[..., None, :]
        return effect @ effect.swapaxes(-1, -2) * (1 + self.miss_kept) / (1 - self.miss_kept)

    def braking_input(self, states: Array) -> Array:
        """Zero. A command beyond zero would stop sooner, but drives a late base backwards."""
        return np.zeros((*states.shape[:-1], 2))

    def forwards_only(self) -> DifferentialDrive:
        """With a `max_reverse_speed` of 0."""
        return replace(self, max_reverse_speed=0.0) if self.max_reverse_speed else self

    def difference(self, states: Array, others: Array) -> Array:
        """`states` - `others`, (..., 5), with the yaw wrapped to ±π."""
        difference = states - others
        difference[..., YAW] = wrap(difference[..., YAW])
        return difference

    def poses(self, states: Array) -> Array:
        """The (..., 3) poses, (x, y, yaw), of states."""
        return states[..., POSE]


def _shift(yaw: Array, ends: Array, duration: Array | float) -> Points:
    """The move x + iy, for (..., 4) values of (v, ω) at a step's start and at its end."""
    heading = np.exp(1j * (yaw[..., None] + ends[..., 1::2] @ _INTEGRAL * duration))
    return np.asarray(heading * (ends[..., ::2] @ _BLEND * duration) @ _WEIGHTS, complex)
