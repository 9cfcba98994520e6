"""The way back onto a plan, from a state that is a little off it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import Array, as_points
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.system import POSE, SPEED, VELOCITY
from rrrt_ros.planning.differential_drive.knots import from_samples, from_states
from rrrt_ros.planning.differential_drive.optimiser import Task
from rrrt_ros.planning.differential_drive.refinement import Refiner, Trajectory

_INTERVALS = 8  # between knots, until the old plan is reached
_ITERATIONS = 2  # are enough, since the old plan is a good first guess
_FASTER = 0.15  # of the top speed: by how much the way back may exceed a paced plan
_BLOCKED = 0.5  # of the body's inner radius, between its centre and an obstacle
_METRES = np.array([1, 1, 0.3, 0.1, 0.03])  # for a unit of each coordinate, to find the nearest


def rejoin(start: Array, previous: Array, refine: Refiner) -> Trajectory | None:
    """Optimise the first few seconds anew, and keep the rest of the plan if it is still clear.

    Args:
        start: (5,) state.
        previous: (H + 1, 5) states of the old plan, with H at least 1.
        refine: For trajectories from `start`.

    Returns:
        The trajectory, or None if the old plan is blocked or none was found that can be driven.
    """
    system, interval = refine.optimiser.limits.system, refine.optimiser.interval
    offsets = system.difference(start, previous)
    nearest = min(int(((offsets * _METRES) ** 2).sum(axis=1).argmin()), len(previous) - 2)
    states, offset = previous[nearest:].copy(), offsets[nearest]
    if _is_blocked(states, refine):
        return None
    states[:, YAW] += start[YAW] - offset[YAW] - states[0, YAW]  # whole turns
    times, last = np.arange(len(states), dtype=float) * system.dt, len(states) - 1
    window = round(_INTERVALS * interval / system.dt)
    window = window if last > 1.5 * window else last
    states[:window] += (np.arange(window, 0, -1)[:, None] / window) ** 2 * offset
    if window < last:
        head = from_samples(times[: window + 1], states[: window + 1], interval)
        if (trajectory := _keeping_rest(head, states[window:], refine)) is not None:
            return trajectory
    return refine.to_goal(from_samples(times, states, interval), _ITERATIONS)


def _is_blocked(states: Array, refine: Refiner) -> bool:
    """Whether (T, 5) states run so far into something that a new route is the better guess.

    The optimiser might push them round it, but at the crawl that they were paced to for no room.
    """
    radius = refine.forecast.constraints.body.radius
    return bool(refine.grid(as_points(states)).distance.min() < _BLOCKED * radius)


def _keeping_rest(head: Array, states: Array, refine: Refiner) -> Trajectory | None:
    """The optimised knots `head`, and then the (T, 5) `states`. None if those have to change."""
    limits, interval = refine.optimiser.limits, refine.optimiser.interval
    rest = from_states(states, limits.system.dt, round(2 * interval / limits.system.dt))
    if not limits.allow(states[None, :, VELOCITY], np.array([len(states) - 1]))[0]:
        return None  # the old plan reverses, and this one may not
    task = Task(refine.grid, head[-1, POSE], None, refine.margins, _ITERATIONS)
    if refine.forecast.has_laser:  # the world has changed, and the old plan was paced for its gaps
        if not refine.has_margins(rest):
            return None
        task = replace(task, top_speeds=np.abs(head[:, SPEED]) + _FASTER * limits.high[0])
    if (optimised := refine.optimised(head, task)) is None:
        return None
    trajectory, hurried = refine.checked(np.concatenate([optimised[:-1], rest]))
    return None if hurried.any() and not trajectory.cornered else trajectory
