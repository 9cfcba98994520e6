"""The way back onto a plan, from a state that is a little off it."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.system import POSE, VELOCITY
from rrrt_ros.planning.differential_drive.knots import from_samples, from_states
from rrrt_ros.planning.differential_drive.optimiser import Task
from rrrt_ros.planning.differential_drive.refinement import Refiner, Trajectory

_INTERVALS = 8  # between knots, until the old plan is reached
_ITERATIONS = 2  # are enough, since the old plan is a good first guess
_METRES = np.array([1, 1, 0.3, 0.1, 0.03])  # for a unit of each coordinate, to find the nearest


def rejoin(start: Array, previous: Array, refine: Refiner) -> Trajectory | None:
    """Optimise the first few seconds anew, and keep the rest of the plan if it is still clear.

    Args:
        start: (5,) state.
        previous: (H + 1, 5) states of the old plan, with H at least 1.
        refine: For trajectories from `start`.

    Returns:
        The trajectory, or None if none was found that can be driven.
    """
    limits, interval = refine.optimiser.limits, refine.optimiser.interval
    system = limits.system
    offsets = system.difference(start, previous)
    nearest = min(int(((offsets * _METRES) ** 2).sum(axis=1).argmin()), len(previous) - 2)
    states, offset = previous[nearest:].copy(), offsets[nearest]
    states[:, YAW] += start[YAW] - offset[YAW] - states[0, YAW]  # whole turns
    times, last = np.arange(len(states), dtype=float) * system.dt, len(states) - 1
    window = round(_INTERVALS * interval / system.dt)
    window = window if last > 1.5 * window else last
    guess = states[: window + 1] + np.linspace(1, 0, window + 1)[:, None] ** 2 * offset
    knots = from_samples(times[: window + 1], guess, interval)
    if window == last:
        return refine.to_goal(knots, _ITERATIONS)

    task = Task(refine.grid, guess[-1, POSE], None, refine.margins, _ITERATIONS)
    drivable = limits.allow(states[None, window:, VELOCITY], np.array([last - window]))[0]
    if drivable and (head := refine.optimised(knots, task)) is not None:
        rest = from_states(states[window:], system.dt, round(2 * interval / system.dt))
        trajectory, hurried = refine.checked(np.concatenate([head[:-1], rest]))
        if not hurried.any() or trajectory.cornered:
            return trajectory
    states[: window + 1] = guess
    return refine.to_goal(from_samples(times, states, interval), 2 * _ITERATIONS)
