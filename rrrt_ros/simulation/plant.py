"""The interface of the simulator node's robot."""

from __future__ import annotations

from abc import ABC, abstractmethod

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.models.chassis import Command
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.robot import Robot
from rrrt_ros.time_grid import TimeGrid


class Plant(ABC):
    """The offline evaluation's `robot`, driven in slices of a step, with a count of collisions.

    Attributes:
        takes_cmd_vel: Whether velocity commands move it, or else the controller's input.
        applied: The controller's newest input.
        collisions: One for each time that it has run into something.
        blocked: Set it to hold the wheels, whatever they are told.
    """

    takes_cmd_vel: bool

    def __init__(self, scenario: Scenario, robot: Robot, timeout: float) -> None:
        self._scenario, self._timeout, self.robot = scenario, timeout, robot
        self._grid = TimeGrid(scenario.system.dt)
        self.applied: AppliedInput | None = None
        self.collisions, self._touching = 0, False
        self.blocked = False
        self._command, self._age = Command(), 1  # the newest, and the slices that it has lasted

    @property
    def position(self) -> Array:
        """The position of the model's state, (2,)."""
        return self._scenario.system.positions(self.robot.state)

    @property
    @abstractmethod
    def pose_and_velocity(self) -> tuple[Array, Command]:
        """The base's pose, (x, y, yaw), and its velocity."""

    @abstractmethod
    def run_slice(self, index: int) -> None:
        """Let the slice `index` of the sliced grid pass. The state changes when a step ends."""

    @abstractmethod
    def readings(self, step: int) -> list[Reading]:
        """The readings that are due at `step`, as a robot's drivers would give them."""

    def command(self, command: Command) -> None:
        """Take a velocity command. It lasts until the next, or for `timeout` s."""
        self._command, self._age = self._scenario.base.limit(command), 0

    def is_commanded(self, step: int) -> bool:
        """Whether the controller has said what to do in the coming slice of `step`."""
        decided = self.applied is not None and self.applied.step == step
        return decided and (self._age == 0 or not self.takes_cmd_vel)

    def _use_command(self) -> Command:
        """The velocity command for the coming slice."""
        if self.blocked or self._age * self._grid.sliced().period >= self._timeout:
            self._command = Command()
        self._age += 1
        return self._command

    def _step(self, u: Array) -> None:
        touching = bool(self.robot.step(u))
        self.collisions += touching and not self._touching
        self._touching = touching
