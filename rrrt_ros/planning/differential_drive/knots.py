"""Trajectories as knots, between which v and ω change at a constant rate.

Knots are an (N + 1, 6) array: a state, and the seconds until the next knot.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices, Points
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
        values, jacobians = zip(*groups, strict=True)
        return cls(np.concatenate(values, axis=1), np.concatenate(jacobians, axis=1))


def pairs(knots: Array) -> Array:
    """(N, 12): the two knots of each interval, side by side."""
    return np.concatenate([knots[:-1], knots[1:]], axis=1)


def knot_times(knots: Array) -> Array:
    """The (N + 1,) seconds at which the knots are reached."""
    return running_sum(knots[:-1, DURATION])


def running_sum(steps: Array) -> Array:
    """The (N + 1,) sums of the first 0 to N of (N,) `steps`."""
    sums = np.zeros(len(steps) + 1, steps.dtype)
    steps.cumsum(out=sums[1:])
    return sums


def interpolated(at: Array, times: Array | Indices, values: Array) -> Array:
    """(T, n) `values`, given at (T,) `times`, at other times."""
    return np.array([np.interp(at, times, column) for column in values.T]).T


def from_samples(times: Array, states: Array, interval: float) -> Array:
    """Knots about `interval` seconds apart, interpolated in (T, 5) states at (T,) times."""
    count = max(round(times[-1] / interval), 4)
    knots, seconds = np.empty((count + 1, SIZE)), times[-1] / count
    knots[:, STATE] = interpolated(np.arange(count + 1) * seconds, times, states)
    knots[:, DURATION] = max(seconds, interval / 2)
    return knots


def from_states(states: Array, dt: float, most_steps: int) -> Array:
    """The knots of (H + 1, 5) states `dt` apart: where an acceleration changes, and in between."""
    steps, kinks = np.arange(len(states)), np.ones(len(states), bool)
    changes = states[1:, VELOCITY] - states[:-1, VELOCITY]
    kinks[1:-1] = (np.abs(changes[1:] - changes[:-1]) > 1e-9).any(axis=1)
    steps = steps[(steps - np.maximum.accumulate(kinks * steps)) % most_steps == 0]
    knots = np.full((len(steps), SIZE), dt)
    knots[:, STATE], knots[:-1, DURATION] = states[steps], (steps[1:] - steps[:-1]) * dt
    return knots


def whole_steps(durations: Array, dt: float) -> Indices:
    """Durations of at least `dt` as numbers of steps, rounded so that no knot moves far in time."""
    ends = running_sum(durations) / dt
    ends = np.rint(ends * (math.ceil(ends[-1]) / ends[-1])).astype(np.intp)
    return np.maximum(ends[1:] - ends[:-1], 1)


def driven(limits: Limits, knots: Array) -> tuple[Array, Indices]:
    """The (H + 1, 5) states that the knots' velocities lead to, and the knots' steps among them.

    The durations must be whole steps. Any gap that was left between knots is thus closed. If the
    last knot still moves, the robot coasts to rest, and each of those steps is a knot too.
    """
    system = limits.system
    at = np.rint(knot_times(knots) / system.dt).astype(np.intp)
    velocities = [interpolated(np.arange(at[-1] + 1.0), at, knots[:, VELOCITY])]
    while np.abs(last := velocities[-1][-1:]).max() > RESTING:
        velocities.append(last - (system.response * last).clip(-limits.change, limits.change))
    steps = np.concatenate([at, at[-1] + np.arange(1, len(velocities))])
    return system.rollout(knots[0, POSE], np.concatenate(velocities)), steps


class Intervals:
    """The poses at given shares of each interval, by cubic interpolation between its two knots."""

    def __init__(self, shares: Array) -> None:
        self.shares, onward = shares, shares * shares * (3 - 2 * shares)
        swings = [shares * (1 - shares) ** 2, shares * shares * (shares - 1)]
        # At each share, the weights of the two knots' values, and of their rates times the seconds.
        self._weights = np.array([[1 - onward, onward], swings])

    def poses(self, knots: Array) -> tuple[Points, Array]:
        """The (N, S) positions and yaws."""
        yaws, speeds = knots[:, YAW], knots[:, SPEED]
        values = knots[:, POSE].T
        rates = np.array([speeds * np.cos(yaws), speeds * np.sin(yaws), knots[:, TURN_RATE]])
        ends = np.array([values[:, :-1], values[:, 1:], rates[:, :-1], rates[:, 1:]])
        ends[2:] *= knots[:-1, DURATION]
        x, y, yaw = ends.transpose(1, 2, 0) @ self._weights.reshape(4, -1)
        return x + 1j * y, yaw

    def jacobian(self, knots: Array, sample: Indices, push: Points, twist: Array) -> Array:
        """The (2, 6, N, R) derivatives of R functions of a pose by their interval's two knots.

        Args:
            knots: The trajectory.
            sample: (N, R) indices of the shares at which the functions are taken.
            push: (N, R) gradients by the position.
            twist: (N, R) derivatives by the yaw.
        """
        ends = np.array([knots[:-1].T, knots[1:].T])[..., None]
        (weight, swing), seconds = self._weights.take(sample, axis=2), ends[0, DURATION]
        local, turning = push * np.exp(-1j * ends[:, YAW]) * swing, swing * twist
        jacobian = np.zeros((2, SIZE, *sample.shape))
        jacobian[:, X], jacobian[:, Y] = weight * push.real, weight * push.imag
        jacobian[:, YAW] = weight * twist + seconds * ends[:, SPEED] * local.imag
        jacobian[:, SPEED], jacobian[:, TURN_RATE] = seconds * local.real, seconds * turning
        first, second = ends[:, SPEED] * local.real + ends[:, TURN_RATE] * turning
        jacobian[0, DURATION] = first + second
        return jacobian
