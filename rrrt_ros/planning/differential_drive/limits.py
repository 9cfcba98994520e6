"""The velocities and accelerations that a differential drive's plans may use."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.planning.problem import Problem

RESTING = 1e-3
"""A speed in m/s, or a turn rate in rad/s, up to which the robot counts as standing still."""

_LEAST_RESERVE, _RESERVED_SIGMAS, _RESERVE_PER_LAG = 0.1, 2.0, 0.4  # the last is in 1/s
_ROUNDING = 1e-9
_SIGNS = np.array([[1.0], [-1.0]])


class Limits:
    """The datasheet, less a reserve for the feedback. Arrays are (2,), for v and ω.

    Args:
        system: The robot.
        reserve: The share of the accelerations and of the turn rate that plans leave unused. The
            top speed needs none, since a robot that falls behind is late and not off its path.

    Attributes:
        low: The lowest commands.
        high: The highest commands.
        change: The most that the velocities change in one step.
        final_speed: The speed at which plans end. A base that lags and takes no negative command
            only ever approaches zero, so there it is just under `RESTING`.
    """

    def __init__(self, system: DifferentialDrive, reserve: float) -> None:
        self.system = system
        self.low, self.high = system.input_bounds.T * (1, 1 - reserve)
        self.change = system.max_change * (1 - reserve)
        coasts = system.response < 1 and system.max_reverse_speed < RESTING
        self.final_speed = 0.8 * RESTING * coasts

    @classmethod
    def of(cls, problem: Problem) -> Limits:
        """With the reserve that the robot's errors call for, or the problem's if that is less."""
        system = problem.system
        assert isinstance(system, DifferentialDrive)
        needed = _RESERVED_SIGMAS * system.command_error + _RESERVE_PER_LAG * system.lag
        return cls(system, min(_LEAST_RESERVE + needed, problem.control.reserve))

    def allow(self, velocities: Array, steps: Indices) -> Mask:
        """Which of (E, K + 1, 2) velocities can be driven during their first (E,) steps."""
        commands = self.system.inputs_for(velocities)
        allowed = np.abs(np.diff(velocities, axis=1)) <= self.change + _ROUNDING
        allowed &= (commands >= self.low - _ROUNDING) & (commands <= self.high + _ROUNDING)
        allowed |= np.arange(allowed.shape[1])[:, None] >= steps[:, None, None]
        return np.logical_and.reduce(allowed, axis=(1, 2))

    def steady_change(self, velocities: Array, wanted: Array, steps: Array) -> Array:
        """How far (E, 2) velocities can go towards those `wanted`, steadily over (E,) steps."""
        steps = steps[:, None]
        lead = 1 + (1 / self.system.response - 1) / steps  # of the last command, per unit of change
        change = np.clip(
            lead * (wanted - velocities), self.low - velocities, self.high - velocities
        )
        return np.clip(change / lead, -steps * self.change, steps * self.change)

    def after(self, velocities: Array, steps: int) -> Array:
        """The highest and the lowest that (E, 2) velocities can become: (steps + 1, E, 2, 2)."""
        commands, response = np.array([self.high, self.low]), self.system.response
        reach = np.empty((steps + 1, len(velocities), 2, 2))
        reach[0] = velocities[:, None]
        for step in range(steps):
            change = np.minimum(response * (commands - reach[step]), self.change)
            reach[step + 1] = reach[step] + np.maximum(change, -self.change)
        return reach

    def before(self, velocities: Array, steps: int) -> Array:
        """The highest and the lowest from which (E, 2) velocities can be reached, likewise."""
        response = min(self.system.response, 1 - 1e-12)
        opposing = _SIGNS * np.array([self.low, self.high]) * response
        reach = np.empty((steps + 1, len(velocities), 2, 2))
        reach[0] = _SIGNS * velocities[:, None]
        for step in range(steps):
            lagging = np.maximum((reach[step] - opposing) / (1 - response), reach[step])
            reach[step + 1] = np.minimum(reach[step] + self.change, lagging)
        return _SIGNS * reach
