"""Sizes the trajectory optimiser for a robot and a search area."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.planning.differential_drive.conditions import Clearance
from rrrt_ros.planning.differential_drive.distance_grid import DistanceGrid
from rrrt_ros.planning.differential_drive.limits import Limits
from rrrt_ros.planning.differential_drive.optimiser import Optimiser
from rrrt_ros.planning.guide.search_area import SearchArea
from rrrt_ros.planning.problem import Problem

_CELLS_PER_SIZE = 6  # of the distance grid
_SAMPLE_SPACING = 0.4  # of the robot's size: at top speed, between the poses that are measured


class Optimisers:
    """Makes the optimiser of a search area once. `interval` is the time between knots, in s."""

    def __init__(self, problem: Problem, limits: Limits, interval: float) -> None:
        self.problem, self.limits, self.interval = problem, limits, interval
        self.of = lru_cache(maxsize=1)(self._made)

    def _made(self, area: SearchArea) -> Optimiser:
        body, cost, speed = self.problem.body, self.problem.cost, self.limits.high[0]
        size = max(body.lever, float(area.margins.max()), 0.1)
        extra = (area.margins - area.margins[0])[:, None]  # that a field needs beyond the first

        def distance(points: Array) -> Array:
            return (np.array([field(points) for field in self.problem.world.fields]) - extra).min(0)

        grid = DistanceGrid(distance, area.region, size / _CELLS_PER_SIZE)
        samples = int(np.clip(self.interval * speed / (_SAMPLE_SPACING * size), 4, 16))
        clearance = Clearance(grid, *body.discs, samples)
        length_share = cost.distance * speed / (cost.distance * speed + cost.time + 1e-12)
        return Optimiser(self.limits, clearance, self.interval, size, min(length_share, 0.8))
