"""Whether a robot that has missed a reading may go on for one more step."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma, norm
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.kalman import predict
from rrrt_ros.planning.problem import Problem

_LONGEST_STOP = 200  # steps


def can_stop_blind(problem: Problem, belief: Belief, u: Array, path: Array, room: Array) -> bool:
    """Whether applying `u` and then braking keeps the risk bound, with no reading on the way.

    `room` (N,) is the distance d to the nearest forbidden thing at the points `path` (N, 2). As d
    is 1-Lipschitz, R(-d(X)) <= |mean - path| - room + R(|X - mean|) for each of them.
    """
    system = problem.system
    for _ in range(_LONGEST_STOP):
        belief = predict(system, belief, u)
        sigma = largest_sigma(system.position_covariance(belief.covariance))
        distance = np.max(room - norm(path - system.positions(belief.mean)))
        if distance < problem.clearance + problem.measure.lipschitz(sigma):
            return False
        if system.is_still(belief.mean):
            return True
        u = system.braking_input(belief.mean)
    return False
