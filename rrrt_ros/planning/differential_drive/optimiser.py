"""Turns a rough trajectory into a quick one that the robot can drive. It certifies nothing.

This is multiple shooting. The knots' states and durations are all free, and each iteration is one
linearisation of the motion, the limits and the clearance. Since the margin grows with the speed,
the result slows down where a gap calls for it. Then the durations are rounded to whole steps, and
a few more iterations make the rest fit them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.models.differential_drive.system import POSE, SPEED, VELOCITY
from rrrt_ros.planning.differential_drive.clearance import Clearance, Needed
from rrrt_ros.planning.differential_drive.conditions import Headroom, InSight, gaps, speed_room
from rrrt_ros.planning.differential_drive.distance_grid import DistanceGrid
from rrrt_ros.planning.differential_drive.interior_point import InteriorPoint, Objective
from rrrt_ros.planning.differential_drive.knots import DURATION, STATE, Rows, whole_steps
from rrrt_ros.planning.differential_drive.limits import Limits

_ROUGH_SHARE, _EXACT_SHARE = 0.93, 0.99  # of the accelerations; the difference is for rounding
_BARRIERS = 1e-3, 1e-4  # first and last, as shares of an interval's cost
_CLOSING = 1e3, 1e6, 1e8  # weights of the gaps between knots: first, last, and after rounding
_SMOOTHING = np.array([0.03, 0.2, 0.1])  # weights of the changes in v, ω and duration
_OBSTACLE_GIVE = 3e-4  # m for a force of 1 s/m
_SIGHT_GIVE = 0.05  # m per unit force
_YIELDING = 3e-3  # m of breach, beyond which the force grows only as its square root
_COMFORT_PUSH = 2.0  # metres of detour that a metre of comfort is worth, at most
_COASTING = 0.03  # of the top speed: about where a robot that cannot brake begins to coast
_LONGEST = 1.2  # of the way at top speed in a usual interval
_CLOSED = np.array([5e-4, 5e-4, 5e-5])  # m and rad that the gaps may add up to
_SETTLED = 0.3  # of the trust region
_UNDAMPED = 4  # iterations, after which the steps are made ever shorter
_MOST_EXACT_ITERATIONS = 9
_PINNED = 1e14


@dataclass(frozen=True)
class Task:
    """What to optimise for.

    Attributes:
        grid: The distance to the nearest obstacle.
        end: (3,) pose to end at, with the yaw counted on from the trajectory's.
        leeway: (3,) about how far from it the trajectory may end to save time, in m and rad. With
            None, the last knot stays as it is, velocity included. Else it ends at rest.
        margin: From knots to the clearance to keep there.
        iterations: Over how many the barrier falls. More are made while the steps are large.
        top_speeds: In m/s, for each knot or for all. The datasheet holds anyway.
        in_sight: Keeps the knots where the laser sees a wall, if it does not everywhere.
    """

    grid: DistanceGrid
    end: Array
    leeway: Array | None
    margin: Callable[[Array], Needed]
    iterations: int
    top_speeds: Array | float = 1e3
    in_sight: InSight | None = None


class Optimiser:
    """Minimises a mix of time and length.

    Args:
        limits: What the robot can do.
        clearance: What its body has to spare.
        interval: The usual time between knots, in s.
        size: The robot's size, in m. No knot moves much further in one iteration.
        length_share: The share of the cost at top speed that is for length, from 0 to below 1.

    Attributes:
        buffer: The clearance, in m, that may be lost between the poses that are measured.
    """

    def __init__(
        self,
        limits: Limits,
        clearance: Clearance,
        interval: float,
        size: float,
        length_share: float,
    ) -> None:
        self.limits, self.clearance = limits, clearance
        self.interval, self._length_share = interval, length_share
        dt, (speed, turn_rate) = limits.system.dt, limits.high
        self.buffer = 0.03 * size + (limits.change[0] + size * limits.change[1]) * dt / 8
        durations = max(dt, interval / 3), 1.8 * interval
        self._rough = Headroom(limits, durations, _ROUGH_SHARE, 1e-6)
        self._exact = Headroom(limits, (dt / 2, 4 * interval), _EXACT_SHARE, 1e-9)
        scale = np.array([size, size, 1, speed, turn_rate, interval])
        self._trust = scale * (1.5, 1.5, 0.6, 0.5, 0.8, 0.5)
        scale[:2] = max(size, speed)
        # About the curvature that the motion gives the cost, which the linearisation lacks.
        self._stiffness = interval * np.array([0.3, 0.3, 1, 1, 0.5, 2]) / scale**2
        self._smoothing = _SMOOTHING / scale[SPEED:] ** 2

    def __call__(self, knots: Array, task: Task, stop: Callable[[], bool]) -> Array | None:
        """Knots that are whole steps apart; None if they cannot be driven, or if told to `stop`."""
        knots, dt = knots.copy(), self.limits.system.dt
        free = np.ones(knots.shape, bool)
        free[0, STATE] = free[-1] = False
        if task.leeway is not None:
            knots[-1, VELOCITY] *= self.limits.final_speed > 0, 0
            free[-1, POSE], free[-1, SPEED] = True, self.limits.final_speed > 0
        solver = self._with_free_durations(knots, free, task, stop)
        if solver is None:
            return None
        knots[:-1, DURATION] = whole_steps(knots[:-1, DURATION], dt) * dt
        free[:, DURATION] = False
        return knots if self._with_fixed_durations(knots, free, task, solver) else None

    def _with_free_durations(
        self, knots: Array, free: Array, task: Task, stop: Callable[[], bool]
    ) -> InteriorPoint | None:
        """Improve the `free` entries of the knots in place, while the barrier falls."""
        solver, usual = None, max(task.iterations, _UNDAMPED)
        for iteration in range(2 * usual):
            if stop():
                return None
            done = min(iteration / max(task.iterations - 1, 1), 1)
            barrier = self.interval * _BARRIERS[0] ** (1 - done) * _BARRIERS[1] ** done
            closing = _CLOSING[0] ** (1 - done) * _CLOSING[1] ** done
            if iteration % 2 == 0:  # it changes slowly
                needed, then = task.margin(knots), knots[:, VELOCITY].copy()
            soft, give = self._soft(knots, task, needed.after(knots[:, VELOCITY] - then))
            rows, give = _joined(self._rough, knots, soft, give)
            if solver is None:
                least = np.where(give == self._rough.give, 0.1, 0.03)
                solver = InteriorPoint(np.maximum(rows.values, least), barrier)
            damping = 1.5 ** max(iteration + 1 - usual, 0)
            objective = self._objective(knots, gaps(knots), free, task, closing, damping)
            step = free * solver.step(objective, rows, give, barrier)
            if self._move(knots, step)[1] < _SETTLED and done == 1:
                break
        return solver

    def _with_fixed_durations(
        self, knots: Array, free: Array, task: Task, solver: InteriorPoint
    ) -> bool:
        """Close the gaps that rounding has opened, and say whether the knots can now be driven.

        The clearance is linearised only once, since its kinks would keep the gaps open.
        """
        soft, soft_give = self._soft(knots, task, task.margin(knots))
        for iteration in range(_MOST_EXACT_ITERATIONS):
            (rows, give), missed = _joined(self._exact, knots, soft, soft_give), gaps(knots)
            closed = (np.abs(missed.values[:, POSE].cumsum(axis=0)) < _CLOSED).all()
            if closed and rows.values[give == self._exact.give].min() >= -1e-6:
                return True
            objective = self._objective(knots, missed, free, task, _CLOSING[2], 10 * 3.0**iteration)
            step = solver.step(objective, rows, give, 3 * self.interval * _BARRIERS[1])
            soft = soft.moved(self._move(knots, free * step)[0])
        return False

    def _move(self, knots: Array, step: Array) -> tuple[Array, float]:
        """Take what the trust region allows of a step. Returns that, and the whole step's size."""
        size = float(np.abs(step / self._trust).max())
        step = step / max(size, 1)
        knots += step
        knots[:, DURATION] = np.maximum(knots[:, DURATION], self.limits.system.dt / 2)
        return step, size

    def _soft(self, knots: Array, task: Task, needed: Needed) -> tuple[Rows, Array]:
        """The inequalities that may fail, and how far each gives way under a unit force."""
        speed = self.limits.high[0]
        slow = speed_room(knots, task.top_speeds, _LONGEST * speed * self.interval)
        room = self.clearance(task.grid, knots, needed)
        necessary, comfortable = room.values.reshape(len(room.values), 2, -1).swapaxes(0, 1)
        comfort = (needed.clearances[1] - needed.clearances[0])[1:, None]
        groups = [slow, room]
        gives = [
            np.full(slow.values.shape, 0.02 * speed**2),
            _OBSTACLE_GIVE * np.sqrt(np.maximum(necessary / -_YIELDING, 1.0)),
            np.maximum(comfort, -comfortable) * (speed / _COMFORT_PUSH) + 1e-3,
        ]
        if task.in_sight is not None:
            groups.append(task.in_sight(knots))
            gives.append(np.full(comfort.shape, _SIGHT_GIVE))
        return Rows.join(*groups), np.concatenate(gives, axis=1)

    def _objective(
        self, knots: Array, missed: Rows, free: Array, task: Task, closing: float, damping: float
    ) -> Objective:
        """The cost about `knots`, with the weight `closing` on the gaps among the rows `missed`."""
        weights = np.concatenate([[closing] * 3, self._smoothing])
        stiffness = np.where(free, damping * self._stiffness, _PINNED)

        gradient, share = np.zeros(knots.shape), self._length_share
        top, top_rate = self.limits.high.tolist()
        speeds, seconds = knots[:, SPEED] / top, knots[:-1, DURATION]
        pace = np.hypot(speeds, 0.05)  # |v| / top, without the kink
        gradient[:-1, DURATION] = 1 - share + share / 2 * (pace[:-1] + pace[1:])
        gradient[:-1, SPEED] = seconds
        gradient[1:, SPEED] += seconds
        gradient[:, SPEED] *= share / (2 * top) * speeds / pace

        if task.leeway is not None:  # the pull on the end equals the time saved at `leeway` off it
            pull = 1 / (task.leeway * (top, top, top_rate))
            stiffness[-1, POSE] += pull
            gradient[-1, POSE] += pull * (knots[-1, POSE] - task.end)
            coasting = self.limits.system.lag / (_COASTING * top) ** 2
            stiffness[-1, SPEED] += coasting
            gradient[-1, SPEED] += coasting * knots[-1, SPEED]
        return Objective(missed, weights, stiffness, gradient)


def _joined(headroom: Headroom, knots: Array, soft: Rows, give: Array) -> tuple[Rows, Array]:
    """The rows of the limits before the `soft` ones, and how far each gives way."""
    hard = headroom(knots)
    gives = np.concatenate([np.full(hard.values.shape, headroom.give), give], axis=1)
    return Rows.join(hard, soft), gives
