"""Exact moves between states: the gentlest inputs, in the fewest steps that the limits allow."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, norm
from rrrt_ros.errors import InputError
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.goal_set import sunflower
from rrrt_ros.planning.linear.motion import LinearMotion
from rrrt_ros.planning.steering import Moves, Steering

DURATIONS = 40
"""The most durations that a move may have. They are spread evenly up to the horizon."""
_PROBES = np.linspace(0, 1, 5)  # where along a move its limits are tried, to choose its duration
_ROUNDING = 1e-9
_AROUND = sunflower(96) * norm(sunflower(96))[:, None] ** 2  # dense near the middle
_AHEAD = np.linspace(0, 1.5, 13)[:, None]  # times the braking distance


class LinearSteering(Steering):
    """Moves of up to `horizon` steps, with inputs within `limits`, (m, 2).

    A move's states and inputs are linear in (from, to, 1). So one matrix for each duration, made
    here, steers a whole batch.
    """

    def __init__(self, motion: LinearMotion, limits: Array, horizon: int, cost: Cost) -> None:
        self.horizon, self._motion = horizon, motion
        self._system, self._hold, self._cost = motion.system, motion.hold, cost
        ladder = np.arange(1, DURATIONS + 1) * horizon // DURATIONS
        self._maps = {
            steps: self._trajectory_map(inputs)
            for steps in np.unique(ladder[ladder > 0]).tolist()
            if (inputs := motion.least_energy(steps)) is not None
        }
        if not self._maps:
            raise InputError(f"A and B are not controllable within {horizon} steps: raise dt")
        self._durations = np.array(list(self._maps))
        self._set_limits(limits)
        probes = [
            trajectory[:, 1 + np.round(_PROBES * (steps - 1)).astype(int)][..., self._limited]
            for steps, trajectory in self._maps.items()
        ]
        self._probes = np.ascontiguousarray(np.transpose(probes, (3, 2, 0, 1)))

    def connect(
        self, sources: Array, targets: Array, beyond: Array | None = None, at_least: int = 0
    ) -> tuple[Indices, Moves]:
        """Which of (E, n) pairs can be joined within the limits, and the moves that join them.

        The limits on the state are widened to hold the state `beyond`, for a robot that is
        already outside them. No move takes fewer steps than `at_least`.
        """
        pairs = _pairs(sources, targets)
        shape = self._probes.shape
        probed = (self._probes.reshape(-1, shape[-1]) @ pairs.T).reshape(*shape[:-1], len(pairs))
        allowed = np.logical_and.reduce(self._allows(probed, beyond))
        allowed[: self._durations.searchsorted(at_least)] = False
        joined = np.logical_or.reduce(allowed).nonzero()[0]
        choice = self._cheapest(allowed, probed)[joined]
        trajectories = self._trajectories(pairs[joined], self._durations[choice])
        kept = self._keeps_limits(trajectories, beyond)
        if len(missed := (~kept).nonzero()[0]):  # a peak between the probes: try the next best
            rows = joined[missed]
            allowed[choice[missed], rows] = False
            choice[missed] = second = self._cheapest(allowed[:, rows], probed[..., rows])
            trajectories[missed] = again = self._trajectories(pairs[rows], self._durations[second])
            kept[missed] = self._keeps_limits(again, beyond) & allowed[second, rows]
            joined, choice, trajectories = joined[kept], choice[kept], trajectories[kept]
        return joined, self._split(trajectories, self._durations[choice])

    def replay(self, sources: Array, targets: Array, steps: Indices) -> Moves:
        """The moves that `connect` found, from their ends and durations."""
        return self._split(self._trajectories(_pairs(sources, targets), steps), steps)

    def bulge(self, states: Array, inputs: Array) -> Array:
        """That of the parabola which the position follows."""
        return norm(self._system.bend(states[..., :-1, :], inputs)) / 4

    def within(self, states: Array) -> Mask:
        """Which of (N, n) states keep the limits on the state."""
        held = np.concatenate([states, self._hold[None].repeat(len(states), axis=0)], axis=1)
        return self._allows(held.T[self._limited], None)

    def stops(self, start: Array, reach: float) -> Moves:
        """Straight ahead and all around.

        Some are gentle, since at the very edge of the margin even the bulge of a step matters.
        """
        motion, velocity = self._motion, self._motion.velocities(start)
        braking = velocity * norm(velocity) / (2 * motion.acceleration)
        reach = min(reach, motion.stride * self.horizon / 2) + float(norm(braking))
        offsets = np.concatenate([_AHEAD * braking, braking / 2 + reach * _AROUND])
        targets = motion.states(self._system.positions(start) + offsets)
        sources = np.broadcast_to(start, targets.shape)
        quick = self.connect(sources, targets, start)[1]
        gentle = self.connect(sources[::3], targets[::3], start, at_least=self.horizon // 3)[1]
        return Moves.join([quick, gentle])

    def _trajectory_map(self, inputs: Array) -> Array:
        """(2n + 1, K + 1, n + m): the state at each step, and the input that led to it."""
        system, n = self._system, self._system.state_size
        trajectory = np.zeros((self.horizon + 1, n + system.input_size, 2 * n + 1))
        trajectory[:, :n, n : 2 * n], trajectory[:, n:, -1] = np.eye(n), self._hold
        trajectory[1 : len(inputs) + 1, n:] = inputs
        state = np.eye(n, 2 * n + 1)
        for step, applied in enumerate(inputs):
            trajectory[step, :n] = state
            state = system.A @ state + system.B @ applied
            state[:, -1] += system.process_bias
        return np.ascontiguousarray(trajectory.transpose(2, 0, 1))

    def _set_limits(self, limits: Array) -> None:
        """List the limited coordinates: the inputs, the bounded states, and last the velocity."""
        system, n = self._system, self._system.state_size
        limited = list(range(n, n + system.input_size))
        if system.state_bounds is not None:
            bounded = np.flatnonzero(np.isfinite(system.state_bounds).any(axis=1))
            limited += bounded.tolist()
            limits = np.concatenate([limits, system.state_bounds[bounded]])
        self._limited = np.array([*limited, *(system.velocity or ())])
        self._low, self._high = limits[:, :1] - _ROUNDING, limits[:, 1:] + _ROUNDING

    def _allows(self, limited: Array, beyond: Array | None) -> Mask:
        """Where the limited coordinates, on the first axis, are all within their limits."""
        low, high, top = self._low, self._high, self._system.max_speed
        if beyond is not None:
            present = np.append(beyond, self._hold)[self._limited]
            low = np.minimum(low, present[: len(low), None] - _ROUNDING)
            high = np.maximum(high, present[: len(low), None] + _ROUNDING)
            top = max(top, float(norm(present[-2:])))
        flat = limited.reshape(len(limited), limited[0].size)
        bounded = flat[: len(low)]
        allowed = np.logical_and.reduce((bounded >= low) & (bounded <= high))
        if self._system.velocity is not None:
            squares = flat[-2:] * flat[-2:]
            allowed &= squares[0] + squares[1] <= (top + _ROUNDING) ** 2
        return allowed.reshape(limited.shape[1:])

    def _keeps_limits(self, trajectories: Array, beyond: Array | None) -> Mask:
        limited = trajectories.transpose(2, 0, 1)[self._limited, :, 1:]
        return np.logical_and.reduce(self._allows(limited, beyond), axis=1)

    def _cheapest(self, allowed: Mask, probed: Array) -> Indices:
        """For each pair, the allowed duration that costs least: the shortest, if effort is free."""
        if not self._cost.effort:
            return allowed.argmax(axis=0)
        power = (probed[: self._system.input_size] ** 2).sum(axis=0).mean(axis=0)
        cost = self._durations[:, None] * (self._cost.time + self._cost.effort * power)
        return np.where(allowed, cost, np.inf).argmin(axis=0)

    def _trajectories(self, pairs: Array, steps: Indices) -> Array:
        shape = self.horizon + 1, self._system.state_size + self._system.input_size
        flat = np.empty((len(pairs), shape[0] * shape[1]))
        for duration in set(steps.tolist()):
            rows = (steps == duration).nonzero()[0]
            flat[rows] = pairs.take(rows, 0) @ self._maps[duration].reshape(pairs.shape[1], -1)
        return flat.reshape(len(pairs), *shape)

    def _split(self, trajectories: Array, steps: Indices) -> Moves:
        n = self._system.state_size
        return Moves(steps, trajectories[..., :n], trajectories[:, 1:, n:])


def _pairs(sources: Array, targets: Array) -> Array:
    """The rows (from, to, 1), (E, 2n + 1)."""
    pairs, n = np.empty((len(sources), 2 * sources.shape[1] + 1)), sources.shape[1]
    pairs[:, :n], pairs[:, n:-1], pairs[:, -1] = sources, targets, 1
    return pairs
