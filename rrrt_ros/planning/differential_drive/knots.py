"""Trajectories as knots, between which v and ω change at a constant rate.

Knots are an (N + 1, 6) array: a state, and the seconds until the next knot.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rrrt_ros.arrays import Array, Indices, Points, as_points
from rrrt_ros.models.differential_drive.poses import YAW, X, Y
from rrrt_ros.models.differential_drive.system import POSE, SPEED, TURN_RATE, VELOCITY
from rrrt_ros.planning.differential_drive.limits import RESTING, Limits

DURATION, SIZE = 5, 6
STATE = slice(0, 5)


class Rows(NamedTuple):
    """R functions of each of N intervals."""

    values: Array
    """(N, R)."""
    jacobian: Array
    """(N, R, 12): by the interval's first knot, then by its second."""

    def moved(self, step: Array) -> Rows:
        """The linear prediction of the rows after an (N + 1, 6) step of the knots."""
        return Rows(self.values + (self.jacobian @ pairs(step)[..., None])[..., 0], self.jacobian)

    @classmethod
    def join(cls, *groups: Rows) -> Rows:
        """The rows of all the groups."""
        return cls(*(np.concatenate(parts, axis=1) for parts in zip(*groups, strict=True)))


def pairs(knots: Array) -> Array:
    """(N, 12): the two knots of each interval, side by side."""
    return np.concatenate([knots[:-1], knots[1:]], axis=1)


def from_samples(times: Array, states: Array, interval: float) -> Array:
    """Knots about `interval` seconds apart, interpolated in (T, 5) states at (T,) times."""
    count = max(round(times[-1] / interval), 4)
    at = np.linspace(0, times[-1], count + 1)
    columns = [np.interp(at, times, column) for column in states.T]
    return np.stack([*columns, np.full(count + 1, max(at[1], interval / 2))], axis=1)


def from_states(states: Array, dt: float, most_steps: int) -> Array:
    """The knots of (H + 1, 5) states `dt` apart: where an acceleration changes, and in between."""
    kinks = np.abs(np.diff(states[:, VELOCITY], 2, axis=0)).max(axis=1, initial=0) > 1e-9
    steps = np.arange(len(states))
    last_kink = np.maximum.accumulate(np.where(np.r_[True, kinks, True][: len(steps)], steps, 0))
    steps = steps[(steps - last_kink) % most_steps == 0]
    return np.c_[states[steps], np.diff(steps, append=steps[-1] + 1) * dt]


def whole_steps(durations: Array, dt: float) -> Indices:
    """Durations of at least `dt` as numbers of steps, rounded so that no knot moves far in time."""
    ends = np.cumsum(durations) / dt
    return np.maximum(
        np.diff(np.round(ends * (np.ceil(ends[-1]) / ends[-1])), prepend=0), 1
    ).astype(np.intp)


def driven(limits: Limits, knots: Array) -> tuple[Array, Indices]:
    """The (H + 1, 5) states that the knots' velocities lead to, and the knots' steps among them.

    The durations must be whole steps. Any gap that was left between knots is thus closed. If the
    last knot still moves, the robot coasts to rest, and each of those steps is a knot too.
    """
    system = limits.system
    at = np.r_[0, np.cumsum(np.round(knots[:-1, DURATION] / system.dt))].astype(np.intp)
    steps = np.arange(at[-1] + 1)
    velocities = [np.stack([np.interp(steps, at, knots[:, k]) for k in (SPEED, TURN_RATE)], axis=1)]
    while np.abs(velocities[-1][-1]).max() > RESTING:
        change = np.clip(system.response * velocities[-1][-1:], -limits.change, limits.change)
        velocities.append(velocities[-1][-1:] - change)
    coasting = at[-1] + np.arange(1, len(velocities))
    return system.rollout(knots[0, POSE], np.concatenate(velocities)), np.r_[at, coasting]


class Intervals:
    """The poses at given shares of each interval, by cubic interpolation between its two knots."""

    def __init__(self, shares: Array) -> None:
        self.shares = shares
        self._onward = shares * shares * (3 - 2 * shares)
        self._leave, self._arrive = shares * (1 - shares) ** 2, shares * shares * (shares - 1)

    def poses(self, knots: Array) -> tuple[Points, Array]:
        """The (N, S) positions and yaws."""
        velocity = knots[:, SPEED] * np.exp(1j * knots[:, YAW])
        seconds = knots[:-1, DURATION, None]

        def cubic(values: NDArray[Any], rates: NDArray[Any]) -> NDArray[Any]:
            swing = rates[:-1, None] * self._leave + rates[1:, None] * self._arrive
            rise = (values[1:] - values[:-1])[:, None]
            return values[:-1, None] + rise * self._onward + seconds * swing

        return cubic(as_points(knots), velocity), cubic(knots[:, YAW], knots[:, TURN_RATE])

    def jacobian(self, knots: Array, sample: Indices, push: Points, twist: Array) -> Array:
        """The (N, R, 12) derivatives of R functions of a pose by their interval's two knots.

        Args:
            knots: The trajectory.
            sample: (N, R) indices of the shares at which the functions are taken.
            push: (N, R) gradients by the position.
            twist: (N, R) derivatives by the yaw.
        """
        jacobian = np.zeros((*sample.shape, 2 * SIZE))
        heading, seconds = np.exp(-1j * knots[:, YAW, None]), knots[:-1, DURATION, None]
        onward = self._onward[sample]
        for first, ends, weight, swing in (
            (0, slice(None, -1), 1 - onward, self._leave[sample]),
            (SIZE, slice(1, None), onward, self._arrive[sample]),
        ):
            local = push * heading[ends] * swing
            speed, turn_rate = knots[ends, SPEED, None], knots[ends, TURN_RATE, None]
            jacobian[..., first + X], jacobian[..., first + Y] = (
                weight * push.real,
                weight * push.imag,
            )
            jacobian[..., first + YAW] = weight * twist + seconds * speed * local.imag
            jacobian[..., first + SPEED] = seconds * local.real
            jacobian[..., first + TURN_RATE] = seconds * swing * twist
            jacobian[..., DURATION] += speed * local.real + turn_rate * swing * twist
        return jacobian
