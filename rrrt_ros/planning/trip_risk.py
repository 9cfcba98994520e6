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
_PLENTY = 0.5  # of the trip's limit: while so much stays unspent, the allowance is not claimed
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
    rest of the plan runs into something or risks more than a replan is allowed.

    Judging the rest of the tracked plan takes as long as judging the new one. So that is put off
    for as long as the unspent part alone pays for the new plan, with plenty to spare.

    Args:
        space: The prepared problem.
        start: Where the plans begin.
        goal: Where they end.

    Attributes:
        forecast: The uncertainty from `start` on.
        limit: The most that a plan may risk. It is infinite under a risk measure. A replan's may
            rise once, when a path needs more or when `is_under_way` is asked.
        riskiest: (2,) where the last plan that was assessed risks most.
    """

    def __init__(self, space: Workspace, start: Start, goal: Goal) -> None:
        self._problem = problem = space.problem
        self.start, self.goal, self.forecast = start, goal, space.forecast(start)
        self.limit = problem.collision_probability or math.inf
        self.riskiest = goal.position
        self._last: _Path | None = None
        self._old = self._open_account()
        self._rest: tuple[Account, float] | None = None  # of the tracked plan, with its bound
        if self._old is not None:
            self.limit = self._old.unspent
            self._afford(0.0)
        if problem.settings.covariance == "ignored" and self.limit < math.inf:
            self._inherit()
            self.limit = 1.0  # this baseline is told what it risks, and goes on regardless

    @property
    def is_inherited(self) -> bool:
        """Whether the limit comes from the tracked plan's account."""
        return self._old is not None

    @property
    def is_under_way(self) -> bool:
        """Whether the tracked plan has steps left, and hands on its account."""
        if self.start.plan is None or self.start.step >= self.start.plan.steps:
            return False
        self._inherit()
        return self._rest is not None

    @property
    def can_go_on(self) -> bool:
        """Whether the trip `is_under_way`, and the tracked plan is not certain to collide."""
        return self.is_under_way and self._rest is not None and self._rest[1] < 1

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
        the path no longer passes the forecast's own check. Ask `can_go_on` first.
        """
        problem, forecast = self._problem, self.forecast
        plan, step = self.start.plan, self.start.step
        assert plan is not None and self._rest is not None  # noqa: PT018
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
        return replace(rest, collision_bound=self._rest[1], account=self._rest[0])

    def _open_account(self) -> Account | None:
        """The tracked plan's account, from the step at which the new plan takes over."""
        plan, step = self.start.plan, self.start.step
        if plan is None or (account := plan.account) is None or self.limit == math.inf:
            return None
        same_goal = np.array_equal(account.goal, self.goal.position)
        covered = step >= 0 and account.first + step < len(account.inputs)
        if same_goal and covered and not self._is_blocked(account, account.first + step):
            return replace(account, first=account.first + step, inherited=True)
        return None

    def _is_blocked(self, old: Account, first: int) -> bool:
        """Whether the nominal path, from step `first` on, runs into something in a new world."""
        problem = self._problem
        if old.world is problem.world:
            return False
        distances = problem.world.distance(problem.system.positions(old.states[first + 1 :]))
        return bool(distances.min() < problem.body.radius)

    def _afford(self, bound: float) -> None:
        """Claim the allowance, unless there is plenty left after a plan with this `bound`."""
        if self.limit - bound < _PLENTY * (self._problem.collision_probability or 0.0):
            self._inherit()

    def _inherit(self) -> None:
        """Add the allowance to the limit, once. In a changed world the account may start again."""
        problem, old = self._problem, self._old
        if old is None or self._rest is not None:
            return
        assert problem.collision_probability is not None
        states, inputs = old.states[old.first :], old.inputs[old.first :]
        errors, most = self._errors(states, inputs), problem.collision_probability
        allowance = old.events.allowance(errors, old.first)
        self.limit = min(allowance + old.unspent, max(most, _MOST_ALLOWANCE))
        if old.world is problem.world:
            self._rest = old, old.events.bound(errors, old.first)
            return
        rest = self._measured(states, inputs, errors, old.events.counted(old.first))
        if rest.bound <= self.limit:
            self._rest = self._account_of(rest), rest.bound
        else:
            self._old, self._last, self.limit = None, None, most

    def _account_of(self, path: _Path) -> Account:
        problem, (states, inputs, events, _) = self._problem, path
        assert problem.collision_probability is not None
        unspent = min(self.limit - path.bound, problem.collision_probability)
        account = Account(problem.world, self.goal.position, states, inputs, events, unspent)
        return replace(account, inherited=self.is_inherited)

    def _bounded(self, states: Array, inputs: Array) -> _Path:
        """A whole path's risks. The last is kept, since the tree replays what the guide checked."""
        states, inputs = with_holding(self._problem.system, states, inputs)
        if self._last is None or not self._last.is_same(states, inputs):
            errors, old = self._errors(states, inputs), self._old
            counted = None if old is None else old.events.counted(old.first)
            path = self._measured(states, inputs, errors, counted)
            self._afford(path.bound)
            self._last = path if self._old is old else self._measured(states, inputs, errors, None)
        return self._last._replace(states=states, inputs=inputs)

    def _measured(
        self, states: Array, inputs: Array, errors: PoseErrors, counted: Counted | None
    ) -> _Path:
        problem, poses = self._problem, self.forecast.closed_loop.poses(states, inputs)
        events = choose_events(problem.world, problem.swept_body, poses, errors, counted)
        return _Path(states, inputs, events, events.risks(errors))

    def _errors(self, states: Array, inputs: Array) -> PoseErrors:
        return self.forecast.closed_loop.errors(self.start, states, inputs)
