"""One query: sets R-RRT* up for a start and a goal, runs it, and says why when it fails."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from rrrt_ros.arrays import Array, norm, path_length
from rrrt_ros.errors import GoalUnreachable, NoPlanFound, StartBlocked, TooRisky
from rrrt_ros.planning.acceptance import Acceptance
from rrrt_ros.planning.budget import Budget
from rrrt_ros.planning.diagnosis import diagnose
from rrrt_ros.planning.edges import Connector
from rrrt_ros.planning.goal_set import GoalSet, rounded_up
from rrrt_ros.planning.guide.proposals import Query
from rrrt_ros.planning.guide.route_finder import RouteFinder
from rrrt_ros.planning.plan import Plan, Stats
from rrrt_ros.planning.planar_motion import LONGEST_PLAN
from rrrt_ros.planning.reachability import proves_unreachable
from rrrt_ros.planning.recovery import Lead, lead_out
from rrrt_ros.planning.rrt_star import RobustRRTStar
from rrrt_ros.planning.sampling import Sampler
from rrrt_ros.planning.tree import Tree
from rrrt_ros.planning.trip_risk import TripRisk
from rrrt_ros.planning.workspace import Workspace

_REPLAN_SAMPLES = 400  # after which a robot under way rather keeps its plan, or brakes
_LEAST_RISK = 1e-7  # the trip's bound cannot tell smaller ones apart


class Search:
    """The tree from `start` to `goal`.

    Args:
        space: The prepared problem.
        trip: The start, the goal, and the risk that a plan between them may take.
        previous: A plan whose rest may be reused.
        seed: Of the random samples, or their generator.
        live: Whether the start is a live estimate, which may lie inside an obstacle.

    Raises:
        PlanningError: If the start or the goal rules out any plan.
    """

    def __init__(
        self,
        space: Workspace,
        trip: TripRisk,
        previous: Plan | None,
        seed: int | np.random.Generator,
        live: bool = False,
    ) -> None:
        self._space, self._trip, self._rng = space, trip, np.random.default_rng(seed)
        problem, forecast, goal = space.problem, trip.forecast, trip.goal
        self._start = trip.start.belief.mean
        self._position, self._forecast = problem.system.positions(self._start), forecast
        distances = problem.constraints.distances(problem.system.poses(self._start))
        if not live and (gaps := distances - problem.constraints.touching).min() <= 0:
            (x, y), field = self._position, problem.world.fields[int(gaps.argmin())]
            raise StartBlocked(f"the start at ({x:g}, {y:g}) is blocked by {field.name}")
        self._goal = GoalSet(goal, self._start, forecast, space.motion)
        if self._goal.distance > LONGEST_PLAN * space.motion.stride:
            raise NoPlanFound(f"no plan found: the goal is over {LONGEST_PLAN} steps away")
        self._area = space.area(np.array([self._position, goal.position]))
        self._routes = RouteFinder(self._area, forecast, self._goal, space.motion)
        reusable = previous is not None and self._goal.may_contain(previous.states[-1:]).all()
        self._previous = previous.states if previous is not None and reusable else None
        self._samples, self._seconds, self._first_plan_s = 0, 0.0, np.inf
        self._failed = self._reopened = self._led = self._examined = False

        margins = problem.constraints.margins(forecast.spread(np.array(0), forecast.root))
        if (distances >= margins).all() and space.steering.within(self._start[None]).all():
            self._start_tree(Lead.none(self._start, problem.system.input_size))
        else:
            self._lead_out()

    @property
    def tree(self) -> Tree:
        """The tree as it stands."""
        return self._algorithm.tree

    def run(self, budget: Budget) -> Plan:
        """Grow the tree within `budget`, and return its best plan."""
        before = self._samples
        for _ in range(budget.rounds):
            if budget.expired() or self.tree.best == 0:  # nothing beats the first root
                break
            if self.tree.best is not None and budget.iterations == 0:  # a first plan will do
                break
            fitted = budget.fitted(self._steps / self._forecast.horizon, self._forecast.patience)
            most = fitted.max_iterations if self.tree.best is None else fitted.iterations
            if self._failed and self._trip.is_under_way:  # which takes a while to find out
                most = min(most, _REPLAN_SAMPLES)
            if (left := before + most - self._samples) <= 0:
                break
            if self._failed:
                self._try_harder(budget)
            self._samples += self._algorithm.extend(left, budget.expired)
            self._failed = self.tree.best is None
            if not self._failed:
                self._first_plan_s = min(self._first_plan_s, self._seconds + budget.elapsed())
        try:
            return self._best_plan(budget)
        finally:
            self._seconds += budget.elapsed()

    @property
    def _steps(self) -> float:
        """About the fewest steps that a plan takes, as far as the way is known yet."""
        if (route := self._routes.likeliest) is not None:
            return path_length(route) / self._space.motion.stride
        return 0 if self._previous is None else len(self._previous)

    def _best_plan(self, budget: Budget) -> Plan:
        plan, total_s = self._acceptance.plan, self._seconds + budget.elapsed()
        if plan is None and (lowest := self._acceptance.lowest_bound) < np.inf:
            raise too_risky(lowest, self._trip)
        if plan is None:
            motion = self._space.motion
            cause = diagnose(self.tree, self._routes, self._forecast, motion, self._examined)
            raise NoPlanFound(
                f"no plan found in {self._samples} samples and {total_s:.3g} s: {cause}"
                f"{self._goal.near_miss()}"
            )
        self._first_plan_s = min(self._first_plan_s, total_s)
        stats = Stats(
            self._first_plan_s,
            total_s,
            self._samples,
            len(self.tree.nodes),
            self._algorithm.rewires,
        )
        if plan.account is None and self._space.problem.control.feedback != "none":
            return replace(
                plan, stats=stats, collision_bound=partial(self._trip.risk_from, plan, 0)
            )
        return replace(plan, stats=stats)

    def _try_harder(self, budget: Budget) -> None:
        """After a failed round, allow braking and waiting. After another, test for a way at all.

        If there were plans but they risked too much, look for one that avoids the worst place.
        """
        if self._steps > LONGEST_PLAN:
            raise NoPlanFound(
                f"no plan found: the way takes over {LONGEST_PLAN} steps; raise dt, or set a goal "
                f"along the way"
            )
        if self._acceptance.lowest_bound < np.inf:
            self._routes.avoid(self._trip.riskiest)
            if self._previous is None and not self._reopened:
                self._reopened = True
                self._sampler.reopen()
        elif not self._led:
            try:
                self._lead_out()
            except StartBlocked:
                if len(self.tree.nodes) == 1:  # else the robot cannot stop here, but can drive on
                    raise
        elif not self._examined:
            self._examined = True
            self._refuse_if_unreachable(budget)

    def _start_tree(self, lead: Lead) -> None:
        """Start a new tree from the roots of `lead`."""
        space, forecast, goal, rng = self._space, self._forecast, self._goal, self._rng
        problem, motion, share = space.problem, space.motion, space.problem.settings.uniform_share
        limit = max(self._trip.limit, _LEAST_RISK)
        connect = Connector(
            problem, space.steering, forecast.least, problem.constraints.reach(forecast.most)
        )
        roots, to_go = lead.nodes(forecast, problem), partial(goal.least_cost, problem.cost)
        tree = Tree(lead.states[lead.roots], roots, connect.none(), forecast, to_go, limit)
        proposals = space.proposals(
            Query(
                self._routes,
                forecast,
                goal,
                lead.states,
                self._previous,
                self._trip.too_risky_at,
                rng,
            )
        )
        self._sampler = sampler = Sampler(
            proposals, forecast, motion, self._area.region, share, rng
        )
        self._acceptance = accept = Acceptance(space, self._trip, goal, lead)
        self._algorithm = RobustRRTStar(tree, sampler, connect, forecast, goal, motion, accept)

    def _lead_out(self) -> None:
        self._led = True
        space, goal = self._space, self._goal.goal.position
        means = space.motion, space.escape, space.problem.tracker
        self._start_tree(lead_out(self._start, goal, self._forecast, *means))

    def _refuse_if_unreachable(self, budget: Budget) -> None:
        motion, constraints = self._space.motion, self._space.problem.constraints

        def slack(points: Array, radius: float) -> Array:
            earliest = motion.earliest_step(self._start, norm(points - self._position) - radius)
            margins = self._forecast.least_margins(earliest)
            return (constraints.distances(points) - margins).min(axis=0) + radius

        origin = motion.system.positions(self._acceptance.lead.states[-1])
        goal, (x, y) = self._goal, self._goal.goal.position
        if proves_unreachable(slack, self._area.region, self._routes.cell, origin, goal, budget):
            needed = 2 * self._forecast.least_margins(np.array(self._forecast.length)).min()
            raise GoalUnreachable(
                f"the goal at ({x:g}, {y:g}) is unreachable: every way to it is "
                f"closed, or narrower than the {needed:.3g} m that the robot needs"
            )


def too_risky(lowest: float, trip: TripRisk) -> TooRisky:
    """The refusal of a query whose safest plan has the collision bound `lowest`."""
    lowest, limit = min(rounded_up(lowest), 1.0), trip.limit
    if trip.is_inherited:  # so `collision_probability` is not what refuses it
        return TooRisky(
            f"no plan from here is safe enough: this replan may risk {limit:.3g}, and the lowest "
            f"that one was found for is {lowest:g}; stop, and plan again from rest",
            lowest,
        )
    advice = "raise risk.collision_probability to that, or " if lowest < 1 else ""
    return TooRisky(
        f"no plan is safe enough for a collision probability of {limit:.3g}: the lowest that one "
        f"was found for is {lowest:g}; {advice}improve the sensors or widen the way",
        lowest,
    )
