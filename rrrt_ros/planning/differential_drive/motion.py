"""A differential drive as a point that moves in the plane."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, Indices, Mask, as_points, norm
from rrrt_ros.models.differential_drive.poses import YAW, wrap
from rrrt_ros.models.differential_drive.system import POSE, SPEED, TURN_RATE, VELOCITY
from rrrt_ros.planning.differential_drive.limits import RESTING, Limits
from rrrt_ros.planning.planar_motion import PlanarMotion


class DriveMotion(PlanarMotion):
    """A robot with these `limits`, which `towards` moves for up to `longest` steps."""

    def __init__(self, limits: Limits, longest: int) -> None:
        self.system, self._limits, self._longest = limits.system, limits, longest
        self.speed, self.max_speed = limits.high[0], max(limits.high[0], -limits.low[0])
        self.acceleration = limits.change[0] / self.system.dt

    def states(self, positions: Array, velocities: Array | None = None) -> Array:
        """Driving straight ahead."""
        states = self.system.at_rest(positions)
        if velocities is not None:
            states[..., YAW] = np.arctan2(velocities[..., 1], velocities[..., 0])
            states[..., SPEED] = norm(velocities)
        return states

    def velocities(self, states: Array) -> Array:
        """Of the axle's centre."""
        yaws = states[..., YAW]
        return states[..., SPEED, None] * np.stack([np.cos(yaws), np.sin(yaws)], axis=-1)

    def resting(self, states: Array) -> Mask:
        """Neither driving nor turning."""
        return np.abs(states[..., VELOCITY]).max(axis=-1) <= RESTING

    def top_speed(self, directions: Array) -> Array:
        """The same in all directions."""
        return np.full(directions.shape[:-1], self.speed)

    def earliest_step(self, start: Array, distances: ArrayLike) -> Indices:
        """At top speed all the way."""
        stride = max(self.max_speed, abs(start[SPEED])) * self.system.dt
        return np.clip(np.divide(distances, stride), 0, 1e6).astype(np.intp)

    def towards(self, origins: Array, positions: Array, velocities: Array) -> Array:
        """Where constant accelerations lead, towards the sample's speed and its side.

        The robot reverses if it may, and both the sample and its velocity point behind it. For a
        sample at rest it brakes, and turns on the spot once it stands.
        """
        limits, system, to_body = self._limits, self._limits.system, np.exp(-1j * origins[:, YAW])
        offset = (as_points(positions) - as_points(origins)) * to_body
        velocity = as_points(velocities) * to_body
        sign = np.where((offset.real < 0) & (velocity.real < 0) & (limits.low[0] < 0), -1, 1)
        steps = np.clip(np.round(2 * np.abs(offset) / self.stride), 2, self._longest)
        bearing = np.angle(sign * offset)
        turn = bearing + wrap(np.angle(sign * velocity) - bearing) / 2
        rate = 2 * turn / (steps * system.dt) - origins[:, TURN_RATE]
        rate *= (velocity != 0) | self.resting(origins)
        wanted = np.stack([sign * np.abs(velocity), rate], axis=1)
        change = limits.steady_change(origins[:, VELOCITY], wanted, steps)
        shares = np.minimum(np.arange(self._longest + 1) / steps[:, None], 1)[..., None]
        driven = origins[:, None, VELOCITY] + shares * change[:, None]
        return system.rollout(origins[:, POSE], driven)[np.arange(len(steps)), steps.astype(int)]
