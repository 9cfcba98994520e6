"""The planner that users call."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_array, as_count, as_covariance
from rrrt_ros.errors import GoalTooSmall, InputError, PlanningError, TooRisky
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.budget import Budget
from rrrt_ros.planning.forecast import during_steps
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem, checked_belief
from rrrt_ros.planning.relative import is_relative, relative_belief, relative_problem
from rrrt_ros.planning.search import Search
from rrrt_ros.planning.start import Start
from rrrt_ros.planning.step_problem import StepProblem
from rrrt_ros.planning.trip_risk import TripRisk
from rrrt_ros.planning.workspace import Workspace
from rrrt_ros.risk.goal import Goal, risk_at_offset
from rrrt_ros.world.seen import SeenObstacles
from rrrt_ros.world.world import World

_RELAXED_SAMPLES = 3000

StartLike = Start | Belief | ArrayLike | None
GoalLike = Goal | ArrayLike | None


@contextmanager
def _well_scaled() -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError:
        raise InputError(
            "the system's and sensors' matrices and noises are too far apart in scale to compute "
            "with: check their units"
        ) from None


def _workspace(
    problem: Problem, previous: Workspace | None = None, relaxed: bool = False
) -> Workspace:
    """With a laser it is prepared for an empty layer, which snapshots then replace."""
    problem = StepProblem.of(relative_problem(problem), relaxed)
    return Workspace(problem.with_seen(SeenObstacles()) if problem.laser else problem, previous)


@dataclass(frozen=True)
class Summary:
    """What a problem's numbers mean half way across its world; with beacons, at the very best."""

    sigma: float
    """The position's standard deviation in its worst direction, in metres."""
    epsilon: float
    """The ball's squared radius, in m²."""
    gap: float
    """The narrowest gap that the robot passes, in metres."""
    goal_radius: float
    """The smallest goal that can be certified, in metres."""


