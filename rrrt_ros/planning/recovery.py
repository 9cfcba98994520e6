"""The least risky way out, for a start that is inside the margin or cannot avoid entering it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices, norm
from rrrt_ros.errors import StartBlocked
from rrrt_ros.planning.edges import bulge
from rrrt_ros.planning.forecast import Forecast, during_steps
from rrrt_ros.planning.goal_set import sunflower
from rrrt_ros.planning.motion import Motion
from rrrt_ros.planning.steering import Moves, Steering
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
        nowhere, level = (
            np.full(len(cost), -1),
            np.zeros(len(cost), np.intp),
        )  # nothing beats a root
        return Nodes(np.arange(len(cost)), nowhere, nowhere, cost, self.roots, level, moments)


def lead_out(
    start: Array, goal: Array, forecast: Forecast, motion: Motion, steering: Steering
) -> Lead:
    """Of many moves that stop nearby and wait, the one that lacks the least margin.

    A robot with room to spare gets a lead with no breach. Its roots let the search begin by
    braking hard, or by waiting until the robot is better localised.
    """
    moves = _stops(start, forecast, motion, steering)
    slack, closest = _slacks(moves, forecast, motion)
    lack = np.maximum(-slack, 0)
    step = np.arange(steering.horizon)
    ends = moves.states[:, -1]
    waits = np.abs(motion.system.step(ends, motion.hold) - ends).max(axis=1, initial=0) < 1e-9
    lasts = np.where(waits, steering.horizon, moves.steps)[:, None]
    arrived = (lack == 0) & (step >= moves.steps[:, None] - 1) & (step < lasts)
    # A short breach may score best, but it must not lead through a wall or deeper into one.
    furthest = closest.max(initial=-np.inf)
    if forecast.model.constraints.distances(motion.system.positions(start)).min() < 0:
        allowed = arrived.any(axis=1) & (closest >= 1.25 * furthest)
    else:
        allowed = arrived.any(axis=1) & (closest > max(furthest / 2, 0))
    if not allowed.any():
        x, y = motion.system.positions(start)
        raise StartBlocked(
            f"the start at ({x:.4g}, {y:.4g}) is blocked: it is inside the margin, or too fast "
            f"to stay out of it, and no safe place is near enough to lead to"
        )
    since = step - arrived.argmax(axis=1)[:, None]
    before = lack * (since < 0)
    # The end needs room to drive off from, also while the margins still grow.
    wanted = motion.acceleration * motion.system.dt**2 / 4 + 0.05 * forecast.least.max()
    cramped = np.where((since > 0) & (since < _SOON), np.maximum(wanted - slack, 0), 0).max(axis=1)
    risk = before.sum(axis=1) + 4 * before.max(axis=1) + cramped
    detour = moves.steps * motion.stride + norm(motion.system.positions(ends) - goal) / 2
    best = int(np.where(allowed, risk + 1e-4 * detour, np.inf).argmin())

    certified = int(np.flatnonzero(before[best]).max(initial=-1)) + 1
    last = int(step[(lack[best] > 0) & (since[best] > 0)].min(initial=lasts[best, 0]))
    states = moves.states[best, : last + 1]
    first = max(certified, int(np.flatnonzero(~steering.within(states)).max(initial=-1)) + 1)
    roots = np.r_[np.linspace(first, max(first, moves.steps[best]), _ROOTS), last]
    roots = np.unique(np.minimum(roots, last).astype(np.intp))
    return Lead(states, moves.inputs[best, :last], certified, roots)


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
    room = constraints.room(
        paths, bulge(motion.system, moves.inputs), 0 * forecast.least, forecast.most
    )
    slack = (room - during_steps(margins).swapaxes(0, 1)).min(axis=1)
    return slack, room.min(axis=(1, 2), initial=constraints.clearance + 1e-9)
