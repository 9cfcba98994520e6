"""The linear models' implementations of the search's interfaces, sized for one problem."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.linear.motion import LinearMotion
from rrrt_ros.planning.linear.path_forecast import PathForecast
from rrrt_ros.planning.linear.proposals import LinearProposals
from rrrt_ros.planning.linear.steering import DURATIONS, LinearSteering
from rrrt_ros.planning.linear.table_forecast import TableForecast
from rrrt_ros.planning.linear.uncertainty import Uncertainty
from rrrt_ros.planning.parts import Parts
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start

_FEWEST_STEPS, _MANY_STEPS = 12, 160  # in an edge
_USUAL_SHARE, _LEAST_SHARE = 0.75, 0.15  # of a move from rest to rest that just reaches top speed


def linear_parts(problem: Problem, span: float) -> Parts:
    """The parts of a `Workspace`, for a world that is `span` metres across."""
    system = problem.linear_system
    motion = LinearMotion(system, problem.control.reserve, span)
    horizon = _horizon(motion)
    steering = LinearSteering(motion, motion.limits, horizon, problem.cost)
    escape = LinearSteering(motion, system.input_bounds, 2 * horizon, Cost())
    uncertainty = Uncertainty(problem, math.ceil(span / motion.stride) + horizon)
    forecast = PathForecast if uncertainty.path_dependent else TableForecast
    start = Start(Belief(np.zeros(system.state_size), problem.start_covariance))
    first = forecast(uncertainty, start, horizon)
    proposals, remade = partial(LinearProposals, motion), partial(linear_parts, span=span)
    return Parts(motion, steering, escape, first, lambda _: proposals, remade)


def _horizon(motion: LinearMotion) -> int:
    """The most steps in an edge. A small dt makes edges briefer, but never too brief to steer."""
    steps = min(_USUAL_SHARE * motion.agile_steps, _MANY_STEPS)
    steps = max(steps, _LEAST_SHARE * motion.agile_steps, _FEWEST_STEPS)
    horizon = max(round(steps), 3 * motion.system.state_size)
    # The proposals put waypoints a fifth of it apart, which must be a duration of the steering.
    return horizon if horizon <= DURATIONS else horizon - horizon % 5
