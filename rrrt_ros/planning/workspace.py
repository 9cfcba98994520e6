"""All that a planner prepares once, because it depends on neither start nor goal."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.errors import InputError
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.guide.search_area import SearchArea, diagonal, landmarks
from rrrt_ros.planning.linear.path_forecast import PathForecast
from rrrt_ros.planning.linear.planar_motion import LONGEST_PLAN, Motion
from rrrt_ros.planning.linear.steering import Steering
from rrrt_ros.planning.linear.table_forecast import Forecast
from rrrt_ros.planning.linear.uncertainty import Uncertainty
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start

_SHORTEST_HORIZON, _LONGEST_HORIZON = 12, 160  # steps in an edge


class Workspace:
    """A problem's steering matrices, covariance table and lattice."""

    def __init__(self, problem: Problem) -> None:
        self.problem, system = problem, problem.system
        ends = np.array([system.positions(problem.start.mean), problem.goal.position])
        box = landmarks(problem, ends)
        span = max(diagonal(box), 4 * problem.goal.radius)
        if (extent := problem.world.extent()) is not None:  # walls count, unless they are far off
            span = max(span, min(diagonal(extent), 10 * span))
        self.motion = motion = Motion(system, problem.control.reserve, span)
        if not diagonal(box) <= LONGEST_PLAN * motion.stride:
            raise InputError(
                f"the robot is too slow for its world: at {motion.stride:.3g} m a step, crossing "
                f"{diagonal(box):.3g} m takes over {LONGEST_PLAN} steps; raise dt or the limits"
            )

        shortest = max(_SHORTEST_HORIZON, 3 * system.state_size)
        horizon = min(max(round(0.75 * motion.agile_steps), shortest), _LONGEST_HORIZON)
        self.steering = Steering(motion, motion.limits, horizon, problem.cost)
        self.escape = Steering(motion, system.input_bounds, 2 * horizon, Cost())
        """Longer moves with the whole input range, to lead out of the margin."""

        self.uncertainty = Uncertainty(problem, math.ceil(span / motion.stride) + horizon)
        self.usual = self.uncertainty.usual(Start(problem.start))
        self._forecast = self._new_forecast(Start(problem.start))
        self._area = SearchArea(problem, motion, problem.constraints.margins(self.usual), box)

    def forecast(self, start: Start) -> Forecast:
        """The uncertainty along any path from `start`. It does not depend on where that is."""
        if start.deviation is None and start.belief.covariance is self.problem.start.covariance:
            return self._forecast
        return self._new_forecast(start)

    def area(self, ends: Array) -> SearchArea:
        """A area around (N, 2) points: the prepared one, unless they lie outside it."""
        if self._area.covers(ends):
            return self._area
        box = landmarks(self.problem, ends)
        return SearchArea(self.problem, self.motion, self._area.margins, box)

    def _new_forecast(self, start: Start) -> Forecast:
        kind = PathForecast if self.uncertainty.path_dependent else Forecast
        return kind(self.uncertainty, start, self.steering.horizon)
