"""Searches and rechecks as values, so that a worker thread can do them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.errors import PlanningError, RrrtError, StartBlocked
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.navigation.plan_check import is_open, planned_gaps
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start, predict_start
from rrrt_ros.risk.goal import Goal
from rrrt_ros.world.world import World

_MOST_EDGES = 2000  # of the tree, kept for display
_WAITING_SHARE = 0.02  # of a plan's duration: waiting longer for a better one seldom saves time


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


@dataclass(frozen=True)
class RecheckJob:
    """Find out whether a plan, from `step` on, is still certified in a new world."""

    world: World
    plan: Plan
    step: int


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

    @property
    def summary(self) -> str:
        """One line for whoever asked."""
        if self.plan is None:
            return self.reason
        return f"a plan of {self.plan.steps} steps, at a cost of {self.plan.cost:.2f}"


class Solver:
    """Does jobs one at a time, with a planner that is kept until the known world changes.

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
        self._problem, self._seed, self._time_limit = problem, seed, time_limit
        self._driven, self._now = driven, now
        self._prepare()

    def solve(self, job: Job, stop: Callable[[], bool] = lambda: False) -> Outcome:
        """Do `job`, giving up once `stop` returns true. An error becomes the outcome's reason."""
        try:
            if job.world.known is not self._problem.world:
                self._problem = replace(self._problem, world=job.world.known)
                self._prepare()
            planner, plan = self._plan_with_best(job, stop)
        except RrrtError as error:
            return Outcome(None, str(error))
        clearances = job.world.distance(self._problem.system.positions(plan.states))
        kept = None if job.world.seen is None else planned_gaps(self._problem, job.world, plan)
        return Outcome(plan, "", clearances, planner.tree_edges(_MOST_EDGES), kept)

    def _prepare(self) -> None:
        """A robot that may reverse but cannot see behind itself gets a second planner's limits."""
        problem, system = self._problem, self._problem.system
        self._planner = self._forwards = Planner(problem, self._seed)
        if problem.laser and isinstance(system, DifferentialDrive) and system.max_reverse_speed:
            limited = replace(problem, system=replace(system, max_reverse_speed=0.0))
            self._forwards = Planner(limited, self._seed)

    def _plan_with_best(self, job: Job, stop: Callable[[], bool]) -> tuple[Planner, Plan]:
        if isinstance(job, PlanJob) and not job.may_reverse and self._forwards is not self._planner:
            with suppress(PlanningError):
                return self._forwards, self._plan(self._forwards, job, stop)
        return self._planner, self._plan(self._planner, job, stop)

    def _plan(self, planner: Planner, job: Job, stop: Callable[[], bool]) -> Plan:
        if job.world.seen is not None:
            planner.see(job.world.seen)
        if isinstance(job, PlanJob):
            return self._search(planner, job, stop)
        if isinstance(job, QueryJob):
            return planner.plan(job.start, job.goal, self._time_limit, stop=stop)
        if not planner.holds(job.plan, job.step):
            raise PlanningError("the plan does not hold on the new map")
        return job.plan

    def _search(self, planner: Planner, job: PlanJob, stop: Callable[[], bool]) -> Plan:
        """A replan takes the first plan found. The plan to a new goal is improved.

        With a laser the world soon changes, so every search ends with its first plan.
        """
        driven, limit = self._driven or self._problem, self._time_limit
        start = predict_start(driven, job.estimate.belief, job.lead, job.tracked, job.clock)
        if job.previous is None and job.world.seen is None:
            try:
                return self._improved_plan(start, job.goal, stop)
            except StartBlocked:
                pass  # a replan may start inside the margin, and leads out of it
        return planner.replan(
            start, self._reusable(job), job.goal, limit, stop=stop, rounds=job.rounds
        )

    def _reusable(self, job: PlanJob) -> Plan | None:
        """The previous plan, unless the laser has shown that it collides."""
        previous = job.previous
        if previous is None or job.world.seen is None:
            return previous
        ahead = previous.states[int(job.clock) * (job.tracked is previous) :]
        poses = self._problem.system.poses(ahead)
        return previous if is_open(self._problem, job.world, poses) else None

    def _improved_plan(self, start: Start, goal: Goal, stop: Callable[[], bool]) -> Plan:
        """A budget that the user has set is spent in full. The default one, while it pays."""
        planner, settings = self._planner, self._problem.settings
        if self._time_limit or settings.time_limit or settings.iterations:
            return planner.plan(start, goal, self._time_limit, stop=stop)
        first = planner.plan(start, goal, first=True, stop=stop)
        deadline = self._now() + _WAITING_SHARE * first.steps * first.dt
        return planner.improve(stop=lambda: stop() or self._now() > deadline)
