"""The collision probability of one query's plans, and how much of it they are allowed."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.planning.closed_loop import with_holding
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.start import Start
from rrrt_ros.planning.workspace import Workspace
from rrrt_ros.risk.goal import Goal
from rrrt_ros.risk.trip.account import Account
from rrrt_ros.risk.trip.choice import choose_events
from rrrt_ros.risk.trip.errors import PoseErrors

_MOST_ALLOWANCE = 0.5  # a robot in trouble brakes, and takes no new plan that is likely to hit


class TripRisk:
    """Bounds the collision probability of plans from `start` to `goal`.

    A first plan is allowed the problem's `collision_probability`. A replan is allowed what the
    rest of the tracked plan risks from `start`, plus what that plan left unspent. On average this
    is what had been set aside, so the whole trip keeps the first limit. If the robot tracks no
    plan, or one for another world or goal, the account starts again.

    Args:
        space: The prepared problem.
        start: Where the plans begin.
        goal: Where they end.

    Attributes:
        forecast: The uncertainty from `start` on.
        limit: The most that a plan may risk. It is infinite under a risk measure.
        riskiest: (2,) where the last plan that was assessed risks most.
    """

    def __init__(self, space: Workspace, start: Start, goal: Goal) -> None:
        self._problem = problem = space.problem
        self.start, self.goal, self.forecast = start, goal, space.forecast(start)
        self.limit = problem.collision_probability or math.inf
        self.riskiest = goal.position
        self._old = old = self._open_account()
        if old is not None:
            errors = self._errors(old.states[old.first :], old.inputs[old.first :])
            allowance = old.events.allowance(errors, old.first) + old.unspent
            self.limit = min(allowance, max(self.limit, _MOST_ALLOWANCE))
            self._rest_bound = old.events.bound(errors, old.first)
        if problem.settings.covariance == "ignored" and self.limit < math.inf:
            self.limit = 1.0  # this baseline is told what it risks, and goes on regardless

    @property
    def can_go_on(self) -> bool:
        """Whether the tracked plan has steps left, and is not certain to collide."""
        start = self.start
        has_steps = start.plan is not None and start.step < start.plan.steps
        return self._old is not None and has_steps and self._rest_bound < 1

    def assess(self, plan: Plan) -> Plan:
        """`plan` with its `collision_bound` and its account, under a collision probability."""
        problem, old = self._problem, self._old
        states, inputs = with_holding(problem.system, plan.states, plan.inputs)
        poses, errors = (
            self.forecast.closed_loop.poses(states, inputs),
            self._errors(states, inputs),
        )
        counted = None if old is None else old.events.counted(old.first)
        events = choose_events(problem.world, problem.swept_body, poses, errors, counted)
        risks = events.risks(errors)
        self.riskiest, bound = poses[risks.argmax(), 1, :2], min(float(risks.sum()), 1.0)
        assert problem.collision_probability is not None
        unspent = min(self.limit - bound, problem.collision_probability)
        account = Account(problem.world, self.goal.position, states, inputs, events, unspent)
        return replace(plan, collision_bound=bound, certified_from=0, account=account)

    def too_risky_at(self, states: Array, inputs: Array) -> Array | None:
        """Where, (2,), a path of (H + 1, n) states risks most, or None if it keeps the limit."""
        nothing = np.zeros(0)
        plan = self.assess(Plan(self._problem.system.dt, states, inputs, nothing, nothing, 0.0))
        return self.riskiest if (plan.collision_bound or 0.0) > self.limit else None

    def risk_from(self, plan: Plan, first: int) -> float:
        """A bound for the steps of `plan` from `first` on, as foreseen at its start."""
        problem = self._problem
        states, inputs = with_holding(problem.system, plan.states, plan.inputs)
        first, whole = min(first, len(inputs) - 1), self._errors(states, inputs)
        errors = whole.from_step(first)
        poses = self.forecast.closed_loop.poses(states[first:], inputs[first:])
        return choose_events(problem.world, problem.swept_body, poses, errors).bound(errors)

    def go_on(self) -> Plan | None:
        """The rest of the tracked plan, in a ball that is wide enough to hold the start.

        The robot then does just what it would have done, so this never exceeds the limit. None if
        the path no longer passes the forecast's own check.
        """
        problem, forecast = self._problem, self.forecast
        plan, step = self.start.plan, self.start.step
        assert plan is not None
        states, inputs = plan.states[step:], plan.inputs[step:]
        certificate = forecast.certify(states, inputs, np.array([len(inputs)]), forecast.root[None])
        if certificate is None:
            return None
        means = [self.start.belief.mean]
        for now in range(step, plan.steps):
            means.append(
                problem.system.step(means[-1], problem.tracker.input(plan, now, means[-1]))
            )
        epsilon = problem.plan_epsilon(np.arange(len(states)), certificate[1], forecast.crossing)
        epsilon = (np.sqrt(epsilon) + problem.deviation(np.array(means), states)) ** 2
        cost = problem.cost.of_path(problem.system, states, inputs)
        rest = Plan(plan.dt, states, inputs, certificate[0], epsilon, cost)
        return replace(rest, collision_bound=self._rest_bound, account=self._old)

    def _open_account(self) -> Account | None:
        """The tracked plan's account, from the step at which the new plan takes over."""
        plan, step = self.start.plan, self.start.step
        if plan is None or (account := plan.account) is None or self.limit == math.inf:
            return None
        same_goal = np.array_equal(account.goal, self.goal.position)
        covered = step >= 0 and account.first + step < len(account.inputs)
        if account.world is self._problem.world and same_goal and covered:
            return replace(account, first=account.first + step)
        return None

    def _errors(self, states: Array, inputs: Array) -> PoseErrors:
        return self.forecast.closed_loop.errors(self.start, states, inputs)
