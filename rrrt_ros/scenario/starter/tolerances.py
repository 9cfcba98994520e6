"""Widens a goal that is too small to be certified, which the nodes would refuse every time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rrrt_ros.errors import GoalTooSmall, PlanningError
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.scenario.starter.datasheet import Datasheet, Value
from rrrt_ros.world.world import World

_WIDER = 1.2  # times the last tolerance
_TRIES = 30
_ROOM = 4.0  # m from the middle of the trial's room to its walls, beyond the robot's size


def widen_tolerances(sheet: Datasheet, problem_of: Callable[[], Problem]) -> None:
    """Raise the goal's radius, and then its yaw tolerance, until a short trip can end in it.

    Nav2 judges arrival by its estimate, and so accepts any tolerance. Ours must hold the truth.

    Args:
        sheet: The datasheet, which is changed.
        problem_of: The problem that the datasheet describes at the time of the call.
    """
    for key, yaw in ("goal.radius", None), ("goal.yaw_tolerance", 0.0):
        given = sheet.values[key].value
        for _ in range(_TRIES):
            if given is None or _can_end(problem_of(), yaw):
                break
            wider = float(f"{max(_WIDER * sheet.values[key].value, 0.01):.2g}")
            sheet.values[key] = Value(wider, f"{given:g} is less than the sensors can certify")
        if (value := sheet.values[key].value) != given:
            sheet.notes.append(
                f"{key} was raised from {given:g} to {value:g}, for the sensors' noise."
            )


def _can_end(problem: Problem, yaw: float | None) -> bool:
    """Whether a trip across an empty room can end within the tolerances."""
    half = _ROOM + problem.body.lever + problem.body.rounding
    room = replace(problem, world=World(np.array([[-half, half]] * 2)))
    try:
        Planner(room).plan([-1.0, 0.0], problem.goal.at([1.0, 0.0], yaw), iterations=1, first=True)
    except PlanningError as error:
        return not isinstance(error, GoalTooSmall)
    return True
