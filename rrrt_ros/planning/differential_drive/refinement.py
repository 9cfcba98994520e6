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
from rrrt_ros.planning.differential_drive.distance_grid import DistanceGrid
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
        cornered: Whether it lacks margin before its second knot, where less speed helps little.
    """

    states: Array
    knots: Indices
    lack: float
    tightest: Array
    cornered: bool


@dataclass(frozen=True)
class Refiner:
    """Refines trajectories that leave one node of the tree.

    Attributes:
        optimiser: The robot's.
        grid: The distance to the nearest obstacle.
        query: Has the forecast, the goal and the trip's bound.
        forecast: The query's.
        before: (L, 5) states from the start up to, but not including, the node.
        margins: What the trajectories have to keep.
        stop: Ends the work early when it returns true.
    """

    optimiser: Optimiser
    grid: DistanceGrid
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
        end = np.array([*goal.end_near(last[:YAW]), last[YAW]])
        reach = np.array([goal.largest_reach, goal.largest_reach, 1e6])
        if goal.yaw is not None:
            end[YAW], reach[YAW] = last[YAW] + wrap(goal.yaw - last[YAW]), goal.yaw_reach
        task = Task(self.grid, end, leeway * reach + 1e-4, self.margins, iterations)
        if self.forecast.has_laser:
            knots, tops = paced(knots, self.optimiser, self.forecast, self.margins)
            task = replace(task, top_speeds=tops)
        trajectory, margins = None, self.margins
        for attempt in range(_ROUNDS):
            if (result := self.optimised(knots, task)) is None:
                break
            trajectory, hurried = self.checked(result)
            if not hurried.any() or (attempt and trajectory.cornered):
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

    def has_margins(self, knots: Array) -> bool:
        """Whether knots keep about the clearance that the optimiser would give them."""
        necessary = self.margins(knots).clearances[0]
        spare = self.optimiser.clearance.spare(self.grid, knots, necessary, np.arange(len(knots)))
        return bool(spare.min() > -self.optimiser.buffer)

    def checked(self, knots: Array) -> tuple[Trajectory, Mask]:
        """The trajectory of knots that are whole steps apart, and where less speed would help."""
        optimiser, margins, first = self.optimiser, self.margins, len(self.before)
        states, steps = chain.driven(optimiser.limits, knots)
        whole, at = np.concatenate([self.before, states]), steps[: len(knots)]
        inputs = optimiser.limits.system.inputs_for(whole[:, VELOCITY])
        estimate = margins.spreads(states)
        needed = margins.needed(estimate)
        if self.forecast.certifies_margins:  # the plan will be held against the closed loop's too
            exact = self.forecast.spread_of(*self.forecast.exact(whole, inputs))
            needed = np.maximum(needed, margins.needed(exact)[first:])
        spare = self._spare(knots, states, inputs[first:], needed, at)
        worst, hurried = int(spare.argmin()), spare < 0
        hopeless = spare[worst] + needed[at[worst] : at[worst + 1] + 1].max() < margins.least
        clear = not hurried.any()  # else the closed loop, which is slow, would tell nothing new
        if clear and (shares := self.query.too_risky_at(whole, inputs)) is not None:
            hopeless = shares[: first + self._reaction].sum() >= 1
            shares = np.add.reduceat(shares[first:], at[:-1])
            worst, hurried = int(shares.argmax()), _riskiest(shares)
        hurried[-1] |= not (
            self._may_arrive(states, estimate) and (not clear or self._arrives(whole, inputs))
        )
        lack = max(-spare[worst], _SLIGHT * hurried.any())
        trajectory = Trajectory(states, steps, lack, knots[worst + 1, :YAW], bool(spare[0] < 0))
        return trajectory, hurried & ~hopeless

    @property
    def _reaction(self) -> int:
        """The first steps, in which the robot goes much the same way whatever it is told."""
        system = self.optimiser.limits.system
        return 1 + round(system.lag / system.dt)

    def _spare(
        self, knots: Array, states: Array, inputs: Array, needed: Array, at: Indices
    ) -> Array:
        """The (N,) metres that each interval has beyond what is `needed` at each of the `states`.

        The knots are at the steps `at`. The grid's answer has a buffer for its errors. If only that
        is lacking, the body is measured as the tree will measure it.
        """
        buffer = self.optimiser.buffer
        spare = self.optimiser.clearance.spare(self.grid, knots, needed + buffer / 2, at)
        if -buffer < spare.min() < 0:
            short = np.flatnonzero(spare < 0)
            intervals = slice(short[0], short[-1] + 1)
            first, last = at[intervals.start], at[intervals.stop]
            part = slice(first, last + 1)
            margins = self.margins.of_fields(needed[part])
            slack = self.forecast.slack(states[part], inputs[first:last], margins)
            spare[intervals] = np.minimum.reduceat(slack, at[intervals] - first)
        return spare

    def _may_arrive(self, states: Array, estimate: Spread) -> bool:
        """Whether (T, 5) states end in the goal, by the tree's `estimate` along them."""
        goal, last = self.query.goal, Spread(*(each[-1] for each in estimate))
        return bool(goal.may_contain(states[-1:])[0] and goal.passes(states[-1], last))

    def _arrives(self, states: Array, inputs: Array) -> bool:
        """Whether a path from the start ends in the goal, by the closed loop."""
        covariances, epsilon = self.forecast.exact(states, inputs)
        return self.query.goal.accepts(states[-1], covariances[-1], epsilon[-1])

    def _slowed(self, knots: Array, task: Task, hurried: Mask) -> tuple[Array, Task]:
        """New knots and a new task, with less speed in and before the `hurried` intervals."""
        times = chain.knot_times(knots)
        ahead = np.minimum.accumulate(np.where(np.r_[False, hurried], times, np.inf)[::-1])[::-1]
        pace = np.where(ahead - times < _MEMORY, _SLOWER, 1.0)
        pace[0] = 1
        speeds = np.abs(knots[:, SPEED])
        fastest = np.maximum(speeds, np.interp(times - _MEMORY / 4, times, speeds))
        tops = np.minimum(np.where(pace < 1, pace * fastest, np.inf), task.top_speeds)
        states = knots[:, STATE].copy()
        states[:, VELOCITY] *= pace[:, None]
        times = chain.running_sum(2 * knots[:-1, DURATION] / (pace[1:] + pace[:-1]))
        slower = chain.from_samples(times, states, self.optimiser.interval)
        tops = np.minimum(tops, 2 * self.optimiser.limits.system.max_speed)
        tops = np.interp(np.linspace(0, times[-1], len(slower)), times, tops)
        assert task.leeway is not None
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
