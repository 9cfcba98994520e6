"""Searches and rechecks as values, so that a worker thread can do them."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.errors import NoPlanFound, PlanningError, RrrtError
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.itinerary import NUDGE
from rrrt_ros.navigation.legs import Leg, ends_to_try, leg_along
from rrrt_ros.navigation.plan_check import is_open, planned_gaps
from rrrt_ros.navigation.recheck import holds_for_now
from rrrt_ros.navigation.searcher import Effort, Searcher, Stop
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start, predict_start
from rrrt_ros.risk.goal import Goal
from rrrt_ros.world.world import World


@dataclass(frozen=True)
class PlanJob:
    """Find a plan that takes effect `lead` steps after the estimate's."""

    world: World
    goal: Goal
    estimate: Estimate
    lead: int
    tracked: Plan | None = None  # what the robot tracks until then, or None if it brakes
    clock: float = 0  # that plan's, at the estimate's step
    previous: Plan | None = None  # a plan to this goal, if there has been one
    may_reverse: bool = True  # if not, a plan reverses only if there is no other
    rounds: int | None = None  # of samples, after which to give up
    through: Array = field(default_factory=lambda: np.empty((0, 2)))  # (N, 2), before the goal
    covered: int = 0  # of those, by the tracked plan. If any are, the job is to get beyond them
    same_trip: bool = False  # the tracked plan is a leg of this trip, and hands on its account
    unhurried: bool = False  # the tracked plan is still safe, so a late one is not worth having


@dataclass(frozen=True)
class RecheckJob:
    """Find out whether a plan, from `step` on, is still certified in a new world."""

    world: World
    plan: Plan
    step: int
    notice: int = 0  # the steps for which the robot would like to go on, if it is not


@dataclass(frozen=True)
class QueryJob:
    """Find a plan for `make_plan`, which the robot will not follow."""

    world: World
    goal: Goal
    start: Belief


Job = PlanJob | RecheckJob | QueryJob


@dataclass(frozen=True)
class Outcome:
    """A certified plan, or the reason for none."""

    plan: Plan | None
    reason: str = ""
    clearances: Array | None = None  # (H + 1,): m from each nominal to the nearest obstacle
    tree_edges: Array = field(default_factory=lambda: np.empty((0, 2, 2)))
    gaps: Array | None = None  # (H,): m from the body in each step to what the laser has shown
    error: RrrtError | None = None  # behind the reason
    leg: Leg = field(default_factory=Leg)  # how the plan serves the job's poses
    holds_for_now: bool = False  # a plan that failed its recheck does so only after the notice

    @property
    def summary(self) -> str:
        """One line for whoever asked."""
        if self.plan is None:
            return self.reason
        return f"a plan of {self.plan.steps} steps, at a cost of {self.plan.cost:.2f}"


class Solver:
    """Turns jobs into outcomes, one at a time. Threads that share it take turns.

    Args:
        problem: What to plan for. Each job brings its own world and goal.
        seed: The planner's.
        time_limit: For each search, in s; None for the problem's own budget.
        driven: The problem as the robot drives it, if its feedback is not the planned one.
        now: Reads the robot's clock, in s, if the robot waits while a plan is made.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        time_limit: float | None,
        driven: Problem | None = None,
        now: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self._driven, self._searcher = driven, Searcher(problem, seed, time_limit, now)
        self._in_use = threading.Lock()

    def solve(self, job: Job, stop: Stop = lambda: False) -> Outcome:
        """Do `job`, giving up once `stop` returns true. An error becomes the outcome's reason."""
        try:
            with self._in_use:
                return self._solve(job, stop)
        except RrrtError as error:
            return Outcome(None, str(error), error=error.with_traceback(None))

    def _solve(self, job: Job, stop: Stop) -> Outcome:
        self._searcher.follow(job.world)
        if isinstance(job, RecheckJob):
            return self._recheck(job)
        if isinstance(job, PlanJob):
            return self._next_leg(job, stop)
        return self._found(job, self._searcher.query(Start(job.start), job.goal, stop))

    def _found(self, job: Job, plan: Plan) -> Outcome:
        problem = self._searcher.problem
        clearances = job.world.distance(problem.system.positions(plan.states))
        kept = None if job.world.seen is None else planned_gaps(problem, job.world, plan)
        return Outcome(plan, "", clearances, self._searcher.tree_edges(), kept)

    def _recheck(self, job: RecheckJob) -> Outcome:
        planner = self._searcher.planner
        if planner.holds(job.plan, job.step):
            return self._found(job, job.plan)
        for_now = holds_for_now(planner, job.plan, job.step, job.notice)
        return Outcome(None, "the plan does not hold on the new map", holds_for_now=for_now)

    def _next_leg(self, job: PlanJob, stop: Stop) -> Outcome:
        """The plan to the goal, or to the furthest pose before it that the likeliest way serves."""
        searcher = self._searcher
        system, driven = searcher.problem.system, self._driven or searcher.problem
        start = predict_start(driven, job.estimate.belief, job.lead, job.tracked, job.clock)
        position, effort = system.positions(start.belief.mean), self._effort(job)
        for end, goal in ends_to_try(position, job.through, job.goal, job.covered):
            attempt = replace(effort, rounds=1) if end else effort
            try:
                plan = searcher.search(_onward(start, goal, job.same_trip), goal, attempt, stop)
            except PlanningError:
                if not end:
                    raise
                continue
            path = system.positions(plan.states)
            if norm(path[-1] - goal.position) > goal.radius:
                continue  # for want of risk to spend, the planner went on with the last leg
            if leg := leg_along(path, job.through, end, goal.radius):
                return replace(self._found(job, plan), leg=leg)
        raise NoPlanFound("no plan found to the next pose within the risk that the trip has left")

    def _effort(self, job: PlanJob) -> Effort:
        """A robot on the move takes the first plan found. One that waits gets a better one.

        Among poses or with a laser the plan soon changes, so every search ends with its first.
        """
        lasting = job.world.seen is None and not len(job.through)
        improve = lasting and job.previous is None and job.tracked is None
        return Effort(improve, self._reusable(job), job.may_reverse, job.rounds)

    def _reusable(self, job: PlanJob) -> Plan | None:
        """The previous plan, unless the laser has shown that it collides."""
        previous = job.previous
        if previous is None or job.world.seen is None:
            return previous
        first = min(max(int(job.clock), 0), previous.steps) if job.tracked is previous else 0
        ahead = previous.states[first:]
        problem = self._searcher.problem
        return previous if is_open(problem, job.world, problem.system.poses(ahead)) else None


def _onward(start: Start, goal: Goal, same_trip: bool) -> Start:
    """`start`, with the tracked plan's account kept open for the next leg or a goal's jitter."""
    plan = start.plan
    if plan is None or plan.account is None:
        return start
    if not same_trip and norm(plan.account.goal - goal.position) > NUDGE * goal.radius:
        return start
    account = replace(plan.account, goal=goal.position)
    return replace(start, plan=replace(plan, account=account))
