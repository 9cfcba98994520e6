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
from rrrt_ros.planning.linear.steering import LinearSteering
from rrrt_ros.planning.linear.table_forecast import TableForecast
from rrrt_ros.planning.linear.uncertainty import Uncertainty
from rrrt_ros.planning.parts import Parts
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start

_SHORTEST_HORIZON, _LONGEST_HORIZON = 12, 160  # steps in an edge


def linear_parts(problem: Problem, span: float) -> Parts:
    """The parts of a `Workspace`, for a world that is `span` metres across."""
    system = problem.linear_system
    motion = LinearMotion(system, problem.control.reserve, span)
    shortest = max(_SHORTEST_HORIZON, 3 * system.state_size)
    horizon = min(max(round(0.75 * motion.agile_steps), shortest), _LONGEST_HORIZON)
    steering = LinearSteering(motion, motion.limits, horizon, problem.cost)
    escape = LinearSteering(motion, system.input_bounds, 2 * horizon, Cost())
    uncertainty = Uncertainty(problem, math.ceil(span / motion.stride) + horizon)
    forecast = PathForecast if uncertainty.path_dependent else TableForecast
    start = Start(Belief(np.zeros(system.state_size), problem.start_covariance))
    first = forecast(uncertainty, start, horizon)
    proposals, remade = partial(LinearProposals, motion), partial(linear_parts, span=span)
    return Parts(motion, steering, escape, first, lambda _: proposals, remade)
