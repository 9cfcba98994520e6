"""From a rough trajectory to one that is likely to be certified: optimise, check, slow down."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.models.differential_drive.poses import YAW, wrap
from rrrt_ros.models.differential_drive.system import SPEED, VELOCITY
from rrrt_ros.planning.differential_drive import knots as chain
from rrrt_ros.planning.differential_drive.conditions import InSight
from rrrt_ros.planning.differential_drive.forecast import DriveForecast
from rrrt_ros.planning.differential_drive.knots import DURATION, STATE
from rrrt_ros.planning.differential_drive.margins import Margins
from rrrt_ros.planning.differential_drive.optimiser import Optimiser, Task
from rrrt_ros.planning.differential_drive.pacing import paced
from rrrt_ros.planning.guide.proposals import Query
from rrrt_ros.risk.spread import Spread

LEEWAY = 0.25
"""About how far from the goal's middle a first plan ends, as a share of its reach."""

_SLOWER = 0.65  # of the speed, where a trajectory proves to need more margin than it has
_MEMORY = 2.0  # s before such a place, over which the errors there have built up
_NEARER = 0.15  # of the leeway at the end, where a trajectory has missed the goal
_ROUNDS = 4
_KEPT_SHARE = 0.5  # of the limit, for the parts of a risky trajectory that are not slowed
_SLIGHT = 1e-6  # m: the lack of a trajectory that has its margins, but misses the goal or the bound


class Trajectory(NamedTuple):
    """A drivable trajectory.

    Attributes:
        states: (H + 1, 5), one for each step.
        knots: (N + 1,) the steps between which the accelerations are constant.
        lack: The most margin that it lacks, in m. It is likely to be certified if this is 0.
        tightest: (2,) where that is.
    """

    states: Array
    knots: Indices
    lack: float
    tightest: Array


