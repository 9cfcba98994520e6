"""Measuring a plan against what the laser has shown."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from rrrt_ros.arrays import Array, Mask, largest_sigma, norm
from rrrt_ros.models.differential_drive.poses import YAW, compose
from rrrt_ros.models.differential_drive.system import POSE
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.world.field import Field
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.world import World

_AMPLE_SIGMAS = 3.0  # of the filter's error: with these and the ball, a step risks next to nothing
_NOISE_SIGMAS = 2.0  # of the filter's error: by so much an obstacle may seem to have come nearer
_OUTLINE_SPACING = 0.05  # m
_DISC_EXCESS = 0.04  # of the body's reach: its discs stick out by less


class PlanCheck:
    """Compares the gaps between a plan and the obstacle layer with those that it was made with.

    The plan's margins allow for the error with which a scan places an obstacle. So it holds for as
    long as each gap is ample, or has shrunk by no more than that error.

    Args:
        problem: The robot.
        plan: The plan.
        planned: (H,) its `gaps` in the world that it was made for, in m. None if it was made
            before any scan.

    Attributes:
        ample: (H,) the gap in each step with which it risks next to nothing, in m.
        needed: (H,) the least gap in each step with which the plan holds, in m.
    """

    def __init__(self, problem: Problem, plan: Plan, planned: Array | None) -> None:
        self._problem, self.plan = problem, plan
        planned = np.full(plan.steps, np.inf) if planned is None else planned
        noise = _NOISE_SIGMAS * _sigmas(problem, plan)
        shrunk = np.maximum(planned - noise, np.minimum(planned, planned / 2))
        self.ample = _ample(problem, plan)
        self.needed = np.minimum(shrunk, self.ample)

    def shortfalls(self, world: World, first: int, last: int) -> tuple[Mask, Mask]:
        """Which of the steps from `first` to before `last` lack their gap, and which collide."""
        needed = self.needed[first:last]
        found = gaps(self._problem, world, self.plan.states[first : last + 1, POSE], needed)
        return found < needed, found < np.minimum(needed, 0)


def planned_gaps(problem: Problem, world: World, plan: Plan) -> Array:
    """The (H,) `gaps` of a plan, for `PlanCheck`.

    Mapped walls count too, since noise will put some of their hits into the layer.
    """
    return _gaps(problem, world.fields, plan.states[:, POSE], _ample(problem, plan) * 2)


def gaps(problem: Problem, world: World, poses: Array, enough: Array) -> Array:
    """The (T,) metres between the body and what scans change, along (T + 1, 3) poses.

    They are measured at the ends and the middle of each step, and only where they may be less than
    (T,) `enough`. So a step costs one look-up if nothing is near it.
    """
    return _gaps(problem, world.changing_fields, poses, enough)


def _gaps(problem: Problem, fields: Sequence[Field], poses: Array, enough: Array) -> Array:
    body, found = problem.body, np.full(len(enough), np.inf)
    if not len(enough):
        return found
    halves = np.empty((2 * len(poses) - 1, 3))
    halves[::2], halves[1::2] = poses, (poses[1:] + poses[:-1]) / 2
    for field in fields:
        clearances = field(halves[:, :YAW]) - outer_radius(body)
        near = clearances < enough.max() + problem.margin
        if body.lever and near.any():
            clearances[near] = body.distance(field, halves[near]) - body.radius
        found = np.minimum.reduce([found, clearances[:-1:2], clearances[1::2], clearances[2::2]])
    return found - problem.margin


def is_open(problem: Problem, world: World, poses: Array) -> bool:
    """Whether the body touches nothing that scans change, along (T + 1, 3) poses."""
    return bool((gaps(problem, world, poses, np.zeros(len(poses) - 1)) > 0).all())


def outer_radius(body: Footprint) -> float:
    """The radius of the disc that the body sweeps when it turns on the spot, in m."""
    return body.lever + body.rounding


class Outline:
    """Points along the outline of a `body`, and inside it."""

    def __init__(self, body: Footprint) -> None:
        corners = body.corners @ [1, 1j]
        if len(corners) == 1:
            count = max(math.ceil(math.tau * body.rounding / _OUTLINE_SPACING), 1)
            points = body.rounding * np.exp(1j * math.tau * np.arange(count) / count)
        else:
            sides = zip(corners, np.roll(corners, -1), strict=True)
            points = np.concatenate(
                [
                    np.linspace(a, b, math.ceil(abs(b - a) / _OUTLINE_SPACING), False)
                    for a, b in sides
                ]
            )
        self._points = np.c_[points.real, points.imag, np.zeros(len(points))]
        centres, radii = body.discs
        steps = np.arange(-outer_radius(body), outer_radius(body), _OUTLINE_SPACING / 2)
        lattice = np.stack(np.meshgrid(steps, steps, [0.0]), axis=-1).reshape(-1, 3)
        depths = (radii - norm(lattice[:, None, :YAW] - centres)).max(axis=1)
        excess = _DISC_EXCESS * outer_radius(body)
        self._covered = np.concatenate([self._points, lattice[depths > excess]])

    def at(self, poses: Array) -> Array:
        """The (T N, 2) points in the world, at (T, 3) poses."""
        return compose(poses[:, None], self._points)[..., :YAW].reshape(-1, 2)

    def covered(self, pose: Array) -> Array:
        """(N, 2) points all over the body, at one (3,) pose."""
        return compose(pose, self._covered)[:, :YAW]


def steps_within(plan: Plan, first: int, position: Array, distance: float) -> int:
    """The step after the last one, from `first` on, that comes within `distance` of a position."""
    near = norm(plan.states[first:-1, :YAW] - position) < distance
    return first + int(np.flatnonzero(near).max(initial=-1)) + 1


def _sigmas(problem: Problem, plan: Plan) -> Array:
    """(H,) the filter's sigma at the end of each step, for the furthest point of the body."""
    covariances = plan.covariances[1:]
    turning = problem.body.lever * np.sqrt(np.maximum(covariances[:, YAW, YAW], 0))
    return largest_sigma(covariances[:, :YAW, :YAW]) + turning


def _ample(problem: Problem, plan: Plan) -> Array:
    return np.sqrt(plan.epsilon[1:]) + _AMPLE_SIGMAS * _sigmas(problem, plan)
