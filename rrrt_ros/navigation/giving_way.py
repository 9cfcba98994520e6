"""Whether to brake for something that moves, though it is not in the way yet."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, norm, rotation
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.stopping import stopping_clock
from rrrt_ros.models.differential_drive.system import POSE, SPEED, VELOCITY, DifferentialDrive
from rrrt_ros.perception.movers import Movers
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem

_VEERING = 0.25  # of a mover's way, by which it may stray from a straight line
_SAMPLES = np.linspace(0, 1, 9)[:, None]  # of that way


def must_give_way(problem: Problem, movers: Movers, plan: Plan, clock: float, state: Array) -> bool:
    """Whether a mover could get into the next stop, if the robot drove on until the next scan.

    A mover may walk on, veer or stand still, until the robot is at rest. Braking does not help
    against what comes from behind, so only movers on the side that the robot drives to count.

    Args:
        problem: The robot, a differential drive with a laser.
        movers: What the last scan has shown to move.
        plan: What the robot tracks.
        clock: That plan's present step.
        state: (5,) estimate.
    """
    system, laser = problem.system, problem.laser
    assert isinstance(system, DifferentialDrive) and laser is not None  # noqa: PT018
    if not len(movers.points):
        return False
    wait = laser.period(system.dt)
    later = problem.tracker.nominal(plan, clock + wait)
    end = stopping_clock(system, plan, min(clock + wait, plan.steps), later[VELOCITY])
    poses = problem.tracker.nominal(plan, np.linspace(clock, end, math.ceil(end - clock) + 1))
    poses = poses[:, POSE] + (state[POSE] - poses[0, POSE])  # the robot may keep its present offset
    speed = max(abs(state[SPEED]), abs(later[SPEED]))
    seconds = (wait + 1) * system.dt + system.lag + speed / system.max_accel

    ahead = (movers.points - state[:YAW]) @ (poses[-1, :YAW] - state[:YAW]) > 0
    ways = _SAMPLES[..., None] * movers.velocities[ahead] * seconds
    places, leeway = (movers.points[ahead] + ways).reshape(-1, 2), _VEERING * norm(ways).ravel()
    centres, radii = problem.body.discs
    discs = np.concatenate([pose[:YAW] + centres @ rotation(pose[YAW]).T for pose in poses])
    gaps = norm(places[:, None] - discs) - np.tile(radii, len(poses))
    return bool((gaps < leeway[:, None] + problem.margin).any())
