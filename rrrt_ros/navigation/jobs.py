"""The planner node's slow work, as values that a worker thread can take and give back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.errors import PlanningError, RrrtError, StartBlocked
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.messages import Mission
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start, predict_start
from rrrt_ros.risk.goal import Goal
from rrrt_ros.world.world import World

_MOST_EDGES = 2000  # of the tree, kept for display


@dataclass(frozen=True)
class Search:
    """Find a plan that takes effect `lead` steps after the estimate's."""

    world: World
    goal: Goal
    estimate: Estimate
    lead: int
    tracked: Mission | None = None  # what the robot does until then, or None if it brakes
    previous: Plan | None = None  # a plan to this goal, if there has been one


@dataclass(frozen=True)
class Recheck:
    """Find out whether a plan, from `step` on, is still certified in a new world."""

    world: World
    plan: Plan
    step: int


@dataclass(frozen=True)
class Query:
    """Find a plan that nobody is going to follow."""

    world: World
    goal: Goal
    start: Belief


Job = Search | Recheck | Query


@dataclass(frozen=True)
class Outcome:
    """A certified plan, or the reason for none."""

    plan: Plan | None
    reason: str = ""
    room: Array | None = None  # (H + 1,): metres from each nominal to the nearest forbidden thing
    tree_edges: Array = field(default_factory=lambda: np.empty((0, 2, 2)))

    @property
    def summary(self) -> str:
        """One line for whoever asked."""
        if self.plan is None:
            return self.reason
        return f"a plan of {self.plan.steps} steps, at a cost of {self.plan.cost:.2f}"


class Solver:
    """Does jobs one at a time, with a planner that is kept until the world changes."""

    def __init__(self, problem: Problem, seed: int, time_limit: float | None) -> None:
        self._problem, self._seed, self._time_limit = problem, seed, time_limit
        self._planner = Planner(problem, seed)

    def solve(self, job: Job, stop: Callable[[], bool]) -> Outcome:
        """Do `job`, giving up once `stop` returns true."""
        try:
            if job.world is not self._problem.world:
                problem = replace(self._problem, world=job.world)
                self._problem, self._planner = problem, Planner(problem, self._seed)
            plan = self._plan(job, stop)
        except RrrtError as error:
            return Outcome(None, str(error))
        room = job.world.distance(self._problem.system.positions(plan.states))
        return Outcome(plan, "", room, self._planner.tree_edges(_MOST_EDGES))

    def _plan(self, job: Job, stop: Callable[[], bool]) -> Plan:
        if isinstance(job, Search):
            return self._search(job, stop)
        if isinstance(job, Query):
            return self._planner.plan(job.start, job.goal, self._time_limit, stop=stop)
        if not self._planner.holds(job.plan, job.step):
            raise PlanningError("the plan does not hold on the new map")
        return job.plan

    def _search(self, job: Search, stop: Callable[[], bool]) -> Plan:
        """A new goal gets the planner's whole budget, and a replan the first plan found."""
        start, limit = self._start(job), self._time_limit
        if job.previous is None:
            try:
                return self._planner.plan(start, job.goal, limit, stop=stop)
            except StartBlocked:
                pass  # a replan may start inside the margin, and leads out of it
        return self._planner.replan(start, job.previous, job.goal, limit, stop=stop)

    def _start(self, job: Search) -> Start:
        belief, tracked = job.estimate.belief, job.tracked
        if tracked is None:
            return predict_start(self._problem, belief, job.lead)
        step = job.estimate.step - tracked.start
        return predict_start(self._problem, belief, job.lead, tracked.plan, step)
