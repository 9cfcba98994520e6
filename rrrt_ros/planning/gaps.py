"""The narrowest gap that a robot passes at each speed, and the error that widens it most."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from rrrt_ros.arrays import Array, store
from rrrt_ros.estimation.differential_drive.sensors import OdometrySensor
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.planning.differential_drive.error_model import TRAVEL
from rrrt_ros.planning.differential_drive.forecast import DriveForecast
from rrrt_ros.planning.differential_drive.parts import drive_parts
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.relative import relative_problem
from rrrt_ros.planning.step_problem import StepProblem

_SPEEDS = np.array([0.1, 0.25, 0.5, 0.75, 1.0])  # of the top speed
_TRIP = 10.0  # m, half way along which the gap lies


@dataclass(frozen=True)
class Gap:
    """A straight passage, by the margins that the tree keeps.

    Those are cautious, since they take the error in its worst direction for the one across.

    Attributes:
        speed: In m/s. None for a linear model, whose errors are the same at every speed.
        width: In m, for the body, its margin and the uncertainty.
        with_half: The width if one error were half as large, by the key that states the error.
    """

    speed: float | None
    width: float
    with_half: dict[str, float]

    @property
    def worst_error(self) -> str:
        """The key of the error whose halving gains most."""
        return min(self.with_half, key=self.with_half.__getitem__)


def narrowest_gaps(problem: Problem) -> list[Gap]:
    """The gaps from a crawl up to the top speed, or the one gap of a linear model."""
    is_drive = isinstance(problem.system, DifferentialDrive)
    speeds = (_SPEEDS * problem.system.max_speed).tolist() if is_drive else [None]
    widths_of = _drive_widths if is_drive else _linear_widths
    widths = widths_of(problem)
    better = {key: widths_of(variant) for key, variant in _with_half_an_error(problem)}
    return [
        Gap(speed, float(widths[i]), {key: float(each[i]) for key, each in better.items()})
        for i, speed in enumerate(speeds)
    ]


def _linear_widths(problem: Problem) -> Array:
    return np.array([Planner(problem).summary().gap])


def _drive_widths(problem: Problem) -> Array:
    """Once the errors have settled at each speed."""
    forecast = drive_parts(StepProblem.of(relative_problem(problem)), _TRIP).forecast
    assert isinstance(forecast, DriveForecast)
    speeds, constraints = _SPEEDS * problem.system.max_speed, forecast.constraints
    moments = forecast.model.steady(speeds, 0 * speeds)
    moments[:, TRAVEL] = 0 if forecast.model.has_fixes else _TRIP / 2
    margins = constraints.margins(
        forecast.spread(np.full(len(speeds), forecast.crossing // 2), moments)
    )
    half = [each.max() + constraints.caution(each) - constraints.clearance for each in margins.T]
    centres, radii = problem.body.discs  # which reach a little beyond a polygon
    body = (centres[:, 1] + radii).max() - (centres[:, 1] - radii).min()
    return np.asarray(2 * (np.array(half) + problem.margin) + body)


def _with_half_an_error(problem: Problem) -> Iterator[tuple[str, Problem]]:
    """For each error of the datasheet, its key and the problem with half its sigma or its time."""
    system = problem.system
    if isinstance(system, DifferentialDrive):
        for key in "lag", "command_error":
            yield key, replace(problem, system=replace(system, **{key: getattr(system, key) / 2}))
    else:
        calmer = copy(problem.linear_system)
        store(calmer, process_noise=calmer.process_noise / 4)
        yield "process_noise", replace(problem, system=calmer)
    if (laser := problem.laser) is not None:
        yield "scan noise", replace(problem, laser=replace(laser, noise=laser.noise / 4))
    for kind in dict.fromkeys(sensor.kind for sensor in problem.sensors):
        sensors = [_better(each) if each.kind == kind else each for each in problem.sensors]
        yield "drift" if kind == "odometry" else f"{kind} noise", replace(problem, sensors=sensors)


def _better(sensor: Sensor) -> Sensor:
    """The same sensor with half the sigma."""
    better = copy(sensor)
    better.noise = sensor.noise / 4
    if isinstance(better, OdometrySensor):
        better.drift /= 2
    return better
