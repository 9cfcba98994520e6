"""All that a planner prepares once, because it depends on neither start nor goal."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.motion import Motion
from rrrt_ros.planning.path_forecast import PathForecast
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start
from rrrt_ros.planning.steering import Steering
from rrrt_ros.planning.terrain import Terrain, diagonal, landmarks
from rrrt_ros.planning.uncertainty import Uncertainty

_SHORTEST_HORIZON, _LONGEST_HORIZON = 12, 160  # steps in an edge
_LONGEST_CROSSING = 100_000


class Workspace:
    """A problem's steering matrices, covariance table and lattice."""

    def __init__(self, problem: Problem) -> None:
        self.problem, system = problem, problem.system
        ends = np.array([system.positions(problem.start.mean), problem.goal.position])
        box = landmarks(problem, ends)
        extent = problem.world.extent()
        span = max(
            diagonal(box), 0 if extent is None else diagonal(extent), 4 * problem.goal.radius
        )
        self.motion = motion = Motion(
            system, problem.control.reserve, min(span, 10 * diagonal(box) + 10)
        )

        shortest = max(_SHORTEST_HORIZON, 3 * system.state_size)
        horizon = min(max(round(0.75 * motion.agile_steps), shortest), _LONGEST_HORIZON)
        self.steering = Steering(motion, motion.limits, horizon, problem.cost)
        self.escape = Steering(motion, system.input_bounds, 2 * horizon, Cost())
        """Longer moves with the whole input range, to lead out of the margin."""

        crossing = min(math.ceil(span / motion.stride) + horizon, _LONGEST_CROSSING)
        self.uncertainty = Uncertainty(problem, crossing)
        self.usual = self.forecast(Start(problem.start)).expected(
            np.array(min(crossing // 2, 1024))
        )
        """The spread half way across the world."""
        self._terrain = Terrain(problem, motion, problem.constraints.margins(self.usual), box)

    def forecast(self, start: Start) -> Forecast:
        """The uncertainty along any path from `start`."""
        kind = PathForecast if self.uncertainty.path_dependent else Forecast
        return kind(self.uncertainty, start, self.steering.horizon)

    def terrain(self, ends: Array) -> Terrain:
        """A terrain around (N, 2) points: the prepared one, unless they lie outside it."""
        if self._terrain.covers(ends):
            return self._terrain
        box = landmarks(self.problem, ends)
        return Terrain(self.problem, self.motion, self._terrain.margins, box)
