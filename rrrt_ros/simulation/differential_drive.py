"""The true differential drive: nonlinear, with lag, command error and drifting odometry."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.estimation.differential_drive.sensors import OdometrySensor
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.models.chassis import Command
from rrrt_ros.models.differential_drive.poses import YAW, between, compose
from rrrt_ros.models.differential_drive.system import POSE, VELOCITY, DifferentialDrive
from rrrt_ros.planning.problem import Problem
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.laser import SimulatedLaser
from rrrt_ros.simulation.people import People
from rrrt_ros.simulation.plant import Plant
from rrrt_ros.simulation.robot import Robot
from rrrt_ros.simulation.swept_body import body_collides
from rrrt_ros.world.boundary import Capsules
from rrrt_ros.world.shapes import Circle
from rrrt_ros.world.unmapped import PERSON_RADIUS
from rrrt_ros.world.world import World


class DifferentialDriveRobot(Robot):
    """Steps as its model does, under a command that it misses by a Gauss-Markov error."""

    def __init__(self, problem: Problem, rng: Generator | Sequence[Generator]) -> None:
        super().__init__(problem, rng)
        assert isinstance(problem.system, DifferentialDrive)
        self._system = problem.system
        self._miss = self._noise(np.eye(2))  # in sigmas
        self._before = self.state
        world, self._outer = problem.true_world, problem.body.lever + problem.body.rounding
        self._laser = SimulatedLaser(problem.laser, world) if problem.laser else None
        count = problem.simulation.people
        self._crowds = [
            People(count, world, problem.places, self._outer, each)
            for each in (self._rngs if count else [])
        ]

    @property
    def people(self) -> Array:
        """Each robot has people of its own."""
        if not self._crowds:
            return super().people
        return np.reshape([crowd.positions for crowd in self._crowds], (*self._batch, -1, 2))

    def scan(self, index: int = 0) -> tuple[Array, Array]:
        """From its present pose."""
        if self._laser is None:
            return super().scan(index)
        pose, people = self.state.reshape(-1, 5)[index, POSE], np.zeros((0, 2))
        people = self._crowds[index].positions if self._crowds else people
        discs = Capsules(people, people, np.full(len(people), PERSON_RADIUS))
        return self._laser.scan(pose, discs, self._rngs[index]), self._laser.angles

    def step(self, u: Array, parked: Mask | bool = False) -> Mask:
        """Parking needs nothing of its own: a command of zero is never missed."""
        system, kept, u = self._system, self._system.miss_kept, self._system.clip(u)
        self._before = self.state
        self.state = system.step(self.state, u + self._miss * system.miss(u))
        self._miss = kept * self._miss + self._noise(np.sqrt(1 - kept**2) * np.eye(2))
        problem = self._problem
        hit = body_collides(problem.true_world, problem.body, system, self._before, self.state)
        return hit | self._meet_people() if self._crowds else hit

    def _meet_people(self) -> Mask:
        """Let the people walk, and return which robots have touched one of theirs."""
        hit, system = np.zeros(len(self._crowds), bool), self._system
        ends = zip(self._before.reshape(-1, 5), self.state.reshape(-1, 5), strict=True)
        for index, (crowd, (before, after)) in enumerate(zip(self._crowds, ends, strict=True)):
            reach = self._outer + PERSON_RADIUS + 2 * norm(after - before)
            if len(near := crowd.positions[norm(crowd.positions - after[:YAW]) <= reach]):
                world = World(obstacles=[Circle(person, PERSON_RADIUS) for person in near])
                hit[index] = body_collides(world, self._problem.body, system, before, after)
            crowd.walk(system.dt, after[:YAW])
        return hit.reshape(self._batch)

    def read(self, sensor: Sensor) -> tuple[Array, Mask]:
        """Odometry gives the last step's change of pose."""
        if not isinstance(sensor, OdometrySensor):
            return super().read(sensor)
        change = between(self._before[..., POSE], self.state[..., POSE])
        errors = self._noise(np.eye(3)) * np.sqrt(sensor.variances(change))
        return change + errors, sensor.sees(self.state)


class DifferentialDrivePlant(Plant):
    """Obeys the mean of a step's commands. Its odometry begins at zero, in a frame of its own."""

    def __init__(self, scenario: Scenario, seed: int, timeout: float, takes_cmd_vel: bool) -> None:
        robot = DifferentialDriveRobot(scenario, np.random.default_rng(seed))
        super().__init__(scenario, robot, timeout)
        self.takes_cmd_vel = takes_cmd_vel
        self._commanded, self._odometry = np.zeros(2), np.zeros(3)

    @property
    def pose_and_velocity(self) -> tuple[Array, Command]:
        """The two parts of the state."""
        return self._scenario.chassis.pose_and_velocity(self.robot.state, 0.0)

    def run_slice(self, index: int) -> None:
        """Without a command, it brakes."""
        step, part = divmod(index, self._grid.slices)
        if self.takes_cmd_vel:
            command = self._use_command()
            self._commanded += np.array([command.forward, command.turn_rate]) / self._grid.slices
        elif self.applied is not None and step <= self.applied.step <= step + 1:
            self._commanded = self.applied.input
        if part == self._grid.slices - 1:
            if self.blocked:
                self.robot.state[VELOCITY] = self._commanded = np.zeros(2)
            self._step(self._commanded)
            self._commanded = np.zeros(2)

    def readings(self, step: int) -> list[Reading]:
        """Call it once a step: it adds that step's change to the odometry's pose."""
        readings = []
        for index, (z, _) in self.robot.readings(step).items():
            sensor, value = self._scenario.sensors[index], z
            if isinstance(sensor, OdometrySensor):
                value = self._odometry = compose(self._odometry, z)
            readings.append(
                Reading(index, self._grid.time_of(step), value, sensor.noise, value[YAW])
            )
        return readings
