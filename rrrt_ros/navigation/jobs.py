"""Searches and rechecks as values, so that a worker thread can do them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.errors import NoPlanFound, PlanningError, RrrtError, StartBlocked
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.itinerary import NUDGE
from rrrt_ros.navigation.legs import Leg, ends_to_try, leg_along
from rrrt_ros.navigation.plan_check import is_open, planned_gaps
from rrrt_ros.navigation.recheck import holds_for_now
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start, predict_start
from rrrt_ros.risk.goal import Goal
from rrrt_ros.world.world import World

_MOST_EDGES = 2000  # of the tree, kept for display
_WAITING_SHARE = 0.02  # of a plan's duration: waiting longer for a better one seldom saves time

Stop = Callable[[], bool]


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
    """Does jobs one at a time, with a planner that follows the jobs' worlds.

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
        self._time_limit, self._driven, self._now = time_limit, driven, now
        self._planner = self._forwards = self._last = Planner(problem, seed)
        # A robot that may reverse but cannot see behind itself gets a second planner's limits.
        if problem.laser and (system := problem.system.forwards_only()) is not problem.system:
            self._forwards = Planner(replace(problem, system=system), seed)

    def solve(self, job: Job, stop: Stop = lambda: False) -> Outcome:
        """Do `job`, giving up once `stop` returns true. An error becomes the outcome's reason."""
        try:
            for planner in self._planner, self._forwards:
                if planner.problem.world.known is not job.world.known:
                    planner.set_world(job.world.known)
            if isinstance(job, RecheckJob):
                return self._recheck(job)
            if isinstance(job, PlanJob):
                return self._next_leg(job, stop)
            planner = _seeing(self._planner, job)
            return self._found(job, planner.plan(job.start, job.goal, self._time_limit, stop=stop))
        except RrrtError as error:
            return Outcome(None, str(error), error=error.with_traceback(None))

    @property
    def _problem(self) -> Problem:
        return self._planner.problem

    def _found(self, job: Job, plan: Plan) -> Outcome:
        clearances = job.world.distance(self._problem.system.positions(plan.states))
        kept = None if job.world.seen is None else planned_gaps(self._problem, job.world, plan)
        return Outcome(plan, "", clearances, self._last.tree_edges(_MOST_EDGES), kept)

    def _recheck(self, job: RecheckJob) -> Outcome:
        planner = _seeing(self._planner, job)
        if planner.holds(job.plan, job.step):
            return self._found(job, job.plan)
        for_now = holds_for_now(planner, job.plan, job.step, job.notice)
        return Outcome(None, "the plan does not hold on the new map", holds_for_now=for_now)

    def _next_leg(self, job: PlanJob, stop: Stop) -> Outcome:
        """The plan to the goal, or to the furthest pose before it that the likeliest way serves."""
        system, driven = self._problem.system, self._driven or self._problem
        start = predict_start(driven, job.estimate.belief, job.lead, job.tracked, job.clock)
        position = system.positions(start.belief.mean)
        for end, goal in ends_to_try(position, job.through, job.goal, job.covered):
            attempt = replace(job, goal=goal, rounds=1 if end else job.rounds)
            try:
                plan = self._plan(attempt, _onward(start, goal, job.same_trip), stop)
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

    def _plan(self, job: PlanJob, start: Start, stop: Stop) -> Plan:
        if not job.may_reverse and self._forwards is not self._planner:
            with suppress(PlanningError):
                return self._search(self._forwards, job, start, stop)
        return self._search(self._planner, job, start, stop)

    def _search(self, planner: Planner, job: PlanJob, start: Start, stop: Stop) -> Plan:
        """A robot on the move takes the first plan found. One that waits gets a better one.

        Among poses or with a laser the plan soon changes, so every search ends with its first.
        """
        self._last = _seeing(planner, job)
        lasting = job.world.seen is None and not len(job.through)
        if lasting and job.previous is None and job.tracked is None:
            try:
                return self._improved_plan(start, job.goal, stop)
            except StartBlocked:
                pass  # a replan may start inside the margin, and leads out of it
        return planner.replan(
            start, self._reusable(job), job.goal, self._time_limit, stop=stop, rounds=job.rounds
        )

    def _reusable(self, job: PlanJob) -> Plan | None:
        """The previous plan, unless the laser has shown that it collides."""
        previous = job.previous
        if previous is None or job.world.seen is None:
            return previous
        ahead = previous.states[int(job.clock) * (job.tracked is previous) :]
        poses = self._problem.system.poses(ahead)
        return previous if is_open(self._problem, job.world, poses) else None

    def _improved_plan(self, start: Start, goal: Goal, stop: Stop) -> Plan:
        """A budget that the user has set is spent in full. The default one, while it pays."""
        planner, settings = self._planner, self._problem.settings
        if self._time_limit or settings.time_limit or settings.iterations:
            return planner.plan(start, goal, self._time_limit, stop=stop)
        first = planner.plan(start, goal, first=True, stop=stop)
        deadline = self._now() + _WAITING_SHARE * first.steps * first.dt
        return planner.improve(stop=lambda: stop() or self._now() > deadline)


def _seeing(planner: Planner, job: Job) -> Planner:
    if job.world.seen is not None:
        planner.see(job.world.seen)
    return planner


def _onward(start: Start, goal: Goal, same_trip: bool) -> Start:
    """`start`, with the tracked plan's account kept open for the next leg or a goal's jitter."""
    plan = start.plan
    if plan is None or plan.account is None:
        return start
    if not same_trip and norm(plan.account.goal - goal.position) > NUDGE * goal.radius:
        return start
    account = replace(plan.account, goal=goal.position)
    return replace(start, plan=replace(plan, account=account))
