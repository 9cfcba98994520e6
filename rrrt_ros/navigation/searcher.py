"""Which planner makes a search, and for how long."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from rrrt_ros.arrays import Array
from rrrt_ros.errors import PlanningError, StartBlocked
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.goal import Goal
from rrrt_ros.world.world import World

_MOST_EDGES = 2000  # of the tree, kept for display
_WAITING_SHARE = 0.02  # of a plan's duration: waiting longer for a better one seldom saves time

Stop = Callable[[], bool]


@dataclass(frozen=True)
class Effort:
    """How to search."""

    improve: bool  # go on after the first plan, since the robot waits and the plan will last
    previous: Plan | None  # to rejoin
    may_reverse: bool  # if not, a plan reverses only if there is no other
    rounds: int | None  # of samples, after which to give up


class Searcher:
    """A robot's planners, which follow its world. The arguments are those of `Solver`."""

    def __init__(
        self, problem: Problem, seed: int, time_limit: float | None, now: Callable[[], float]
    ) -> None:
        self._time_limit, self._now, self._world = time_limit, now, problem.world
        self._own = self._forwards = self._last = Planner(problem, seed)
        # A robot that may reverse but cannot see behind itself gets a second planner's limits.
        if problem.laser and (system := problem.system.forwards_only()) is not problem.system:
            self._forwards = Planner(replace(problem, system=system), seed)

    @property
    def problem(self) -> Problem:
        """The problem on the newest map."""
        return self._own.problem

    @property
    def planner(self) -> Planner:
        """The one with the robot's own limits."""
        return self._seeing(self._own)

    def follow(self, world: World) -> None:
        """Plan from now on in `world`."""
        for planner in self._own, self._forwards:
            if planner.problem.world.known is not world.known:
                planner.set_world(world.known)
        self._world = world

    def search(self, start: Start, goal: Goal, effort: Effort, stop: Stop) -> Plan:
        """A plan for the robot to follow."""
        if not effort.may_reverse and self._forwards is not self._own:
            with suppress(PlanningError):
                return self._search(self._seeing(self._forwards), start, goal, effort, stop)
        return self._search(self.planner, start, goal, effort, stop)

    def query(self, start: Start, goal: Goal, stop: Stop) -> Plan:
        """The best plan within the whole budget."""
        self._last = self.planner
        return self.planner.plan(start, goal, self._time_limit, stop=stop)

    def tree_edges(self) -> Array:
        """(N, 2, 2) line segments that draw the last search's tree."""
        return self._last.tree_edges(_MOST_EDGES)

    def _seeing(self, planner: Planner) -> Planner:
        seen = self._world.seen
        if seen is not None and planner.problem.world.seen is not seen:
            planner.see(seen)
        return planner

    def _search(
        self, planner: Planner, start: Start, goal: Goal, effort: Effort, stop: Stop
    ) -> Plan:
        if effort.improve:
            with suppress(StartBlocked):  # a replan may start inside the margin, and leads out
                return self._improved_plan(start, goal, stop)
        self._last = planner
        return planner.replan(
            start, effort.previous, goal, self._time_limit, stop=stop, rounds=effort.rounds
        )

    def _improved_plan(self, start: Start, goal: Goal, stop: Stop) -> Plan:
        """A budget that the user has set is spent in full. The default one, while it pays."""
        settings = self.problem.settings
        if self._time_limit or settings.time_limit or settings.iterations:
            return self.query(start, goal, stop)
        self._last = self.planner
        first = self.planner.plan(start, goal, first=True, stop=stop)
        deadline = self._now() + _WAITING_SHARE * first.steps * first.dt
        return self.planner.improve(stop=lambda: stop() or self._now() > deadline)
