"""Stopping: when braking is over, and whether a robot could still stop without readings."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma, norm
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.kalman import predict
from rrrt_ros.models.motion_model import MotionModel
from rrrt_ros.planning.problem import Problem

_LONGEST_STOP = 200  # steps


class Parking:
    """A robot without a plan brakes until it is still, and is then parked until it has a plan.

    A parked robot is told to stand, so it does not chase the noise in its estimated velocity.
    """

    def __init__(self, system: MotionModel) -> None:
        self._system = system
        self._stopped = True

    def update(self, tracking: bool, mean: Array) -> bool:
        """Whether the robot is parked during this step. Call it once a step.

        Args:
            tracking: Whether the robot tracks a plan during this step.
            mean: (n,) estimate at the start of the step.
        """
        system, parked = self._system, self._stopped and not tracking
        braking = not tracking and not parked
        stops = braking and system.is_still(system.step(mean, system.braking_input(mean)))
        self._stopped = parked or stops
        return parked


def after_braking(system: MotionModel, states: Array) -> Array:
    """The (..., n) states in which the quickest stops from (..., n) `states` end."""
    for _ in range(_LONGEST_STOP):
        if all(map(system.is_still, states.reshape(-1, system.state_size))):
            break
        states = system.step(states, system.braking_input(states))
    return states


def can_stop_blind(
    problem: Problem, belief: Belief, u: Array, path: Array, clearances: Array
) -> bool:
    """Whether applying `u` and then braking keeps the risk bound, with no reading on the way.

    The distance d to the nearest obstacle is 1-Lipschitz. So each point of the path gives a bound,
    R(-d(X)) <= |mean - point| - d(point) + R(|X - mean|), and no map is needed.

    Args:
        problem: Gives the model, the risk measure and the clearance to keep.
        belief: The belief at the start of this step.
        u: (m,) input for this step.
        path: (N, 2) points near the robot, in m.
        clearances: (N,) d at those points, in m.
    """
    system, body = problem.system, problem.body
    reach = norm(body.corners).max() + body.rounding + problem.margin  # at any yaw
    for _ in range(_LONGEST_STOP):
        belief = predict(system, belief, u)
        sigma = largest_sigma(system.position_covariance(belief.covariance))
        distance = np.max(clearances - norm(path - system.positions(belief.mean)))
        if distance < reach + problem.measure.lipschitz(sigma):
            return False
        if system.is_still(belief.mean):
            return True
        u = system.braking_input(belief.mean)
    return False
