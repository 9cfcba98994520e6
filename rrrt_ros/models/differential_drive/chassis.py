"""A differential drive's state is its base's pose and velocity, and its input is `cmd_vel`."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.models.chassis import Chassis, Command
from rrrt_ros.models.differential_drive.system import POSE, SPEED, TURN_RATE, DifferentialDrive
from rrrt_ros.time_grid import TimeGrid


class DifferentialDriveChassis(Chassis):
    """The state has a yaw of its own, so `heading` is not used."""

    def __init__(self, system: DifferentialDrive) -> None:
        self._system, self._slices = system, TimeGrid(system.dt).slices

    def carry_out(self, state: Array, heading: float, u: Array) -> tuple[Array, list[Command]]:
        """The same command for the whole step, within the datasheet."""
        u = self._system.clip(u)
        return u, [Command(float(u[0]), 0.0, float(u[1]))] * self._slices

    def park(self, state: Array, heading: float) -> tuple[Array, list[Command]]:
        """Zero."""
        return self.carry_out(state, heading, np.zeros(2))

    def state(self, pose: Array, velocity: Command) -> Array:
        """A sideways velocity is dropped."""
        return np.array([*pose, velocity.forward, velocity.turn_rate])

    def pose_and_velocity(self, state: Array, heading: float) -> tuple[Array, Command]:
        """The two parts of the state."""
        return state[POSE], Command(state[SPEED], 0.0, state[TURN_RATE])

    def selection(self, heading: float) -> Array:
        """Everything but the sideways velocity."""
        return np.insert(np.eye(5), 4, 0.0, axis=0)
