"""Algorithm 2's tests: whether the goal is reached, and whether the guarantee still holds."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, largest_sigma
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.models.tracker import Clock
from rrrt_ros.navigation.stopping import after_braking
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.relative import is_relative, relative_belief
from rrrt_ros.risk.goal import Goal, goal_risk, yaw_risk
from rrrt_ros.risk.spread import Spread
from rrrt_ros.world.excerpt import excerpt
from rrrt_ros.world.goal_side import on_goal_side
from rrrt_ros.world.world import World

_OUTGROWN = 1.25  # times the planned sigma: beyond it, the plan's sensor model is wrong
_ROUNDING = 1e-9  # metres, so that an exact estimate is inside a ball of radius zero
_SIGMA_ROUNDING = 1e-6  # metres: a square root magnifies the rounding of a variance
_AROUND_THE_GOAL = 1.0  # metres beyond its disc, within which the map's walls are looked at


class Verdict(IntEnum):
    """What the live belief says about a plan. Where several apply, the first listed is given."""

    REACHED = 0  # the belief passes the goal's test, and no guaranteed step of the plan is left
    OUTGROWN = 1  # the real sigma is clearly larger than the planned one
    LEFT_BALL = 2  # the estimate is too far from the nominal
    ENDED = 3  # the plan ran out short of the goal, or there is none
    HOLDS = 4  # the guarantee covers this step


class Monitor:
    """Compares the live belief with the nominal at the plan's clock.

    A plan is certified for every mean within sqrt(epsilon) of the nominal, at the planned
    covariance. A real covariance that is slightly larger needs more clearance. That much is taken
    off the ball's radius, so the guarantee holds in what is left of the ball. For a model with a
    yaw, distances and sigmas are those of the point of the body that the yaw moves the most.

    In every method, `step` is the plan's clock, as a number or as (...,) for a batch, and `goal` is
    the problem's unless given. So is `world`, which a caller gives to add what a laser has shown.
    A belief's mean is (..., n) and its covariance (..., n, n), or (n, n) if a batch shares one.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._system, self._measure = problem, problem.system, problem.measure
        self._shapes = replace(problem, world=replace(problem.world, map=None)).constraints
        self._excerpt: tuple[Goal, World] | None = None  # the last goal, and the world around it

    def check(
        self,
        plan: Plan | None,
        step: float,
        belief: Belief,
        goal: Goal | None = None,
        world: World | None = None,
    ) -> Verdict:
        """The verdict on one belief."""
        return Verdict(int(self.check_batch(plan, step, belief, goal, world)))

    def check_batch(
        self,
        plan: Plan | None,
        step: Clock,
        belief: Belief,
        goal: Goal | None = None,
        world: World | None = None,
    ) -> Indices:
        """The `Verdict` values (...,) of beliefs that are all on one plan.

        The goal's test can pass at speed. A robot inside its ball then finishes the plan, because
        the plan's end is certified and braking is not.
        """
        arrived = self.in_goal(belief, goal, world)
        if plan is None:
            return np.where(arrived, Verdict.REACHED, Verdict.ENDED)
        inside, belief = self.in_ball(plan, step, belief), self._compared(plan, step, belief)
        planned, real = map(self._sigma, (plan.covariances[_row(plan, step)], belief.covariance))
        verdicts = np.where(step <= plan.steps, Verdict.HOLDS, Verdict.ENDED)
        verdicts = np.where(inside, verdicts, Verdict.LEFT_BALL)
        outgrown = real > _OUTGROWN * planned + _SIGMA_ROUNDING
        verdicts = np.where(outgrown, Verdict.OUTGROWN, verdicts)
        finishing = inside & (step < plan.steps)
        return np.where(arrived, np.where(finishing, Verdict.HOLDS, Verdict.REACHED), verdicts)

    def in_goal(self, belief: Belief, goal: Goal | None = None, world: World | None = None) -> Mask:
        """The goal's test, (...,): R(|X - goal|) <= radius for X distributed as the belief.

        No wall may stand between the mean and the goal's centre. A robot with a yaw must also face
        as the goal asks, and still pass once it has braked. With a laser and nothing but odometry,
        the goal is in the odometry's frame, and drifts with it.
        """
        goal = goal or self._problem.require_goal()
        if len(self._problem.sensors) == 1:
            belief = relative_belief(self._problem, belief)
        passes = self._passes(goal, belief.mean, belief.covariance)
        if passes.any() and self._system.poses(belief.mean).shape[-1] > 2:
            stopped = after_braking(self._system, belief.mean)
            passes &= self._passes(goal, stopped, belief.covariance)
        if passes.any():
            positions = self._system.positions(belief.mean)[passes]
            passes[passes] = on_goal_side(world or self._around(goal), goal.position, positions)
        return passes

    def in_ball(self, plan: Plan, step: Clock, belief: Belief) -> Mask:
        """Whether the estimate is within the radius that the guarantee covers, (...,)."""
        deviation = self._problem.deviation(belief.mean, self._problem.tracker.nominal(plan, step))
        return np.asarray(deviation <= self.radius(plan, step, belief) + _ROUNDING)

    def radius(self, plan: Plan, step: Clock, belief: Belief) -> Array:
        """sqrt(epsilon), less the clearance that the real covariance needs beyond the planned one.

        In metres, and negative if nothing is left of the ball. The clearance is the planner's own
        bound, for whichever constraint it grows the most.
        """
        row, belief = _row(plan, step), self._compared(plan, step, belief)
        radius = np.sqrt(plan.epsilon[row])
        planned, real = np.broadcast_arrays(plan.covariances[row], belief.covariance)
        if np.abs(real - planned).max() <= _ROUNDING * planned.max():
            return np.broadcast_to(radius, real.shape[:-2])
        growth = self._margins(real) - self._margins(planned)
        return np.asarray(radius - np.maximum(growth.max(axis=0), 0.0))

    def _compared(self, plan: Plan, step: Clock, belief: Belief) -> Belief:
        """Margins that are relative to the scans do not depend on the filter's covariance."""
        if not is_relative(self._problem):
            return belief
        return Belief(belief.mean, plan.covariances[_row(plan, step)])

    def _around(self, goal: Goal) -> World:
        """The problem's world near the goal: a whole map would take too long to prepare."""
        if self._excerpt is None or self._excerpt[0] is not goal:
            reach = goal.radius + _AROUND_THE_GOAL
            self._excerpt = goal, excerpt(self._problem.world, goal.position, reach)
        return self._excerpt[1]

    def _passes(self, goal: Goal, mean: Array, covariance: Array) -> Mask:
        poses, block = self._system.poses(mean), self._system.position_covariance(covariance)
        passes = goal_risk(self._measure, goal, poses[..., :2], block) <= goal.radius
        if poses.shape[-1] > 2 and goal.yaw is not None and goal.yaw_tolerance is not None:
            risk = yaw_risk(self._measure, goal, poses[..., 2], self._yaw_sigma(covariance))
            passes &= risk <= goal.yaw_tolerance
        return np.asarray(passes)

    def _margins(self, covariances: Array) -> Array:
        """The margins (F + 1, ...) of the shapes, and of any map, which may arrive later."""
        spread = Spread.of(self._system.position_covariance(covariances), 0.0)
        margins = np.array([*self._shapes.margins(spread), self._measure.lipschitz(spread.sigma)])
        if lever := self._problem.body.lever:
            margins += self._measure.of_body(lever * self._yaw_sigma(covariances))
        return margins

    def _sigma(self, covariances: Array) -> Array:
        """The largest standard deviation, (...,), of a point of the body, in m."""
        turning = self._problem.body.lever * self._yaw_sigma(covariances)
        return largest_sigma(self._system.position_covariance(covariances)) + turning

    def _yaw_sigma(self, covariances: Array) -> Array:
        """(...,) in rad; zero for a model without a yaw."""
        variances = self._system.poses(np.diagonal(covariances, axis1=-2, axis2=-1))
        return np.sqrt(np.maximum(variances[..., 2:].sum(axis=-1), 0.0))


def _row(plan: Plan, step: Clock) -> Indices:
    """The plan's step that is nearest to its clock."""
    return np.clip(np.rint(step), 0, plan.steps).astype(int)
