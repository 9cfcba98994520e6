"""Margins relative to what a laser sees, for a robot that does not match its scans to a map.

The filter's covariance says where the robot is in the world. With odometry alone it grows without
bound. But each scan places what is in view relative to the robot anew, and a plan is rechecked
against each scan. So between the robot and what it passes lie only one scan's noise, the drift
since that scan, and the tracker's error. Those are the errors of a robot that gets a fix from
each scan, and the planner plans for that robot.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.differential_drive.sensors import PoseSensor, find_odometry
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.system import POSE, DifferentialDrive
from rrrt_ros.planning.problem import Problem

_AVERAGED = 8  # hits in one point of the obstacle layer, at least, where the robot passes it
_LEVER = 1.0  # m from the robot, at which a range's error is taken to be one of the yaw
_NEAR_STEPS = 20  # that are taken to pass near a keep-out, and share the collision probability


def is_relative(problem: Problem) -> bool:
    """Whether the margins are relative. Matched scans make the filter's own as small."""
    return problem.laser is not None and not problem.matches_scans


def relative_problem(problem: Problem) -> Problem:
    """The problem to plan for: with a fix from each scan, if the margins are relative."""
    if not is_relative(problem):
        return problem
    system, laser = problem.system, problem.laser
    assert isinstance(system, DifferentialDrive) and laser is not None  # noqa: PT018
    rate = 1 / (laser.period(system.dt) * system.dt)
    sensors = find_odometry(problem.sensors)[1], PoseSensor(system, _noise(problem), rate=rate)
    start = problem.start and relative_belief(problem, problem.start)
    return replace(problem, sensors=sensors, start=start)


def relative_belief(problem: Problem, belief: Belief) -> Belief:
    """`belief` with the pose's covariance that the margins count on."""
    if not is_relative(problem):
        return belief
    covariance = belief.covariance.copy()
    covariance[..., POSE, :] = covariance[..., :, POSE] = 0
    covariance[..., POSE, POSE] = _noise(problem)
    return Belief(belief.mean, covariance)


def pose_error(problem: Problem, belief: Belief) -> float:
    """The metres to keep from what no laser sees, for the covariance that the margins leave out."""
    if not is_relative(problem):
        return 0.0
    covariance = belief.covariance
    sigma = largest_sigma(covariance[:YAW, :YAW])
    sigma += problem.body.lever * math.sqrt(max(covariance[YAW, YAW], 0))
    if problem.collision_probability is None:
        return float(problem.measure.lipschitz(sigma))
    return float(sigma * math.sqrt(2 * math.log(_NEAR_STEPS / problem.collision_probability)))


def _noise(problem: Problem) -> Array:
    assert problem.laser is not None
    return np.diag([1, 1, _LEVER**-2]) * problem.laser.noise / _AVERAGED
