"""Which trajectories of a differential drive to try next."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from rrrt_ros.arrays import Array, as_points, norm
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.system import SPEED, VELOCITY
from rrrt_ros.planning.differential_drive import knots as chain
from rrrt_ros.planning.differential_drive.distance_grid import DistanceGrid
from rrrt_ros.planning.differential_drive.first_guess import FirstGuess, manoeuvres
from rrrt_ros.planning.differential_drive.forecast import DriveForecast
from rrrt_ros.planning.differential_drive.margins import Margins
from rrrt_ros.planning.differential_drive.optimiser import Optimiser
from rrrt_ros.planning.differential_drive.refinement import LEEWAY, Refiner, Trajectory
from rrrt_ros.planning.differential_drive.rejoining import rejoin
from rrrt_ros.planning.guide import elastic_band
from rrrt_ros.planning.guide.proposals import Chain, Proposals, Query
from rrrt_ros.planning.tree import Tree

_ITERATIONS = 2, 8  # of the optimiser: in the first round, and in later ones
_SLOWER_MANOEUVRE = 1.4  # times the quickest one's duration, up to which one is worth a try
_ACROSS = np.linspace(-1, 1, 9)  # cells beside a route, where the middle of a gap may be
_OPENING_ROUTES, _OPENING_MANOEUVRES = 2, 2
_BLIND_COST = 10.0  # times that of a way with a wall in sight

Stop = Callable[[], bool]


class DriveProposals(Proposals):
    """The knots of optimised trajectories, which the steering joins exactly.

    Args:
        optimiser: The robot's.
        grid: The distance to the nearest obstacle, in the search area.
        query: The start's forecast, the goal and the routes.
    """

    def __init__(self, optimiser: Optimiser, grid: DistanceGrid, query: Query) -> None:
        assert isinstance(query.forecast, DriveForecast)
        self._query, self._forecast, self._rng = query, query.forecast, query.rng
        self._routes, self._goal, self._limits = query.routes, query.goal, optimiser.limits
        self._optimiser, self._grid = optimiser, grid
        self._latest: Array | None = None  # the states of the last trajectory
        self._failures = 0

    def opening(self, tree: Tree, stop: Stop) -> Iterator[Chain]:
        """Back onto the previous plan, or else along the cheapest route that has room."""
        tried = []
        for node, trajectory in self._likeliest(tree, stop):
            if trajectory is not None:
                tried.append((node, trajectory))
            if stop() or (trajectory is not None and trajectory.lack == 0):
                break
        if tried:
            yield from self._chain(tree, *min(tried, key=lambda each: each[1].lack))

    def later(self, tree: Tree, stop: Stop) -> Iterator[Chain]:
        """Other routes and manoeuvres, with more care until there is a plan and then with less."""
        rng = self._rng
        node = int(rng.integers(tree.roots)) if self._failures % 2 and tree.best is None else 0
        if tree.best is None:
            self._failures += 1
            care = 1 + rng.uniform(0.5, 1) * min(self._failures, 3)
            if self._failures > 3 and rng.random() < 0.4:  # care may be what closes the way
                care = rng.uniform(0.1, 1)
            refine = self._refiner(tree, node, care, stop)
            if self._failures % 2 == 0:
                self._routes.ban_bottlenecks()
            stretch = 1 + rng.uniform(0.3, 1) * self._failures if self._failures % 3 == 0 else None
        else:
            refine = self._refiner(tree, node, 10 ** rng.uniform(-1, 0.1), stop)
            stretch = 1.1 if rng.random() < 0.4 else None
        guesses = self._guesses(tree, node, refine, stretch)
        if guesses:
            seconds = np.array([guess.times[-1] for guess in guesses]) + 1e-9
            chances = (seconds.min() / seconds) ** (
                4 / max(self._failures, 1) if tree.best is None else 4
            )
            guess = guesses[rng.choice(len(guesses), p=chances / chances.sum())]
            leeway = LEEWAY if tree.best is None else rng.uniform(LEEWAY, 0.6)
            yield from self._chain(tree, node, self._along(guess, refine, leeway, _ITERATIONS[1]))

    def nearby(self, tree: Tree, count: int) -> Array:
        """At rest in the goal, and at all scales around the last trajectory, some at rest too."""
        rng, goal, limits = self._rng, self._goal, self._limits
        around = tree.states[: tree.roots] if self._latest is None else self._latest
        states = around[rng.integers(len(around), size=count)]
        spread = np.r_[self._routes.cell, self._routes.cell, 0.5, 0.3 * limits.high]
        states += 10 ** rng.uniform(-1.5, 0.2, (count, 1)) * spread * rng.normal(size=(count, 5))
        states[:, VELOCITY] = np.clip(states[:, VELOCITY], 0.99 * limits.low, 0.99 * limits.high)
        ends, stops = math.ceil(count / 20), math.ceil(count / 5)
        states[:stops, VELOCITY] = limits.final_speed, 0
        states[:ends, :YAW] = goal.ends[rng.integers(len(goal.ends), size=ends)]
        states[:ends, YAW] = (goal.yaw or 0.0) + goal.yaw_reach * rng.uniform(-0.5, 0.5, ends)
        return states

    def _likeliest(self, tree: Tree, stop: Stop) -> Iterator[tuple[int, Trajectory | None]]:
        """Trajectories, each with the root that it leaves, until one is good enough.

        If the tree grows from a lead, its last root but one is where the robot has stopped. A lead
        that keeps the margin is made only after driving on from the start has failed.
        """
        previous, stopped = self._query.previous, max(tree.roots - 2, 0)
        node = stopped if tree.nodes.time[0] == 0 else 0
        if node == 0 and previous is not None and len(previous) > 1:
            back = rejoin(tree.states[0], previous, self._refiner(tree, node, 1.0, stop))
            if back is not None and back.cornered and tree.roots == 1:
                return  # no route helps with the first steps, but the search's lead may
            yield node, back
        for _ in range(_OPENING_ROUTES):
            self._routes.ban_bottlenecks()
            refine, first = self._refiner(tree, node, 1.0, stop), None
            guesses = self._guesses(tree, node, refine, None)
            for guess in guesses[:_OPENING_MANOEUVRES]:
                quick = guess.times[-1] <= _SLOWER_MANOEUVRE * guesses[0].times[-1]
                if quick or self._at_an_end(tree, first):
                    yield node, (trajectory := self._along(guess, refine, LEEWAY, _ITERATIONS[0]))
                    first = first or trajectory
            if node != stopped:
                node = stopped
            elif first is None or self._at_an_end(tree, first) or self._cannot_brake(tree, first):
                return
            else:
                self._routes.avoid(first.tightest)

    def _cannot_brake(self, tree: Tree, failed: Trajectory) -> bool:
        """Whether a trajectory was too tight within the braking distance from the start."""
        acceleration = self._limits.change[0] / self._limits.system.dt
        braking = tree.states[0, SPEED] ** 2 / acceleration
        return tree.roots == 1 and bool(norm(failed.tightest - tree.states[0, :YAW]) < braking)

    def _at_an_end(self, tree: Tree, failed: Trajectory | None) -> bool:
        """Whether a trajectory was too tight where no other route could help, but a manoeuvre."""
        if failed is None:
            return False
        ends = np.array([tree.states[0, :YAW], self._goal.goal.position])
        return bool(norm(ends - failed.tightest).min() < 3 * self._routes.cell)

    def _guesses(
        self, tree: Tree, node: int, refine: Refiner, stretch: float | None
    ) -> list[FirstGuess]:
        """Ways to drive the cheapest route, or a detour of at most `stretch` times its cost."""
        start, time = tree.states[tree.nodes.vertex[node]], int(tree.nodes.time[node])
        buffer, goal = self._routes.buffer + self._routes.caution, self._goal
        if norm(start[:YAW] - goal.ends[0]) < 2 * LEEWAY * goal.largest_reach:
            route: Array | None = start[None, :YAW]
        elif stretch is None:
            route = self._routes.direct(start[:YAW], time, buffer)
        else:
            route = self._routes.detour(start[:YAW], time, stretch, buffer, self._rng)
        if route is not None and len(route) > 1 and (strength := self._blind_cost(tree, route)):
            route = self._routes.well_localised(start[:YAW], time, strength, buffer)
        if route is None:
            return []
        if len(route) > 1 and norm(route[-1] - (end := goal.end_near(route[-1]))) > 1e-6:
            route = np.vstack([route, end])
        body, grid = self._forecast.constraints.body, self._grid
        across = 1j * as_points(elastic_band.tangents(route))[:, None] * self._routes.cell
        distances = grid(as_points(route)[:, None] + across * _ACROSS).distance
        tops = refine.margins.top_speeds(distances.max(axis=1) - body.radius)
        roomy = distances[:, len(_ACROSS) // 2] >= body.lever + refine.margins.least
        return manoeuvres(self._limits, start, route, tops, roomy, goal.yaw)

    def _blind_cost(self, tree: Tree, route: Array) -> float:
        """How many times dearer to make the places without a wall in sight; 0 to keep `route`.

        The first plan keeps in sight. Later ones cut across as far as they may.
        """
        if self._forecast.coverage(route, 0.0).all():
            return 0.0
        if tree.best is None and self._failures % 3 != 2:
            return _BLIND_COST
        return 0.0 if self._rng.random() < 0.3 else _BLIND_COST ** self._rng.uniform(0, 0.5)

    def _along(
        self, guess: FirstGuess, refine: Refiner, leeway: float, iterations: int
    ) -> Trajectory | None:
        knots = chain.from_samples(guess.times, guess.states, self._optimiser.interval)
        return refine.to_goal(knots, iterations, leeway)

    def _refiner(self, tree: Tree, node: int, care: float, stop: Stop) -> Refiner:
        time, moments = int(tree.nodes.time[node]), tree.nodes.moments[node]
        margins = Margins(self._forecast, self._limits, time, moments, self._optimiser.buffer, care)
        lead = self._query.lead[:time]
        return Refiner(
            self._optimiser, self._grid, self._query, self._forecast, lead, margins, stop
        )

    def _chain(self, tree: Tree, node: int, trajectory: Trajectory | None) -> Iterator[Chain]:
        if trajectory is not None:
            self._latest = trajectory.states
            yield Chain(tree.nodes.vertex[[node]], trajectory.states[trajectory.knots[1:]])
