"""The simulator node's linear robot, driven by the model's input or by velocity commands."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.models.chassis import Command
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.linear import LinearRobot
from rrrt_ros.simulation.plant import Plant


class LinearPlant(Plant):
    """A linear robot with an exact `heading`, in rad. Parked, it stays where it is."""

    def __init__(self, scenario: Scenario, seed: int, heading: float, timeout: float) -> None:
        super().__init__(scenario, LinearRobot(scenario, np.random.default_rng(seed)), timeout)
        self._system, self.heading = scenario.linear_system, heading
        self._velocity = np.zeros(2)  # the mean over the last step

    @property
    def pose_and_velocity(self) -> tuple[Array, Command]:
        """The base's pose, (x, y, yaw), and its velocity."""
        pose, velocity = self._scenario.chassis.pose_and_velocity(self.robot.state, self.heading)
        if self._system.velocity is None:
            velocity = self._scenario.base.base_velocity(self.heading, self._velocity)
        return pose, velocity

    def readings(self, step: int) -> list[Reading]:
        """The readings that are due at `step`, as a robot's drivers would give them."""
        time, due = self._grid.time_of(step), self.robot.readings(step)
        return [self._from_base(index, time, z, bool(seen)) for index, (z, seen) in due.items()]

    def _from_base(self, index: int, time: float, z: Array, seen: bool) -> Reading:
        """A reading of the steered point, as that of the base's origin in the base's frame."""
        sensor, base = self._scenario.sensors[index], self._scenario.base
        noise, turn_rate, turn = sensor.noise, self._command.turn_rate, rotation(self.heading)
        if sensor.kind == "position":
            z = z - base.lever(self.heading)
        elif sensor.kind == "velocity":
            z, noise = z @ turn - [0.0, base.offset * turn_rate], turn.T @ noise @ turn
        return Reading(index, time, z if seen else None, noise, self.heading, turn_rate)

    def _step(self, u: Array) -> None:
        before = self.position
        super()._step(u)
        self._velocity = (self.position - before) / self._system.dt

    def _park(self) -> None:
        self.robot.state = self._system.at_rest(self.position)
        self._velocity = np.zeros(2)


class ModelPlant(LinearPlant):
    """Exactly the scenario's system. Without an input it brakes, and parks after the timeout."""

    takes_cmd_vel = False

    def run_slice(self, index: int) -> None:
        """Apply the step's input at its end."""
        step, part = divmod(index, self._grid.slices)
        applied = self.applied
        if part < self._grid.slices - 1:
            return
        late = step - applied.step if applied and not applied.parked else math.inf
        if self.blocked or applied is None or not -1 <= late <= self._grid.steps_in(self._timeout):
            self._park()
        else:
            self._step(self._system.braking_input(self.robot.state) if late > 0 else applied.input)


class BasePlant(LinearPlant):
    """A base that does at once what it is told, within its limits, plus the process noise."""

    takes_cmd_vel = True
    _shift: Array | float = 0.0  # of the steered point, during this step

    def run_slice(self, index: int) -> None:
        """Drive by the newest command."""
        base, duration = self._scenario.base, self._grid.sliced().period
        shift, self.heading = base.drive(self.heading, self._use_command(), duration)
        self._shift = self._shift + shift
        if (index + 1) % self._grid.slices == 0:
            self._move(np.asarray(self._shift))
            self._shift = 0.0

    def _move(self, shift: Array) -> None:
        """Step the model such that, noise and drift aside, the position changes by `shift`."""
        system, x = self._system, self.robot.state
        if not shift.any():
            self._park()
        elif system.velocity is None:
            missing = shift - system.positions(system.A @ x - x)
            self._step(np.linalg.pinv(system.B[list(system.position)]) @ missing)
        else:
            axes, mean_velocity = list(system.velocity), shift / system.dt
            x[axes] = mean_velocity
            self._step(np.zeros(2))
            final = self._scenario.base.point_velocity(self.heading, self._command)
            self.robot.state[axes] += final - mean_velocity
