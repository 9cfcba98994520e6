"""Moves that a differential drive can really make."""

from __future__ import annotations

import itertools

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.system import POSE, SPEED, TURN_RATE, VELOCITY
from rrrt_ros.planning.differential_drive.durations import least_steps, steady_steps
from rrrt_ros.planning.differential_drive.limits import RESTING, Limits
from rrrt_ros.planning.differential_drive.shooting import shoot
from rrrt_ros.planning.steering import Moves, Steering

_ALLOWANCES = (1.1, 1), (1.5, 3)  # a factor on the least steps, and steps more, for each attempt


class DriveSteering(Steering):
    """Moves of up to `horizon` steps within `limits`, for a body with the given `lever`, in m."""

    def __init__(self, limits: Limits, horizon: int, lever: float) -> None:
        self._limits, self._system = limits, limits.system
        self.horizon, self._lever = horizon, lever

    def connect(self, sources: Array, targets: Array) -> tuple[Indices, Moves]:
        """With constant accelerations if they do it, and else in about the least time."""
        states = np.empty((len(sources), self.horizon + 1, 5))
        steps = np.zeros(len(sources), np.intp)

        def attempt(rows: Indices, durations: Array | Indices) -> None:
            fits = (durations >= 1) & (durations <= self.horizon)
            if fits.any():
                rows, tried = rows[fits], durations[fits].astype(np.intp)
                landed, moved = shoot(
                    self._limits, sources[rows], targets[rows], tried, self.horizon
                )
                states[rows[landed]], steps[rows[landed]] = moved[landed], tried[landed]

        attempt(
            np.arange(len(steps)), steady_steps(self._system.dt, sources, targets, self.horizon)
        )
        for factor, more in _ALLOWANCES:
            if len(rows := np.flatnonzero(steps == 0)):
                least = least_steps(self._limits, sources[rows], targets[rows])
                attempt(rows, np.ceil(factor * least) + more)
        joined = np.flatnonzero(steps)
        return joined, self._moves(states[joined], steps[joined])

    def replay(self, sources: Array, targets: Array, steps: Indices) -> Moves:
        """A vertex's yaw counts modulo 2π, so whole turns are added where moves meet."""
        states = shoot(self._limits, sources, targets, steps, self.horizon)[1]
        turns = np.round((states[:-1, -1, YAW] - states[1:, 0, YAW]) / (2 * np.pi))
        states[1:, :, YAW] += 2 * np.pi * turns.cumsum()[:, None]
        return self._moves(states, steps)

    def bulge(self, states: Array, inputs: Array) -> Array:
        """A curve strays from its chord by at most its largest acceleration times dt² / 8."""
        velocities, dt = states[..., VELOCITY], self._system.dt
        change = np.abs(np.diff(velocities, axis=-2))
        most = np.maximum(np.abs(velocities[..., 1:, :]), np.abs(velocities[..., :-1, :]))
        sideways = most[..., 0] * most[..., 1] * dt
        return (np.hypot(change[..., 0], sideways) + self._lever * change[..., 1]) * (dt / 8)

    def within(self, states: Array) -> Mask:
        """Any velocity will do that one step can bring back within the limits."""
        limits, velocities = self._limits, states[:, VELOCITY]
        excess = np.maximum(velocities - limits.high, limits.low - velocities)
        return (excess * self._system.response <= limits.change).all(axis=1)

    def stops(self, start: Array, reach: float) -> Moves:
        """Each turns one way, then goes straight or turns back, and then brakes.

        Some pull out as from a kerb, since beside a wall a sharp turn swings the tail into it.
        """
        system, limits = self._system, self._limits
        stage = max(self.horizon // 5, 1)
        slow = min(reach / (2 * stage * system.dt), limits.high[0])
        speeds = {0.0, slow, slow / 3, max(-slow, limits.low[0]), max(-slow / 3, limits.low[0])}
        speeds.add(float(np.clip(0.8 * start[SPEED], limits.low[0], limits.high[0])))
        brisk = min(limits.high[1], limits.change[1] * stage)
        stages = [[(0, 0), (0, 0)], [(0.5 * start[SPEED], 0.5 * start[TURN_RATE]), (0, 0)]]
        for speed, side in itertools.product(sorted(speeds), (-brisk, brisk)):
            stages += [
                [(speed, side / 8), (speed, -side / 8)],
                [(speed, side / 3), (speed, -side / 3)],
                [(speed, side), (speed, 0)],
                [(0, side), (speed, 0)] if side * speed else [(0, side), (0, side)],
            ]
        stages += [[(speed, 0), (speed, 0)] for speed in sorted(speeds) if speed]
        stages = [[*each, (0, 0)] for each in stages]
        for speed, side in itertools.product({slow, min(speeds)} - {0}, (-brisk, brisk)):
            stages += [
                [(speed, side / gentle), (speed, side / sharper), (speed, 0)]
                for gentle, sharper in ((64, 12), (24, 6), (10, 4))
            ]
        wanted = np.zeros((len(stages), self.horizon, 2))
        wanted[:, : 3 * stage] = np.repeat(stages, stage, axis=1)

        velocities = np.tile(start[VELOCITY], (len(stages), self.horizon + 1, 1))
        for step, before in enumerate(velocities.swapaxes(0, 1)[:-1]):
            command = system.clip(before + (wanted[:, step] - before) / system.response)
            change = np.clip(system.response * (command - before), -limits.change, limits.change)
            velocities[:, step + 1] = before + change
        velocities[:, 1:][np.abs(velocities[:, 1:]) < 1e-15] = 0
        moving = np.abs(velocities).max(axis=2) > 10 * RESTING
        steps = np.minimum((moving * np.arange(self.horizon + 1)).max(axis=1) + 1, self.horizon)
        states = system.rollout(start[POSE], velocities)
        return Moves(steps, states, system.clip(system.inputs_for(velocities)))

    def _moves(self, states: Array, steps: Indices) -> Moves:
        return Moves(steps, states, self._system.inputs_for(states[..., VELOCITY]))
