"""The least risky way out, for a start that is inside the margin or cannot avoid entering it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, norm
from rrrt_ros.errors import StartBlocked
from rrrt_ros.models.tracker import Tracker
from rrrt_ros.planning.forecast import Forecast, during_steps
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.steering import Moves, Steering
from rrrt_ros.planning.tree import Nodes
from rrrt_ros.risk.constraints import RobustConstraints

_ROOTS = 5
_SOON = 12  # steps, for which the end of a lead should stay safe while margins grow
_DEEPER = 1e-3  # m that a body which already overlaps a wall may go further into it
_SWING = 0.05  # of its lever, likewise: it cannot turn away without swinging a corner in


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
        moments, cost = forecast.root[None], np.zeros(1)
        if len(self.inputs):
            path = problem.system.poses(self.states)
            moments = forecast.from_start(path[None])[1][0, self.roots]
            step_costs = problem.cost.of_steps(problem.system, self.states, self.inputs)
            cost = np.append(0, step_costs.cumsum())[self.roots]
        level = np.zeros(len(cost), np.intp)  # so that nothing beats a root
        vertex, nowhere = np.arange(len(cost)), level - 1
        return Nodes(vertex, nowhere, nowhere, cost, self.roots, level, moments, 0 * cost)


def lead_out(
    start: Array,
    goal: Array,
    forecast: Forecast,
    motion: PlanarMotion,
    steering: Steering,
    tracker: Tracker,
) -> Lead:
    """Of many moves that stop nearby and wait, the one that enters the margin least.

    With enough clearance, the lead stays out of the margin. Its roots then let the search begin by
    braking hard, or by waiting until the robot is better localised. The body never touches
    anything, unless a live estimate has it overlap something from the start.

    Args:
        start: (n,) the first state.
        goal: (2,) the goal's position, which breaks ties.
        forecast: The uncertainty from `start` on.
        motion: The robot's speed and acceleration.
        steering: Makes the moves.
        tracker: Gives harder stops than the steering's, to begin with if no other move will do.

    Raises:
        StartBlocked: If no such move ends in a safe place.
    """
    margin = forecast.least_margins(np.array(_SOON)).max() + forecast.extra_margin
    for moves in _ways_out(start, 3 * margin + motion.stride, steering, tracker):
        if len(moves.steps) and (lead := _least_risky(moves, goal, forecast, motion, steering)):
            return lead
    x, y = motion.system.positions(start)
    raise StartBlocked(
        f"the start at ({x:.4g}, {y:.4g}) is blocked: it is inside the margin, or too fast to stay "
        f"out of it, and no move leads to a safe place without touching anything"
    )


def _ways_out(start: Array, reach: float, steering: Steering, tracker: Tracker) -> Iterator[Moves]:
    """The steering's moves from `start`, and then those from the end of each evasive stop."""
    yield steering.stops(start, reach)
    for stop in tracker.evasive_stops(start):
        later, steps = steering.stops(stop.states[-1], reach), len(stop.inputs)
        later = later.take(np.flatnonzero(steps + later.steps <= steering.horizon))
        states, inputs = _after(stop.states[:-1], later.states), _after(stop.inputs, later.inputs)
        yield Moves(steps + later.steps, states, inputs)


def _after(first: Array, rows: Array) -> Array:
    """Each of the (E, K, n) `rows` after the (T, n) steps `first`, and cut to K steps again."""
    return np.hstack([np.tile(first, (len(rows), 1, 1)), rows])[:, : rows.shape[1]]


def _least_risky(
    moves: Moves, goal: Array, forecast: Forecast, motion: PlanarMotion, steering: Steering
) -> Lead | None:
    """None if each of the moves touches something, or ends in no safe place."""
    system, start, step = motion.system, moves.states[0, 0], np.arange(steering.horizon)
    constraints, paths = forecast.constraints, system.poses(moves.states)
    margins = during_steps(constraints.margins(forecast.from_start(paths)[0])).swapaxes(0, 1)
    bulges = steering.bulge(moves.states, moves.inputs)
    wanted = motion.acceleration * system.dt**2 / 4 + 0.05 * forecast.least.max()  # to drive off
    most = np.minimum(forecast.most, margins.max(axis=(0, 2)) + wanted)
    distances = constraints.swept_distances(paths, bulges, 0 * most, most)
    slack = (distances - margins).min(axis=1)
    ends = moves.states[:, -1]
    drift = system.step(ends, system.braking_input(ends)) - ends
    can_wait = np.abs(drift).max(axis=1, initial=0) < 1e-9
    lasting = step < np.where(can_wait, steering.horizon, moves.steps)[:, None]
    arrived = (slack >= 0) & (step >= moves.steps[:, None] - 1) & lasting
    at_rest = bool(motion.resting(start))
    harmless = _keep_off_walls(constraints, system.poses(start), at_rest, distances, bulges)
    allowed = arrived.any(axis=1) & harmless
    if not allowed.any():
        return None

    since = step - arrived.argmax(axis=1)[:, None]
    breach = np.maximum(-slack, 0) * (since < 0)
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


def _keep_off_walls(
    constraints: RobustConstraints, pose: Array, at_rest: bool, distances: Array, bulges: Array
) -> Mask:
    """Which of E moves from `pose` touch nothing, or else only leave what the body overlaps.

    A short breach may score best, but it must not come much closer than it has to.

    Args:
        constraints: The F fields and the body.
        pose: (d,) where the moves begin.
        at_rest: Whether the robot stands there. Its first step is then straight.
        distances: (E, F, K) swept distances, in m.
        bulges: (E, K) what has been taken off those for the bulge of each step, in m.
    """
    touching, along_chords = constraints.touching[:, None], distances + bulges[:, None]
    first_gap = float((constraints.distances(pose) - touching[:, 0]).min())
    gaps, chord_gaps = ((each - touching).min(axis=1) for each in (distances, along_chords))
    if first_gap > 0:
        gaps[:, 0] = chord_gaps[:, 0] if at_rest else gaps[:, 0]
        harmless = (gaps > 0).all(axis=1)
    else:
        deepest = first_gap - _DEEPER - _SWING * constraints.body.lever
        touches_again = (chord_gaps[:, 1:] <= 0) & (chord_gaps[:, :-1] > 0)
        harmless = (chord_gaps >= deepest).all(axis=1) & ~touches_again.any(axis=1)
    closest = along_chords.min(axis=(1, 2), initial=constraints.clearance + 1e-9)
    furthest = closest[harmless].max(initial=-np.inf)
    if constraints.distances(pose).min() < 0:
        return harmless & (closest >= 1.25 * furthest)
    return harmless & (closest > max(furthest / 2, 1e-12))
