"""The differential drive's implementations of the search's interfaces, sized for one problem."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from rrrt_ros.estimation.belief import Belief
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.planning.differential_drive.error_model import ErrorModel
from rrrt_ros.planning.differential_drive.forecast import DriveForecast
from rrrt_ros.planning.differential_drive.limits import Limits
from rrrt_ros.planning.differential_drive.motion import DriveMotion
from rrrt_ros.planning.differential_drive.optimisers import Optimisers
from rrrt_ros.planning.differential_drive.proposals import DriveProposals
from rrrt_ros.planning.differential_drive.steering import DriveSteering
from rrrt_ros.planning.parts import Parts
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start

_LEAST_RESERVE, _RESERVED_SIGMAS, _RESERVE_PER_LAG = 0.1, 2.0, 0.4  # the last is in 1/s
_KNOT_INTERVALS = 0.35, 0.8  # s
_KNOT_SIZES = 2.7  # of the body, between knots at top speed
_EDGE_INTERVALS = 4  # knot intervals in the longest edge


def drive_parts(problem: Problem, span: float) -> Parts:
    """The parts of a `Workspace`, for a world that is `span` metres across."""
    system, lever = problem.system, problem.body.lever
    assert isinstance(system, DifferentialDrive)
    needed = (
        _LEAST_RESERVE + _RESERVED_SIGMAS * system.command_error + _RESERVE_PER_LAG * system.lag
    )
    limits = Limits(system, min(needed, problem.control.reserve))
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
    forecast = DriveForecast(problem, ErrorModel(problem, limits), steering, crossing, start)
    proposals = partial(DriveProposals, Optimisers(problem, limits, interval))
    return Parts(motion, steering, escape, forecast, proposals)
