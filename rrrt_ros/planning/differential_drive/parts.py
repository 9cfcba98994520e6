"""The differential drive's implementations of the search's interfaces, sized for one problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.differential_drive.conditions import Clearance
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
    model = ErrorModel(problem)

    def proposals(problem: Problem, area: SearchArea) -> Callable[[Query], Proposals]:
        optimiser = _optimiser(problem, limits, interval, area)
        return partial(DriveProposals, optimiser)

    def parts(problem: Problem) -> Parts:
        forecast = DriveForecast(problem, model, steering, crossing, start)
        return Parts(motion, steering, escape, forecast, partial(proposals, problem), parts)

    return parts(problem)


def _optimiser(problem: Problem, limits: Limits, interval: float, area: SearchArea) -> Optimiser:
    """The optimiser for one search area, with knots about `interval` seconds apart."""
    body, cost, speed = problem.body, problem.cost, limits.high[0]
    size = max(body.lever, float(area.margins.max()), 0.1)
    extra = (area.margins - area.margins[0])[:, None]  # that a field needs beyond the first

    def distance(points: Array) -> Array:
        return (np.array([field(points) for field in problem.world.fields]) - extra).min(0)

    grid = DistanceGrid(distance, area.region, size / _CELLS_PER_SIZE)
    samples = int(np.clip(interval * speed / (_SAMPLE_SPACING * size), 4, 16))
    clearance = Clearance(grid, *body.discs, samples)
    length_share = cost.distance * speed / (cost.distance * speed + cost.time + 1e-12)
    return Optimiser(limits, clearance, interval, size, min(length_share, 0.8))