class Planner:
    """R-RRT* for one problem. The same seed and arguments give the same plan.

    The constructor does all the work that depends on neither start nor goal. One planner serves
    one thread at a time.

    Args:
        problem: What to plan for.
        seed: Of the random samples, a whole number from 0.

    Raises:
        InputError: If the problem cannot be computed with.
    """

    @_well_scaled()
    def __init__(self, problem: Problem, seed: int = 0) -> None:
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed must be a whole number from 0, not {seed!r}")
        if not isinstance(problem, Problem):
            raise InputError("problem must be a Problem: read a file with load_scenario")
        self.problem, self._rng = problem, np.random.default_rng(int(seed))
        self._seeded = self._rng.bit_generator.state  # each search begins with it
        self._space = _workspace(problem)
        self._relaxed: tuple[World, Workspace] | None = None  # with the world that it is for
        self._search: Search | None = None
        if problem.world.seen is not None:
            self.see(problem.world.seen)

    @_well_scaled()
    def set_world(self, world: World) -> None:
        """Plan from now on in `world`.

        If only its map differs, and that is a `revised` one, the work is in proportion to the
        change. Otherwise all is prepared anew.

        Raises:
            InputError: If the world cannot be computed with. The planner then keeps the old one.
        """
        if not isinstance(world, World):
            raise InputError("world must be a World")
        problem = replace(self.problem, world=world)
        self._space = _workspace(problem, self._space)
        self.problem, self._search = problem, None
        if world.seen is not None:
            self.see(world.seen)

    def see(self, seen: SeenObstacles) -> None:
        """Plan from now on with this snapshot of the obstacle layer. Nothing is prepared anew.

        Raises:
            InputError: If the problem has no laser.
        """
        if self.problem.laser is None:
            raise InputError("only a problem with a laser can see: give it one")
        self.problem, self._search = self.problem.with_seen(seen), None
        self._space.see(seen)

    def plan(
        self,
        start: StartLike = None,
        goal: GoalLike = None,
        time_limit: float | None = None,
        iterations: int | None = None,
        first: bool = False,
        *,
        stop: Callable[[], bool] | None = None,
    ) -> Plan:
        """Grow a new tree, and return its best plan.

        Args:
            start: A belief, an (n,) state or a position (x, y). What it leaves out is the
                problem's.
            goal: A Goal or a position (x, y), likewise.
            time_limit: The most seconds to search for.
            iterations: The most samples to draw. Without this or a time limit, the problem's
                settings apply.
            first: Whether to return the first plan found.
            stop: Called often. The search ends once it returns true.

        Raises:
            PlanningError: If there is no plan. Its class and message say why.
            InputError: If an argument is malformed.
        """
        budget = Budget.of(self.problem.settings, iterations, time_limit, first, stop)
        return self._begin(self._as_start(start), goal, None, budget, live=False)

    def replan(
        self,
        start: StartLike,
        previous: Plan | None = None,
        goal: GoalLike = None,
        time_limit: float | None = None,
        *,
        stop: Callable[[], bool] | None = None,
        rounds: int | None = None,
    ) -> Plan:
        """The first plan from a live estimate, which rejoins the plan `previous` where it can.

        An estimate can overlap an obstacle, so unlike `plan` this leads out of one. The other
        arguments, and the errors, are those of `plan`. `predict_start` makes a suitable `start`.
        With `rounds`, it gives up after that many batches of samples, for a world that will change.
        """
        budget = Budget.of(self.problem.settings, None, time_limit, True, stop)
        if rounds is not None:
            budget = replace(budget, rounds=as_count(rounds, "rounds", at_least=1))
        return self._begin(self._as_start(start), goal, previous, budget, live=True)

    @_well_scaled()
    def improve(
        self,
        iterations: int | None = None,
        time_limit: float | None = None,
        *,
        stop: Callable[[], bool] | None = None,
    ) -> Plan:
        """Grow the last tree further, and return a plan that costs no more than the last.

        The arguments and errors are those of `plan`. It is an error if there is no tree yet.
        """
        if self._search is None:
            raise PlanningError("there is no tree to improve: call plan first")
        budget = Budget.of(self.problem.settings, iterations, time_limit, False, stop)
        return self._search.run(budget)

    def holds(self, plan: Plan, from_step: int = 0) -> bool:
        """Whether `plan` is safe in this planner's world, from the given step to its end.

        Steps that lead out of the margin never had the guarantee. They only must not touch. Under
        a collision probability, the remaining steps may risk that much, or as much as `plan` did.
        """
        system, constraints = self.problem.system, self.problem.constraints
        first = min(max(from_step, 0), plan.steps)
        if (limit := self.problem.collision_probability) is not None:
            start = Start(Belief(plan.states[0], plan.covariances[0]))
            trip = TripRisk(self._space, start, Goal(system.positions(plan.states[-1]), 1.0))
            return trip.risk_from(plan, first) <= max(limit, plan.collision_bound or 0.0)
        steps = np.append(np.arange(first, plan.steps + 1), plan.steps)  # and stay at the end
        spread = self._space.forecast().spread_of(plan.covariances[steps], plan.epsilon[steps])
        margins = during_steps(constraints.margins(spread))
        margins[:, steps[:-1] < plan.certified_from] = constraints.touching[:, None] + 1e-9
        bulges = (
            self._space.steering.bulge(plan.states, plan.inputs)[first:]
            if plan.steps
            else np.zeros(0)
        )
        path, most = system.poses(plan.states[steps]), margins.max(axis=1)
        distances = constraints.swept_distances(path[None], np.r_[bulges, 0][None], 0 * most, most)
        return bool((distances[0] >= margins - 1e-10).all())

    def tree_edges(self, limit: int = 2000) -> Array:
        """At most `limit` line segments, (N, 2, 2), that draw the last tree."""
        if self._search is None or len(edges := self._search.tree.edges) == 0:
            return np.zeros((0, 2, 2))
        pieces = min(max(limit // len(edges), 1), 4)
        shown = np.linspace(0, len(edges) - 1, min(len(edges), limit)).astype(int)[:, None]
        points = edges.path[shown, edges.steps[shown] * np.arange(pieces + 1) // pieces, :2]
        segments = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2)
        return segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]

    def summary(self) -> Summary:
        """What the problem's numbers mean for the robot."""
        problem, usual = self._space.problem, self._space.usual
        constraints, crossing = problem.constraints, self._space.forecast().crossing
        margins = constraints.margins(usual)
        return Summary(
            sigma=float(usual.sigma),
            epsilon=float(problem.plan_epsilon(np.array(crossing // 2), usual.ball**2, crossing)),
            gap=2 * (float(margins.max()) + constraints.caution(margins)),
            goal_radius=float(risk_at_offset(constraints.measure, 0.0, constraints.at_goal(usual))),
        )

    @_well_scaled()
    def _begin(
        self, start: Start, goal: GoalLike, previous: Plan | None, budget: Budget, live: bool
    ) -> Plan:
        if goal is None:
            goal = self.problem.require_goal()
        elif not isinstance(goal, Goal):
            goal = self.problem.goal.at(as_array(goal, (2,), "goal"))
        if is_relative(self.problem):
            start = replace(start, belief=relative_belief(self.problem, start.belief))
        trip = TripRisk(self._space, start, goal)
        try:
            return self._run(self._space, trip, previous, budget, live)
        except PlanningError as error:
            if trip.can_go_on and (plan := trip.go_on()) is not None:
                return plan
            final = isinstance(error, TooRisky | GoalTooSmall) or budget.expired()
            final |= budget.rounds < Budget.rounds
            if final or self.problem.collision_probability is None:
                raise
        relaxed = self._relaxed_space()
        trip = TripRisk(relaxed, start, goal)  # for the probability that can be had
        most = min(budget.max_iterations, _RELAXED_SAMPLES)
        return self._run(relaxed, trip, previous, replace(budget, max_iterations=most), live)

    def _run(
        self, space: Workspace, trip: TripRisk, previous: Plan | None, budget: Budget, live: bool
    ) -> Plan:
        self._search, self._rng.bit_generator.state = None, self._seeded
        self._search = Search(space, trip, previous, self._rng, live)
        return self._search.run(budget)

    def _relaxed_space(self) -> Workspace:
        """It is seldom needed, so it follows the world only then."""
        world, (prepared, space) = self.problem.world, self._relaxed or (None, None)
        if space is None or prepared is not world.known:
            space = _workspace(self.problem, space, relaxed=True)
            self._relaxed = world.known, space
        if world.seen is not None:
            space.see(world.seen)
        return space

    def _as_start(self, start: StartLike) -> Start:
        system = self.problem.system
        if start is None:
            return Start(self.problem.require_start())
        if isinstance(start, Belief):
            return Start(checked_belief(start, system))
        if isinstance(start, Start):
            deviation = 0.0 if start.deviation is None else start.deviation
            deviation = as_covariance(deviation, system.state_size, "start.deviation")
            return replace(start, belief=checked_belief(start.belief, system), deviation=deviation)
        mean = as_array(start, (None,), "start")
        if len(mean) not in {2, system.state_size}:
            raise InputError(f"start must be (x, y) or a state of {system.state_size} numbers")
        mean = system.at_rest(mean) if len(mean) == 2 else mean
        return Start(Belief(mean, self.problem.start_covariance))
