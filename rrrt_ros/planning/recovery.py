"""The least risky way out, for a start that is inside the margin or cannot avoid entering it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, norm
from rrrt_ros.errors import StartBlocked
from rrrt_ros.planning.forecast import Forecast, during_steps
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.steering import Moves, Steering
from rrrt_ros.planning.tree import Nodes

_ROOTS = 5
_SOON = 12  # steps, for which the end of a lead should stay safe while margins grow


@dataclass(frozen=True)
class Lead:
    """The first steps of a plan, before the tree. The tree grows from the steps `roots`."""

    states: Array
    inputs: Array
    certified_from: int
    roots: Indices

    @classmethod
    def none(cls, start: Array, input_size: int) -> Lead:
        """The tree grows from the start itself."""
        return cls(start[None], np.zeros((0, input_size)), 0, np.zeros(1, np.intp))

    def nodes(self, forecast: Forecast, problem: Problem) -> Nodes:
        """The tree's roots."""
        moments = forecast.from_start(problem.system.poses(self.states)[None])[1][0, self.roots]
        step_costs = problem.cost.of_steps(problem.system, self.states, self.inputs)
        cost = np.append(0, step_costs.cumsum())[self.roots]
        nowhere = np.full(len(cost), -1)
        level = np.zeros(len(cost), np.intp)  # so that nothing beats a root
        return Nodes(
            np.arange(len(cost)), nowhere, nowhere, cost, self.roots, level, moments, 0 * cost
        )


def lead_out(
    start: Array, goal: Array, forecast: Forecast, motion: PlanarMotion, steering: Steering
) -> Lead:
    """Of many moves that stop nearby and wait, the one that enters the margin least.

    With enough clearance, the lead stays out of the margin. Its roots then let the search begin by
    braking hard, or by waiting until the robot is better localised.

    Args:
        start: (n,) the first state.
        goal: (2,) the goal's position, which breaks ties.
        forecast: The uncertainty from `start` on.
        motion: The robot's speed and acceleration.
        steering: Makes the moves.

    Raises:
        StartBlocked: If no move ends in a safe place.
    """
    system, step = motion.system, np.arange(steering.horizon)
    margin = forecast.least_margins(np.array(_SOON)).max() + forecast.extra_margin
    moves = steering.stops(start, 3 * margin + motion.stride)
    slack, closest = _slacks(moves, forecast, motion, steering)
    ends = moves.states[:, -1]
    drift = system.step(ends, system.braking_input(ends)) - ends
    can_wait = np.abs(drift).max(axis=1, initial=0) < 1e-9
    lasting = step < np.where(can_wait, steering.horizon, moves.steps)[:, None]
    arrived = (slack >= 0) & (step >= moves.steps[:, None] - 1) & lasting
    inside = forecast.constraints.distances(system.poses(start)).min() < 0
    allowed = arrived.any(axis=1) & _keep_off_walls(closest, bool(inside))
    if not allowed.any():
        x, y = system.positions(start)
        raise StartBlocked(
            f"the start at ({x:.4g}, {y:.4g}) is blocked: it is inside the margin, or too fast "
            f"to stay out of it, and no safe place is near enough to lead to"
        )

    since = step - arrived.argmax(axis=1)[:, None]
    breach = np.maximum(-slack, 0) * (since < 0)
    wanted = motion.acceleration * system.dt**2 / 4 + 0.05 * forecast.least.max()  # to drive off
    cramped = np.maximum(wanted - slack, 0) * (since > 0) * (since < _SOON)
    risk = breach.sum(axis=1) + 4 * breach.max(axis=1) + cramped.max(axis=1)
    detour = moves.steps * motion.stride + norm(system.positions(ends) - goal) / 2
    best = int(np.where(allowed, risk + 1e-4 * detour, np.inf).argmin())

    length = step[(since[best] > 0) & ~arrived[best]].min(initial=steering.horizon)
    states, certified = moves.states[best, : length + 1], _after_last(breach[best] > 0)
    certified = max(certified, forecast.certified_from(states, moves.inputs[best, :length]))
    first = max(certified, _after_last(~steering.within(states)))
    roots = np.append(np.linspace(first, max(first, moves.steps[best]), _ROOTS), length)
    roots = np.unique(np.minimum(roots, length).astype(np.intp))
    return Lead(states, moves.inputs[best, :length], certified, roots)


def _after_last(mask: Mask) -> int:
    return int(np.flatnonzero(mask).max(initial=-1)) + 1


def _keep_off_walls(closest: Array, inside: bool) -> Mask:
    """A short breach may score best, but it must not lead through a wall, or deeper into one."""
    furthest = closest.max(initial=-np.inf)
    return closest >= 1.25 * furthest if inside else closest > max(furthest / 2, 1e-12)


def _slacks(
    moves: Moves, forecast: Forecast, motion: PlanarMotion, steering: Steering
) -> tuple[Array, Array]:
    """The metres to spare in each step, (E, K), and each move's least distance, if that is low."""
    constraints, paths = forecast.constraints, motion.system.poses(moves.states)
    margins = during_steps(constraints.margins(forecast.from_start(paths)[0])).swapaxes(0, 1)
    bulges = steering.bulge(moves.states, moves.inputs)
    distances = constraints.swept_distances(paths, bulges, 0 * forecast.least, forecast.most)
    closest = (distances + bulges[:, None]).min(axis=(1, 2), initial=constraints.clearance + 1e-9)
    return (distances - margins).min(axis=1), closest
