"""Algorithm 2's tests: whether the goal is reached, and whether the guarantee still holds."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, largest_sigma
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.goal import Goal, goal_risk
from rrrt_ros.risk.spread import Spread

_OUTGROWN = 1.25  # times the planned sigma: beyond it, the plan's sensor model is wrong
_ROUNDING = 1e-9  # metres, so that an exact estimate is inside a ball of radius zero
_SIGMA_ROUNDING = 1e-6  # metres: a square root magnifies the rounding of a variance


class Verdict(IntEnum):
    """What the live belief says about a plan. Where several apply, the first listed is given."""

    REACHED = 0  # the belief passes the goal's test, and no guaranteed step of the plan is left
    OUTGROWN = 1  # the real sigma is clearly larger than the planned one
    LEFT_BALL = 2  # the estimate is too far from the nominal
    ENDED = 3  # the plan ran out short of the goal, or there is none
    HOLDS = 4  # the guarantee covers this step


class Monitor:
    """Compares the live belief with the nominal of the same step.

    A plan is certified for every mean with |mean - nominal|^2 <= epsilon, at the planned
    covariance. A real covariance that is slightly larger needs more clearance. That much is taken
    off the ball's radius, so the guarantee holds in what is left of the ball.

    In every method, `step` counts from when the plan took effect, and `goal` is the problem's
    unless given. A belief's mean is (..., n) and its covariance (..., n, n), or (n, n) if a batch
    shares one.
    """

    def __init__(self, problem: Problem) -> None:
        self._system = problem.system
        self._measure = problem.measure
        self._goal = problem.require_goal()
        self._axes = list(problem.ball_axes)
        self._shapes = replace(problem, world=replace(problem.world, map=None)).constraints

    def check(
        self, plan: Plan | None, step: int, belief: Belief, goal: Goal | None = None
    ) -> Verdict:
        """The verdict on one belief."""
        return Verdict(int(self.check_batch(plan, step, belief, goal)))

    def check_batch(
        self, plan: Plan | None, step: int, belief: Belief, goal: Goal | None = None
    ) -> Indices:
        """The `Verdict` values (...,) of beliefs that are all at the same step of one plan.

        The goal's test can pass at speed. A robot inside its ball then finishes the plan, because
        the plan's end is certified and braking is not.
        """
        in_goal = self.in_goal(belief, goal)
        if plan is None:
            return np.where(in_goal, Verdict.REACHED, Verdict.ENDED)
        inside = self.in_ball(plan, step, belief)
        planned, real = map(largest_sigma, self._covariances(plan, step, belief))
        verdicts = np.where(step <= plan.steps, Verdict.HOLDS, Verdict.ENDED)
        verdicts = np.where(inside, verdicts, Verdict.LEFT_BALL)
        outgrown = real > _OUTGROWN * planned + _SIGMA_ROUNDING
        verdicts = np.where(outgrown, Verdict.OUTGROWN, verdicts)
        arriving = np.where(inside & (step < plan.steps), Verdict.HOLDS, Verdict.REACHED)
        return np.where(in_goal, arriving, verdicts)

    def in_goal(self, belief: Belief, goal: Goal | None = None) -> Mask:
        """The goal's test, (...,): R(|X - goal|) <= radius for X distributed as the belief."""
        goal = goal or self._goal
        positions = self._system.positions(belief.mean)
        covariances = self._system.position_covariance(belief.covariance)
        return np.asarray(goal_risk(self._measure, goal, positions, covariances) <= goal.radius)

    def in_ball(self, plan: Plan, step: int, belief: Belief) -> Mask:
        """Whether the estimate is within the radius that the guarantee covers, (...,)."""
        offset = self._system.difference(belief.mean, plan.states[_within(plan, step)])
        deviation = np.linalg.norm(offset[..., self._axes], axis=-1)
        return np.asarray(deviation <= self.radius(plan, step, belief) + _ROUNDING)

    def radius(self, plan: Plan, step: int, belief: Belief) -> Array:
        """sqrt(epsilon), less the clearance that the real covariance needs beyond the planned one.

        In metres, and negative if nothing is left of the ball. The clearance is the planner's own
        bound, for whichever constraint it grows the most.
        """
        radius = np.sqrt(plan.epsilon[_within(plan, step)])
        planned, real = self._covariances(plan, step, belief)
        if np.abs(real - planned).max() <= _ROUNDING * planned.max():
            return np.full(real.shape[:-2], radius)
        planned = np.broadcast_to(planned, real.shape)
        growth = self._margins(real) - self._margins(planned)
        return np.asarray(radius - np.maximum(growth.max(axis=0), 0.0))

    def _covariances(self, plan: Plan, step: int, belief: Belief) -> tuple[Array, Array]:
        """The position's planned covariance (2, 2), and its real one (..., 2, 2)."""
        block = self._system.position_covariance
        return block(plan.covariances[_within(plan, step)]), block(belief.covariance)

    def _margins(self, covariances: Array) -> Array:
        """The margins (F + 1, ...) of the shapes, and of any map, which may arrive later."""
        spread = Spread.of(covariances, 0.0)
        return np.array([*self._shapes.margins(spread), self._measure.lipschitz(spread.sigma)])


def _within(plan: Plan, step: int) -> int:
    return min(max(step, 0), plan.steps)
