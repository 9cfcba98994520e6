"""The collision probability of one query's plans, and how much of it they are allowed."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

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
from rrrt_ros.risk.trip.events import CollisionEvents, Counted

_MOST_ALLOWANCE = 0.5  # a robot in trouble brakes, and takes no new plan that is likely to hit
_NO_RISK = 1e-300
_SAME = 1e-10  # a path that is replayed differs by rounding


class _Path(NamedTuple):
    """(T + 1, n) states and (T, m) inputs, with each step's risk."""

    states: Array
    inputs: Array
    events: CollisionEvents
    risks: Array

    @property
    def bound(self) -> float:
        return min(float(self.risks.sum()), 1.0)

    def is_same(self, states: Array, inputs: Array) -> bool:
        if len(inputs) != len(self.inputs):
            return False
        return bool(np.abs(np.append(states - self.states, inputs - self.inputs)).max() <= _SAME)


class TripRisk:
    """Bounds the collision probability of plans from `start` to `goal`.

    A first plan is allowed the problem's `collision_probability`. A replan is allowed what the
    rest of the tracked plan risks from `start`, plus what that plan left unspent. On average this
    is what had been set aside, so the whole trip keeps the first limit. The account starts again
    if the robot tracks no plan, or one to another goal, or if the world has changed so that the
    rest of the plan risks more than a replan is allowed.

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
        self._last: _Path | None = None
        self._old: Account | None = None
        if (old := self._open_account()) is not None:
            self._inherit(old)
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
        path = self._bounded(plan.states, plan.inputs)
        self.riskiest = self._problem.system.positions(path.states[path.risks.argmax()])
        account = self._account_of(path)
        return replace(plan, collision_bound=path.bound, certified_from=0, account=account)

    def too_risky_at(self, states: Array, inputs: Array) -> Array | None:
        """Each step's share of the limit, (H,), if a path of (H + 1, n) states exceeds it.

        The last step's includes standing at the end.
        """
        if self.limit == math.inf or (path := self._bounded(states, inputs)).bound <= self.limit:
            return None
        return np.add.reduceat(path.risks, np.arange(len(inputs))) / max(self.limit, _NO_RISK)

    def risk_from(self, plan: Plan, first: int) -> float:
        """A bound for the steps of `plan` from `first` on, as foreseen at its start."""
        states, inputs = with_holding(self._problem.system, plan.states, plan.inputs)
        first = min(first, len(inputs) - 1)
        errors = self._errors(states, inputs).from_step(first)
        return self._measured(states[first:], inputs[first:], errors, None).bound

    def go_on(self) -> Plan | None:
        """The rest of the tracked plan, in a ball that is wide enough to hold the start.

        The robot then does just what it would have done, so this keeps the trip's limit. None if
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
        return replace(rest, collision_bound=self._rest_bound, account=self._rest)

    def _open_account(self) -> Account | None:
        """The tracked plan's account, from the step at which the new plan takes over."""
        plan, step = self.start.plan, self.start.step
        if plan is None or (account := plan.account) is None or self.limit == math.inf:
            return None
        same_goal = np.array_equal(account.goal, self.goal.position)
        covered = step >= 0 and account.first + step < len(account.inputs)
        if same_goal and covered:
            return replace(account, first=account.first + step, inherited=True)
        return None

    def _inherit(self, old: Account) -> None:
        """Go on with `old`. In a changed world, the rest of its plan must pass as a replan."""
        states, inputs = old.states[old.first :], old.inputs[old.first :]
        errors = self._errors(states, inputs)
        allowance = old.events.allowance(errors, old.first) + old.unspent
        limit = min(allowance, max(self.limit, _MOST_ALLOWANCE))
        if old.world is self._problem.world:
            self._old, self.limit = old, limit
            self._rest, self._rest_bound = old, old.events.bound(errors, old.first)
            return
        rest = self._measured(states, inputs, errors, old.events.counted(old.first))
        if rest.bound <= limit:
            self._old, self.limit = old, limit
            self._rest, self._rest_bound = self._account_of(rest), rest.bound

    def _account_of(self, path: _Path) -> Account:
        problem, (states, inputs, events, _) = self._problem, path
        assert problem.collision_probability is not None
        unspent = min(self.limit - path.bound, problem.collision_probability)
        account = Account(problem.world, self.goal.position, states, inputs, events, unspent)
        return replace(account, inherited=self._old is not None)

    def _bounded(self, states: Array, inputs: Array) -> _Path:
        """A whole path's risks. The last is kept, since the tree replays what the guide checked."""
        states, inputs = with_holding(self._problem.system, states, inputs)
        if self._last is None or not self._last.is_same(states, inputs):
            counted = None if self._old is None else self._old.events.counted(self._old.first)
            self._last = self._measured(states, inputs, self._errors(states, inputs), counted)
        return self._last._replace(states=states, inputs=inputs)

    def _measured(
        self, states: Array, inputs: Array, errors: PoseErrors, counted: Counted | None
    ) -> _Path:
        problem, poses = self._problem, self.forecast.closed_loop.poses(states, inputs)
        events = choose_events(problem.world, problem.swept_body, poses, errors, counted)
        return _Path(states, inputs, events, events.risks(errors))

    def _errors(self, states: Array, inputs: Array) -> PoseErrors:
        return self.forecast.closed_loop.errors(self.start, states, inputs)
