"""What any linear system can do in the plane: its steady motions, top speed and acceleration."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, Indices, Mask, norm
from rrrt_ros.errors import InputError
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.planning.planar_motion import PlanarMotion

_PROBED_STEPS = np.unique(np.round(400 ** (np.arange(61) / 35)).astype(int)).tolist()  # to 28,900
_REACH_STEPS = 32
_COMPASS = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(16) * np.pi / 8])


class LinearMotion(PlanarMotion):
    """Finds the top speed and the acceleration from the system's matrices and limits.

    Args:
        system: The dynamics.
        reserve: The share of the input range that plans leave free, on both sides of `hold`.
        span: The world's size, in m. A system without a speed limit gets one that suits it.

    Attributes:
        hold: (m,) the input that holds the robot still.
        limits: (m, 2) the inputs that a plan may use.
        agile_steps: The duration of a move from rest to rest that just reaches top speed.
    """

    system: LinearSystem

    def __init__(self, system: LinearSystem, reserve: float, span: float) -> None:
        self.system = system
        steady = _steady_motions(system)
        n = system.state_size
        rows = steady[:n].T.copy()
        self._of_position, self._of_velocity, self._at_origin = rows[:2], rows[2:4], rows[4]
        self._to_velocity = np.linalg.pinv(self._of_velocity, rcond=1e-9)
        self.hold = system.clip(steady[n:, 4])
        self.limits = self.hold[:, None] + (1 - reserve) * (
            system.input_bounds - self.hold[:, None]
        )
        self._drift = float(np.abs(system.process_bias).sum()) * (1 + 1 / system.dt)  # m/s
        self.max_speed = system.max_speed + self._drift
        self._powers = [np.eye(n)]  # of A
        self.least_energy = cache(self._least_energy)
        self._set_speed_limits(steady)
        self._probe(span)
        self._set_reach()

    def states(self, positions: Array, velocities: Array | None = None) -> Array:
        """The (..., n) states of steady motion through (..., 2) positions; by default at rest."""
        states = positions @ self._of_position + self._at_origin
        return states if velocities is None else states + velocities @ self._of_velocity

    def velocities(self, states: Array) -> Array:
        """The (..., 2) velocities that (..., n) states carry: zero for a robot with no inertia."""
        return (states - self.states(self.system.positions(states))) @ self._to_velocity

    def resting(self, states: Array) -> Mask:
        """Which of (..., n) states stand still."""
        return np.abs(states - self.states(self.system.positions(states))).max(axis=-1) < 1e-8

    def top_speed(self, directions: Array) -> Array:
        """The speeds, (...,), that can be kept up along (..., 2) unit vectors."""
        return 1 / np.maximum.reduce(directions @ self._slowness, -1, initial=1 / self._speed_cap)

    def earliest_step(self, start: Array, distances: ArrayLike) -> Indices:
        """A step before which no plan from the state `start` gets `distances` metres away."""
        system = self.system
        coasting = norm(self._coasting @ start + self._drifting)
        steps = np.fmax.accumulate(coasting + self._pushed).searchsorted(distances)
        if system.velocity is None:
            return np.asarray(steps)
        speed = math.hypot(*map(start.item, system.velocity)) + self._drift
        stride = max(self.max_speed, speed) * system.dt
        return np.maximum(steps, np.minimum(np.divide(distances, stride), 1e6).astype(np.intp))

    def towards(self, origins: Array, positions: Array, velocities: Array) -> Array:
        """The states of steady motion there."""
        return self.states(positions, velocities)

    def _least_energy(self, steps: int) -> Array | None:
        """The (steps, m, 2n + 1) map from (from, to, 1) to the gentlest inputs that land exactly.

        With R = [A^(k-1) B ... B] and the Gramian R Rᵀ, they are Rᵀ (R Rᵀ)⁻¹ times what coasting
        would miss by. None if `steps` are too few for that, or so many that rounding would show.
        """
        A, B, n = self.system.A, self.system.B, self.system.state_size
        scale = np.diff(self.limits)[:, 0]
        powers = self._powers
        while len(powers) <= steps:
            if np.abs(powers[-1]).max() > 1e5:
                return None
            powers.append(A @ powers[-1])
        responses = np.array(powers[steps - 1 :: -1])
        reach = (responses @ (B * scale)).swapaxes(0, 1).reshape(n, -1)
        rows = np.maximum(np.abs(reach).max(axis=1), 1e-300)
        inverse = np.linalg.pinv(reach / rows[:, None], rcond=1e-7) / rows
        if np.abs(reach @ inverse - np.eye(n)).max() > 1e-9:
            return None
        drift = responses.sum(axis=0) @ (B @ self.hold + self.system.process_bias)
        inputs = (inverse @ np.c_[-powers[steps], np.eye(n), -drift]).reshape(steps, len(scale), -1)
        inputs *= scale[:, None]
        inputs[..., -1] += self.hold
        return inputs

    def _set_speed_limits(self, steady: Array) -> None:
        """Each limit on an input or a state bounds the velocity by a half-plane."""
        system = self.system
        unbounded = np.array([[-np.inf, np.inf]] * system.state_size)
        states = unbounded if system.state_bounds is None else system.state_bounds
        spare = np.concatenate([states, self.limits]) - steady[:, 4:]
        spare[:, 0], spare[:, 1] = np.minimum(spare[:, 0], -1e-9), np.maximum(spare[:, 1], 1e-9)
        use = np.where(np.abs(steady[:, 2:4]) > 1e-9, steady[:, 2:4], 0)
        if self._of_velocity.any():  # with inertia, some input must be left to change the speed
            use[system.state_size :] /= 0.85
        self._slowness = np.concatenate([use / spare[:, :1], use / spare[:, 1:]]).T
        self._speed_cap = min(system.max_speed, 1e9)

    def _probe(self, span: float) -> None:
        """Try ever longer moves from rest to rest, until one reaches top speed or crosses `span`.

        A point mass covers a k (k + 1) dt² / 6 in such a move, at a peak of 1.5 times the mean
        speed. Other systems get the acceleration of the point mass that matches them.
        """
        dt, n = self.system.dt, self.system.state_size
        top = float(np.median(self.top_speed(_COMPASS)))
        spare = np.abs(self.limits - self.hold[:, None])
        spare = np.maximum(spare.min(axis=1), 0.1 * spare.max(axis=1))
        self.agile_steps = 0
        for steps in _PROBED_STEPS:
            if (inputs := self.least_energy(steps)) is not None:
                demand = np.abs(inputs[..., n : 2 * n] @ self._of_position.T) / spare[:, None]
                distance = 1 / float(demand.max())
                self.agile_steps, peak = steps, 1.5 * distance / (steps * dt)
                self.acceleration = 6 * distance / (steps * (steps + 1) * dt * dt)
                if peak >= top or distance >= span / 3:
                    break
        if not self.agile_steps:
            raise InputError("A and B are too near to not controllable: rescale states or inputs")
        if peak < top:
            self._speed_cap = min(self._speed_cap, 1.5 * peak)
        self.speed = float(np.median(self.top_speed(_COMPASS)))

    def _set_reach(self) -> None:
        """Where the robot coasts to in its first steps, and how far its inputs can push it."""
        system, n = self.system, self.system.state_size
        rows, largest = list(system.position), np.abs(system.input_bounds).max(axis=1)
        coasting, pushed = [np.eye(n, n + 1)], [0.0]
        for _ in range(_REACH_STEPS):
            push = np.abs(coasting[-1][rows, :n] @ system.B) @ largest
            if not push.max() < 1e9:
                break
            pushed.append(pushed[-1] + float(norm(push)))
            coasting.append(system.A @ coasting[-1] + np.c_[np.zeros((n, n)), system.process_bias])
        shifts, self._pushed = (np.array(coasting) - coasting[0])[:, rows], np.array(pushed)
        self._coasting, self._drifting = shifts[..., :n].copy(), shifts[..., n].copy()


def _steady_motions(system: LinearSystem) -> Array:
    """The (n + m, 5) map from (position, velocity, 1) to the state and input that keep that up.

    Where the system has no such motion, this is the nearest in least squares.
    """
    n, m = system.B.shape
    pick = np.eye(n + m)[list(system.position)]
    solve = np.linalg.pinv(np.r_[np.c_[system.A - np.eye(n), system.B], pick], rcond=1e-12)
    of_position = solve[:, n:]
    steady = np.c_[
        of_position, solve[:, :n] @ of_position[:n] * system.dt, solve[:, :n] @ -system.process_bias
    ]
    steady[np.abs(steady) < 1e-11] = 0
    steady[list(system.position)] = np.eye(2, 5)
    if system.velocity is not None:
        steady[list(system.velocity)] = np.eye(2, 5, 2)
    return steady
