"""A linear model on a holonomic or a differential base."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.models.chassis import Chassis, Command
from rrrt_ros.models.linear.base import Base
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.time_grid import TimeGrid


class LinearChassis(Chassis):
    """Commands, one for each slice of a step, that move the robot as the model says u does.

    A double integrator's velocity ramps from the estimate's by u dt. Any other system gets the
    constant velocity that covers the step's shift. A process bias is the world's doing, and is not
    commanded.
    """

    def __init__(self, system: LinearSystem, base: Base) -> None:
        self._system, self._base, self._grid = system, base, TimeGrid(system.dt)

    def carry_out(self, state: Array, heading: float, u: Array) -> tuple[Array, list[Command]]:
        """`u` is cut back until the velocity at the step's end is within the limits."""
        system, final = self._system, self._velocity(state, u, 1.0)
        wanted = self._base.base_velocity(heading, final)
        excess = (1 - self._base.allowed_share(wanted)) * final
        if excess.any():
            rows = list(system.velocity or system.position)
            u = u - np.linalg.pinv(system.B[rows]) @ excess * (1 if system.velocity else system.dt)
        return u, self._commands(state, u, heading)

    def park(self, state: Array, heading: float) -> tuple[Array, list[Command]]:
        """The commands are zero, unless the robot must hold against a drift."""
        u = self._system.parked_input(state)
        if self._system.process_bias.any():
            return self.carry_out(state, heading, u)
        return u, [Command()] * self._grid.slices

    def state(self, pose: Array, velocity: Command) -> Array:
        """The position and the velocity are those of the steered point."""
        state = self._system.at_rest(pose[:2] + self._base.lever(pose[2]))
        if self._system.velocity is not None:
            state[list(self._system.velocity)] = self._base.point_velocity(pose[2], velocity)
        return state

    def pose_and_velocity(self, state: Array, heading: float) -> tuple[Array, Command]:
        """The pose is that of the base's origin, behind the steered point."""
        origin = self._system.positions(state) - self._base.lever(heading)
        moving = state.take(self._system.velocity) if self._system.velocity else np.zeros(2)
        return np.r_[origin, heading], self._base.base_velocity(heading, moving)

    def selection(self, heading: float) -> Array:
        """The yaw and the turn rate are not in the state."""
        selection = np.zeros((6, self._system.state_size))
        selection[:2, self._system.position] = np.eye(2)
        if self._system.velocity is not None:
            selection[3:5, self._system.velocity] = rotation(heading).T
        return selection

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
            commands.append(base.limit(base.steer(heading, shift, duration)))
            heading += commands[-1].turn_rate * duration
        return commands
