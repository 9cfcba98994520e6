"""From the model's input for one step to the velocity commands of a base."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.models.linear import kinematics
from rrrt_ros.models.linear.kinematics import Command
from rrrt_ros.models.linear.partial_step import parked_input
from rrrt_ros.scenario import Scenario
from rrrt_ros.time_grid import TimeGrid


class Actuation:
    """Commands, one for each slice of a step, that move the robot as the model says u does.

    A double integrator's velocity ramps from the estimate's by u dt. Any other system gets the
    constant velocity that covers the step's shift. A process bias is the world's doing, and is not
    commanded.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._system, self._base = scenario.system, scenario.base
        self._grid = TimeGrid(scenario.system.dt)

    def carry_out(self, estimate: Estimate, u: Array) -> tuple[Array, list[Command]]:
        """The input (m,) that is left of `u` within the base's limits, and its commands."""
        system, mean = self._system, estimate.belief.mean
        final = self._velocity(mean, u, 1.0)
        wanted = kinematics.base_velocity(self._base, estimate.heading, final)
        excess = (1 - kinematics.allowed_share(self._base, wanted)) * final
        if excess.any():
            rows = list(system.velocity or system.position)
            scale = 1.0 if system.velocity else system.dt
            u = u - np.linalg.pinv(system.B[rows]) @ excess * scale
        return u, self._commands(mean, u, estimate.heading)

    def park(self, estimate: Estimate) -> tuple[Array, list[Command]]:
        """The input and commands of a robot at rest: zero, unless it must hold against a drift."""
        u = parked_input(self._system, estimate.belief.mean)
        if self._system.process_bias.any():
            return self.carry_out(estimate, u)
        return u, [Command()] * self._grid.slices

    def _velocity(self, x: Array, u: Array, share: float) -> Array:
        """The position's velocity (2,) at a share of the step."""
        system = self._system
        if system.velocity is not None:
            return x[list(system.velocity)] + share * system.dt * u
        return system.positions(system.A @ x + system.B @ u - x) / system.dt

    def _commands(self, x: Array, u: Array, heading: float) -> list[Command]:
        base, duration, commands = self._base, self._grid.sliced().period, []
        for part in range(self._grid.slices):
            shift = duration * self._velocity(x, u, (part + 0.5) / self._grid.slices)
            commands.append(
                kinematics.limit(base, kinematics.steer(base, heading, shift, duration))
            )
            heading += commands[-1].turn_rate * duration
        return commands
