"""The least risky way out, for a start that is inside the margin or cannot avoid entering it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, norm
from rrrt_ros.errors import StartBlocked
from rrrt_ros.planning.edges import bulge
from rrrt_ros.planning.goal_set import sunflower
from rrrt_ros.planning.linear.planar_motion import Motion
from rrrt_ros.planning.linear.steering import Moves, Steering
from rrrt_ros.planning.linear.table_forecast import Forecast, during_steps
from rrrt_ros.planning.tree import Nodes

_AROUND = sunflower(96) * norm(sunflower(96))[:, None] ** 2  # dense near the middle
_AHEAD = np.linspace(0, 1.5, 13)[:, None]  # of the braking distance
_ROOTS = 5
_SOON = 12  # steps, for which the end of a lead should stay safe while margins grow


@dataclass(frozen=True)
class Lead:
    """The steps before the tree. Its roots are the states at the steps `roots`."""

    states: Array
    inputs: Array
    certified_from: int
    roots: Indices

    @classmethod
    def none(cls, start: Array, input_size: int) -> Lead:
        """The tree grows from the start itself."""
        return cls(start[None], np.zeros((0, input_size)), 0, np.zeros(1, np.intp))

    def nodes(self, forecast: Forecast, step_costs: Array) -> Nodes:
        """The tree's roots, given the cost of each step."""
        path = forecast.model.system.positions(self.states)
        moments = forecast.trace(path[None]).moments[0, self.roots]
        cost = np.append(0, step_costs.cumsum())[self.roots]
        nowhere = np.full(len(cost), -1)
        level = np.zeros(len(cost), np.intp)  # so that nothing beats a root
        return Nodes(np.arange(len(cost)), nowhere, nowhere, cost, self.roots, level, moments)


def lead_out(
    start: Array, goal: Array, forecast: Forecast, motion: Motion, steering: Steering
) -> Lead:
    """Of many moves that stop nearby and wait, the one that lacks the least margin.

    A robot with room to spare gets a lead with no breach. Its roots let the search begin by
    braking hard, or by waiting until the robot is better localised.
    """
    system, step = motion.system, np.arange(steering.horizon)
    moves = _stops(start, forecast, motion, steering)
    slack, closest = _slacks(moves, forecast, motion)
    ends = moves.states[:, -1]
    can_wait = np.abs(system.step(ends, motion.hold) - ends).max(axis=1, initial=0) < 1e-9
    lasting = step < np.where(can_wait, steering.horizon, moves.steps)[:, None]
    arrived = (slack >= 0) & (step >= moves.steps[:, None] - 1) & lasting
    inside = forecast.model.constraints.distances(system.positions(start)).min() < 0
    allowed = arrived.any(axis=1) & _keep_off_walls(closest, bool(inside))
    if not allowed.any():
        x, y = system.positions(start)
        raise StartBlocked(
            f"the start at ({x:.4g}, {y:.4g}) is blocked: it is inside the margin, or too fast "
            f"to stay out of it, and no safe place is near enough to lead to"
        )

    since = step - arrived.argmax(axis=1)[:, None]
    lack = np.maximum(-slack, 0) * (since < 0)
    wanted = motion.acceleration * system.dt**2 / 4 + 0.05 * forecast.least.max()  # to drive off
    cramped = np.maximum(wanted - slack, 0) * (since > 0) * (since < _SOON)
    risk = lack.sum(axis=1) + 4 * lack.max(axis=1) + cramped.max(axis=1)
    detour = moves.steps * motion.stride + norm(system.positions(ends) - goal) / 2
    best = int(np.where(allowed, risk + 1e-4 * detour, np.inf).argmin())

    length = step[(since[best] > 0) & ~arrived[best]].min(initial=steering.horizon)
    states, certified = moves.states[best, : length + 1], _after_last(lack[best] > 0)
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


def _stops(start: Array, forecast: Forecast, motion: Motion, steering: Steering) -> Moves:
    """Moves to rest, straight ahead and all around, up to a few margins away.

    Some are gentle, since at the very edge of the margin even the bulge of a step matters.
    """
    velocity = motion.velocities(start)
    halt = velocity * norm(velocity) / (2 * motion.acceleration)
    margin = forecast.least_margins(np.array(_SOON)).max() + forecast.doubt
    reach = min(3 * margin + motion.stride, motion.stride * steering.horizon / 2) + norm(halt)
    offsets = np.concatenate([_AHEAD * halt, halt / 2 + reach * _AROUND])
    targets = motion.states(motion.system.positions(start) + offsets)
    sources = np.broadcast_to(start, targets.shape)
    quick = steering.connect(sources, targets, start)[1]
    gentle = steering.connect(sources[::3], targets[::3], start, at_least=steering.horizon // 3)[1]
    return Moves.join([quick, gentle])


def _slacks(moves: Moves, forecast: Forecast, motion: Motion) -> tuple[Array, Array]:
    """The metres to spare in each step, (E, K), and each move's least distance, if that is low."""
    constraints, paths = forecast.model.constraints, motion.system.positions(moves.states)
    trace = forecast.trace(paths)
    margins = constraints.margins(forecast.model.spread(trace.covariances, trace.epsilon))
    bulges = bulge(motion.system, moves.inputs)
    room = constraints.room(paths, bulges, 0 * forecast.least, forecast.most)
    slack = (room - during_steps(margins).swapaxes(0, 1)).min(axis=1)
    return slack, (room + bulges[:, None]).min(axis=(1, 2), initial=constraints.clearance + 1e-9)
