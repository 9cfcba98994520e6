"""The one place that chooses the simulated robot by the model."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.random import Generator

from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.planning.problem import Problem
from rrrt_ros.scenario import Base, Scenario
from rrrt_ros.simulation.differential_drive import DifferentialDrivePlant, DifferentialDriveRobot
from rrrt_ros.simulation.linear import LinearRobot
from rrrt_ros.simulation.linear_plants import BasePlant, ModelPlant
from rrrt_ros.simulation.plant import Plant
from rrrt_ros.simulation.robot import Robot


def make_robot(problem: Problem, rng: Generator | Sequence[Generator]) -> Robot:
    """The true robot of `problem`, or a batch with one for each generator."""
    if isinstance(problem.system, DifferentialDrive):
        return DifferentialDriveRobot(problem, rng)
    return LinearRobot(problem, rng)


def make_plant(scenario: Scenario, drive: str, seed: int, heading: float, timeout: float) -> Plant:
    """The simulator node's robot.

    Args:
        scenario: The robot and its world.
        drive: What moves it: "cmd_vel", the "model"'s input, or "auto": cmd_vel if it has a base.
        seed: Of its noise.
        heading: In rad, at the start, for a model whose state has no yaw.
        timeout: How long the last command lasts, in s.
    """
    if isinstance(scenario.system, DifferentialDrive):
        return DifferentialDrivePlant(scenario, seed, timeout, takes_cmd_vel=drive != "model")
    by_cmd_vel = drive == "cmd_vel" or (drive == "auto" and scenario.base != Base())
    return (BasePlant if by_cmd_vel else ModelPlant)(scenario, seed, heading, timeout)
