"""One query: sets R-RRT* up for a start and a goal, runs it, and says why when it fails."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.errors import GoalUnreachable, NoPlanFound, StartBlocked
from rrrt_ros.planning.budget import Budget
from rrrt_ros.planning.edges import Connector
from rrrt_ros.planning.goal_set import GoalSet
from rrrt_ros.planning.guide.proposals import Proposals
from rrrt_ros.planning.guide.route_finder import RouteFinder
from rrrt_ros.planning.linear.planar_motion import LONGEST_PLAN
from rrrt_ros.planning.plan import Plan, Stats
from rrrt_ros.planning.reachability import proves_unreachable
from rrrt_ros.planning.recovery import Lead, lead_out
from rrrt_ros.planning.rrt_star import RobustRRTStar
from rrrt_ros.planning.sampling import Sampler
from rrrt_ros.planning.start import Start
from rrrt_ros.planning.tree import Tree
from rrrt_ros.planning.workspace import Workspace
from rrrt_ros.risk.goal import Goal


class Search:
    """The tree from `start` to `goal`. `previous` is a plan whose rest may serve again.

    Only a `live` estimate may start inside an obstacle.
    """

    def __init__(
        self,
        space: Workspace,
        start: Start,
        goal: Goal,
        previous: Plan | None,
        seed: int,
        live: bool = False,
    ) -> None:
        self._space, self._start, self._rng = space, start.belief.mean, np.random.default_rng(seed)
        problem, forecast = space.problem, space.forecast(start)
        self._position, self._forecast = problem.system.positions(self._start), forecast
        distances = problem.constraints.distances(self._position)
        if not live and distances.min() <= 0:
            (x, y), field = self._position, problem.world.fields[int(distances.argmin())]
            raise StartBlocked(f"the start at ({x:g}, {y:g}) is blocked by {field.name}")
        self._goal = GoalSet(goal, self._start, forecast, space.motion)
        if self._goal.distance > LONGEST_PLAN * space.motion.stride:
            raise NoPlanFound(f"no plan found: the goal is over {LONGEST_PLAN} steps away")
        self._area = space.area(np.array([self._position, goal.position]))
        self._routes = RouteFinder(self._area, forecast, self._goal, space.motion)
        reusable = previous is not None and self._goal.may_contain(previous.states[-1:]).all()
        self._previous = previous.states if previous is not None and reusable else None
        self._samples, self._seconds, self._first_plan_s = 0, 0.0, np.inf
        self._failed = self._led = self._examined = False

        if (distances >= forecast.initial).all() and space.steering.within(self._start[None]).all():
            self._plant(Lead.none(self._start, problem.system.input_size))
        else:
            self._lead_out()

    @property
    def tree(self) -> Tree:
        """The tree as it stands."""
        return self._algorithm.tree

    def run(self, budget: Budget) -> Plan:
        """Grow the tree within `budget`, and return its best plan."""
        before = self._samples
        while not budget.expired() and self.tree.best != 0:  # nothing beats the first root
            most = budget.max_iterations if self.tree.best is None else budget.iterations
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

    def path_to(self, node: int) -> Plan:
        """The lead up to the node's root, then its branch."""
        tree, system = self.tree, self._space.problem.system
        branch = tree.nodes.take(tree.branch(node))
        vertices, steps, led = tree.states[branch.vertex], np.diff(branch.time), branch.time[0]
        moves = self._space.steering.replay(vertices[:-1], vertices[1:], steps)
        during = np.arange(moves.inputs.shape[1]) < steps[:, None]
        lead = self._forecast.trace(system.positions(self._lead.states[None, : led + 1]))
        edges = self._forecast.resume(
            branch.time[:-1], branch.moments[:-1], system.positions(moves.states)
        )
        inputs = np.concatenate([self._lead.inputs[:led], moves.inputs[during]])
        return Plan(
            dt=system.dt,
            states=np.concatenate([self._lead.states[: led + 1], moves.states[:, 1:][during]]),
            inputs=system.clip(inputs),
            covariances=np.concatenate([lead.covariances[0], edges.covariances[:, 1:][during]]),
            epsilon=np.concatenate([lead.epsilon[0], edges.epsilon[:, 1:][during]]),
            cost=float(branch.cost[-1]),
            certified_from=self._lead.certified_from,
        )

    def _best_plan(self, budget: Budget) -> Plan:
        plan = None if self.tree.best is None else self.path_to(self.tree.best)
        total_s = self._seconds + budget.elapsed()
        if plan is None:
            raise NoPlanFound(
                f"no plan found in {self._samples} samples and {total_s:.3g} s: allow more, or "
                f"lower epsilon or the margin{self._goal.near_miss()}"
            )
        self._first_plan_s = min(self._first_plan_s, total_s)
        counts = self._samples, len(self.tree.nodes), self._algorithm.rewires
        return replace(plan, stats=Stats(self._first_plan_s, total_s, *counts))

    def _try_harder(self, budget: Budget) -> None:
        """After a round without a plan, first allow braking and waiting, then doubt the goal."""
        if not self._led:
            try:
                self._lead_out()
            except StartBlocked:
                if len(self.tree.nodes) == 1:  # else there is a way on, if not to a stop
                    raise
        elif not self._examined:
            self._examined = True
            self._refuse_if_unreachable(budget)

    def _plant(self, lead: Lead) -> None:
        """Start a new tree from the roots of `lead`."""
        space, forecast, rng = self._space, self._forecast, self._rng
        problem, motion, steering = space.problem, space.motion, space.steering
        costs = problem.cost.of_steps(problem.system, lead.states, lead.inputs)
        to_go = partial(self._goal.least_cost, problem.cost)
        tree = Tree(lead.states[lead.roots], lead.nodes(forecast, costs), forecast, to_go)
        stop, share = self._goal.goal.stop, problem.settings.uniform_share
        proposals = Proposals(
            self._routes, forecast, motion, steering.horizon, stop, self._previous, rng
        )
        sampler = Sampler(proposals, forecast, motion, self._area.region, share, rng)
        connect = Connector(
            problem.system,
            steering,
            problem.constraints,
            problem.cost,
            forecast.least,
            forecast.most,
        )
        self._lead = lead
        self._algorithm = RobustRRTStar(tree, sampler, connect, forecast, self._goal, motion)

    def _lead_out(self) -> None:
        self._led = True
        space, goal = self._space, self._goal.goal.position
        self._plant(lead_out(self._start, goal, self._forecast, space.motion, space.escape))

    def _refuse_if_unreachable(self, budget: Budget) -> None:
        motion, constraints = self._space.motion, self._space.problem.constraints

        def slack(points: Array, radius: float) -> Array:
            earliest = motion.earliest_step(self._start, norm(points - self._position) - radius)
            margins = self._forecast.least_margins(earliest)
            return (constraints.distances(points) - margins).min(axis=0) + radius

        origin = motion.system.positions(self._lead.states[-1])
        goal = self._goal.goal.position, self._goal.largest_reach
        if proves_unreachable(slack, self._area.region, self._routes.cell, origin, goal, budget):
            needed = 2 * self._forecast.least_margins(np.array(self._forecast.length)).min()
            raise GoalUnreachable(
                f"the goal at ({goal[0][0]:g}, {goal[0][1]:g}) is unreachable: every way to it is "
                f"closed, or narrower than the {needed:.3g} m that the robot needs"
            )
