"""The differential drive's implementations of the search's interfaces, sized for one problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.differential_drive.clearance import Clearance
from rrrt_ros.planning.differential_drive.distance_grid import DistanceGrid
from rrrt_ros.planning.differential_drive.error_model import ErrorModel
from rrrt_ros.planning.differential_drive.forecast import DriveForecast
from rrrt_ros.planning.differential_drive.limits import Limits
from rrrt_ros.planning.differential_drive.motion import DriveMotion
from rrrt_ros.planning.differential_drive.optimiser import Optimiser
from rrrt_ros.planning.differential_drive.proposals import DriveProposals
from rrrt_ros.planning.differential_drive.steering import DriveSteering
from rrrt_ros.planning.guide.proposals import Proposals, Query
from rrrt_ros.planning.guide.search_area import SearchArea
from rrrt_ros.planning.parts import Parts
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start
from rrrt_ros.world.footprint import Footprint

_KNOT_INTERVALS = 0.35, 0.8  # s
_KNOT_SIZES = 2.7  # of the body, between knots at top speed
_EDGE_INTERVALS = 4  # knot intervals in the longest edge
_CELLS_PER_SIZE = 6  # of the distance grid
_SAMPLE_SPACING = 0.4  # of the robot's size: at top speed, between the poses that are measured


def drive_parts(problem: Problem, span: float) -> Parts:
    """The parts of a `Workspace`, for a world that is `span` metres across."""
    limits, lever = Limits.of(problem), problem.body.lever
    system = limits.system
    to_top_speed = limits.high / limits.change * system.dt
    to_pass = _KNOT_SIZES * max(lever, problem.body.radius) / system.max_speed
    interval = float(np.clip(min(0.45 * to_top_speed.max(), to_pass), *_KNOT_INTERVALS))
    interval = max(interval, 1.5 * system.dt)
    horizon = math.ceil(_EDGE_INTERVALS * interval / system.dt)
    motion, steering = DriveMotion(limits, horizon // 2), DriveSteering(limits, horizon, lever)
    to_stop = (to_top_speed[0] + 5 * system.lag) / system.dt
    escape = DriveSteering(Limits(system, 0.0), max(horizon, math.ceil(2 * to_stop)), lever)
    crossing = math.ceil(span / motion.stride) + horizon
    start = Start(Belief(np.zeros(system.state_size), problem.start_covariance))
    first = DriveForecast(problem, ErrorModel(problem), steering, crossing, start)
    optimiser_for = cache(partial(_optimiser, problem.body, problem.cost, limits, interval))

    def proposals(problem: Problem, area: SearchArea) -> Callable[[Query], Proposals]:
        size = max(lever, float(area.margins.max()), 0.1)
        return partial(DriveProposals, optimiser_for(size), _grid(problem, area, size))

    def parts(problem: Problem) -> Parts:
        forecast = first.in_world_of(problem)
        return Parts(motion, steering, escape, forecast, partial(proposals, problem), parts)

    return parts(problem)


def _optimiser(
    body: Footprint, cost: Cost, limits: Limits, interval: float, size: float
) -> Optimiser:
    """With knots about `interval` seconds apart, for a robot that takes up `size` metres."""
    speed = limits.high[0]
    samples = int(np.clip(interval * speed / (_SAMPLE_SPACING * size), 4, 16))
    length_share = cost.distance * speed / (cost.distance * speed + cost.time + 1e-12)
    clearance = Clearance(*body.discs, samples)
    return Optimiser(limits, clearance, interval, size, min(length_share, 0.8))


def _grid(problem: Problem, area: SearchArea, size: float) -> DistanceGrid:
    """The distance to the nearest field, less the margin that it needs beyond the first field's."""
    extra = (area.margins - area.margins[0])[:, None]

    def distance(points: Array) -> Array:
        return (np.array([field(points) for field in problem.world.fields]) - extra).min(0)

    return DistanceGrid(distance, area.region, size / _CELLS_PER_SIZE)