@dataclass(frozen=True)
class Refiner:
    """Refines trajectories that leave one node of the tree.

    Attributes:
        optimiser: That of the search area.
        query: Has the forecast, the goal and the trip's bound.
        forecast: The query's.
        before: (L, 5) states from the start up to, but not including, the node.
        margins: What the trajectories have to keep.
        stop: Ends the work early when it returns true.
    """

    optimiser: Optimiser
    query: Query
    forecast: DriveForecast
    before: Array
    margins: Margins
    stop: Callable[[], bool]

    def to_goal(self, knots: Array, iterations: int, leeway: float = LEEWAY) -> Trajectory | None:
        """The first that passes the check, or else the last tried; None if none can be driven.

        Args:
            knots: A rough trajectory that ends in the goal.
            iterations: Of the optimiser.
            leeway: About how far from the goal's middle to end, as a share of its reach.
        """
        goal, last = self.query.goal, knots[-1]
        end = np.r_[goal.end_near(last[:YAW]), last[YAW]]
        reach = np.r_[goal.largest_reach, goal.largest_reach, 1e6]
        if goal.yaw is not None:
            end[YAW], reach[YAW] = last[YAW] + wrap(goal.yaw - last[YAW]), goal.yaw_reach
        task = Task(end, leeway * reach + 1e-4, self.margins, iterations)
        if self.forecast.has_laser:
            knots, tops = paced(knots, self.optimiser, self.forecast, self.margins)
            task = replace(task, top_speeds=tops)
        trajectory, margins = None, self.margins
        for _ in range(_ROUNDS):
            if (result := self.optimised(knots, task)) is None:
                break
            trajectory, hurried = self.checked(result)
            if not hurried.any():
                break
            if trajectory.lack > _SLIGHT or hurried[:-1].any():  # else it may be kept from the goal
                margins = margins.widened()
            knots, task = self._slowed(result, replace(task, margin=margins), hurried)
        return trajectory

    def optimised(self, knots: Array, task: Task) -> Array | None:
        """The optimiser's result, which keeps the walls in sight that `knots` have."""
        if areas := self.forecast.model.blind_areas:
            task = replace(task, in_sight=InSight(areas.leeway, knots))
        return self.optimiser(knots, task, self.stop)

    def checked(self, knots: Array) -> tuple[Trajectory, Mask]:
        """The trajectory of knots that are whole steps apart, and where less speed would help."""
        optimiser, margins = self.optimiser, self.margins
        states, steps = chain.driven(optimiser.limits, knots)
        whole, at = np.concatenate([self.before, states]), steps[: len(knots)]
        inputs = optimiser.limits.system.inputs_for(whole[:, VELOCITY])
        needed, arrives = self._needed(whole, inputs)
        spare = optimiser.clearance.spare(knots, needed + optimiser.buffer / 2, at)
        worst, hurried = int(spare.argmin()), spare < 0
        hopeless = spare[worst] + needed[at[worst] : at[worst + 1] + 1].max() < margins.least
        if not hurried.any() and (shares := self.query.too_risky_at(whole, inputs)) is not None:
            first = len(self.before)
            hopeless = shares[: first + self._reaction].sum() >= 1
            shares = np.add.reduceat(shares[first:], at[:-1])
            worst, hurried = int(shares.argmax()), _riskiest(shares)
        hurried[-1] |= not arrives
        lack = max(-spare[worst], _SLIGHT * hurried.any())
        return Trajectory(states, steps, lack, knots[worst + 1, :YAW]), hurried & ~hopeless

    @property
    def _reaction(self) -> int:
        """The first steps, in which the robot goes much the same way whatever it is told."""
        system = self.optimiser.limits.system
        return 1 + round(system.lag / system.dt)

    def _needed(self, states: Array, inputs: Array) -> tuple[Array, bool]:
        """What a path from the start needs from the node on, and whether it ends in the goal.

        The clearance at each step is the tree's estimate. Under a risk measure it is at least the
        closed loop's, by which the plan will be certified. The goal's test must pass by both.
        """
        goal, first = self.query.goal, len(self.before)
        estimate = self.margins.spreads(states[first:])
        covariances, epsilon = self.forecast.exact(states, inputs)
        exact = self.forecast.spread_of(covariances[first:], epsilon[first:])
        arrives = bool(
            goal.may_contain(states[-1:])[0]
            and goal.passes(states[-1], Spread(*(each[-1] for each in estimate)))
            and goal.accepts(states[-1], covariances[-1], epsilon[-1])
        )
        needed = self.margins.needed(estimate)
        if self.forecast.certifies_margins:
            needed = np.maximum(needed, self.margins.needed(exact))
        return needed, arrives

    def _slowed(self, knots: Array, task: Task, hurried: Mask) -> tuple[Array, Task]:
        """New knots and a new task, with less speed in and before the `hurried` intervals."""
        times = np.r_[0, np.cumsum(knots[:-1, DURATION])]
        ahead = np.minimum.accumulate(np.where(np.r_[False, hurried], times, np.inf)[::-1])[::-1]
        pace = np.where(ahead - times < _MEMORY, _SLOWER, 1.0)
        pace[0] = 1
        speeds = np.abs(knots[:, SPEED])
        fastest = np.maximum(speeds, np.interp(times - _MEMORY / 4, times, speeds))
        tops = np.minimum(np.where(pace < 1, pace * fastest, np.inf), task.top_speeds)
        states = knots[:, STATE].copy()
        states[:, VELOCITY] *= pace[:, None]
        times = np.r_[0, np.cumsum(2 * knots[:-1, DURATION] / (pace[1:] + pace[:-1]))]
        slower = chain.from_samples(times, states, self.optimiser.interval)
        tops = np.minimum(tops, 2 * self.optimiser.limits.system.max_speed)
        tops = np.interp(np.linspace(0, times[-1], len(slower)), times, tops)
        leeway = task.leeway * (_NEARER if hurried[-1] else 1)
        return slower, replace(
            task, top_speeds=tops, leeway=leeway, iterations=max(task.iterations, 4)
        )


def _riskiest(shares: Array) -> Mask:
    """The fewest of (N,) intervals without which the others' `shares` of the limit fit easily."""
    order = shares.argsort()
    riskiest = np.zeros(len(shares), bool)
    riskiest[order] = shares[order].cumsum() > _KEPT_SHARE
    riskiest[order[-1]] = True
    return riskiest
