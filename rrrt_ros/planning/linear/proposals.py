"""Which waypoints to try next: the likeliest first, then more careful ones, then better ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from rrrt_ros.arrays import Array, norm, unit
from rrrt_ros.planning.guide import elastic_band
from rrrt_ros.planning.guide.proposals import Chain, Proposals, Query
from rrrt_ros.planning.linear import velocity_profile
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.tree import Tree

_LINKS = 6, (1, 2, 4)  # entries and skips: moves only roughly fit the waypoints, so try several
_BLIND_COST = 10.0  # of a metre that no sensor reaches, against one that all do


class LinearProposals(Proposals):
    """States of steady motion along routes, at the speeds of the quickest velocity profile."""

    def __init__(self, motion: PlanarMotion, query: Query) -> None:
        self._routes, self._forecast, self._motion = query.routes, query.forecast, motion
        self._goal, self._previous, self._rng = query.goal, query.previous, query.rng
        self._every = max(query.forecast.horizon // 5, 2)
        self._route: Array | None = None
        self._failed: list[Array] = []
        self._failures = 0

    def opening(self, tree: Tree, stop: Callable[[], bool]) -> Iterator[Chain]:
        """The rest of the previous plan, or the cheapest route at full speed.

        A tree with a lead is a second try, or starts in trouble. Where the covariance depends on
        the path, it also gets the route that keeps in range of the sensors.
        """
        if self._forecast.extra_margin and tree.roots > 1:
            yield from self._well_localised(tree, _BLIND_COST)
        if self._previous is None:
            self._routes.ban_bottlenecks()
            yield from self._direct(tree)
        else:
            yield self._rest_of(self._previous, tree)

    def later(self, tree: Tree, stop: Callable[[], bool]) -> Iterator[Chain]:
        """The proposals of any round but the first."""
        if tree.best is not None:
            yield from self._tightened(tree)
            if self._failed and self._rng.random() < 0.3:  # it may have been the better way
                yield from self._careful(tree, self._failed[self._rng.integers(len(self._failed))])
            yield from self._detour(
                tree, tree.roots - 1, 1.5 if self._forecast.extra_margin else 1.08
            )
            return
        self._failures += 1
        if self._route is not None and (not self._forecast.extra_margin or self._failures % 4 == 2):
            yield from self._careful(tree, self._route)
        if self._routes.ban_bottlenecks() or self._route is None:
            self._failed += [] if self._route is None else [self._route]
            yield from self._direct(tree)
        if self._forecast.extra_margin and self._failures % 4 == 1:
            yield from self._well_localised(tree, _BLIND_COST * self._rng.uniform(0.3, 3))
        if self._forecast.extra_margin or self._failures > 2:
            for node in tree.roots - 1, self._promising_node(tree):
                yield from self._detour(tree, node, 1 + self._rng.uniform(0.3, 1) * self._failures)

    def nearby(self, tree: Tree, count: int) -> Array:
        """At rest in the goal, and in steady motion at all scales around the plan or the route."""
        rng, motion, ends = self._rng, self._motion, self._goal.ends
        in_goal = motion.states(ends[rng.integers(len(ends), size=math.ceil(count / 20))])
        count -= len(in_goal)
        positions, velocities = self._focus(tree)
        at = rng.uniform(0, len(positions) - 1, count)
        index = np.arange(len(positions), dtype=float)
        scale = 10 ** rng.uniform(-1.5, 0, (count, 1))
        positions = elastic_band.interpolate(at, index, positions)
        positions += 2 * self._routes.cell * scale * rng.normal(size=(count, 2))
        velocities = elastic_band.interpolate(at, index, velocities)
        velocities += 0.3 * motion.speed * scale * rng.normal(size=(count, 2))
        headings = unit(velocities)
        speeds = np.minimum(norm(velocities), 0.995 * motion.top_speed(headings))
        return np.concatenate([in_goal, motion.states(positions, headings * speeds[:, None])])

    def _focus(self, tree: Tree) -> tuple[Array, Array]:
        """Positions and velocities along the best plan, or else at rest along the last route."""
        if tree.best is None or tree.best < tree.roots:
            route = self._origin(tree)[0][None] if self._route is None else self._route
            return route, np.zeros_like(route)
        path = self._best_path(tree)
        return path, np.gradient(path, self._motion.system.dt, axis=0)

    def _rest_of(self, plan: Array, tree: Tree) -> Chain:
        """Along a plan's (H + 1, n) states, from the nearest one on.

        A good plan ends on the goal's rim. Where the covariance depends on the path, another way
        there may just fail the goal's test, so the waypoints then go on to the middle.
        """
        positions = self._motion.system.positions(plan)
        nearest = int(norm(positions - self._origin(tree)[0]).argmin())
        waypoints = plan[nearest:][:: -self._every][::-1]
        if not self._forecast.extra_margin:
            return Chain(np.arange(tree.roots), waypoints, *_LINKS)
        middle = self._motion.states(self._goal.end_near(positions[-1]))
        return Chain(np.arange(tree.roots), np.vstack([waypoints, middle]), *_LINKS, strides=())

    def _direct(self, tree: Tree) -> Iterator[Chain]:
        buffer = self._routes.buffer + self._routes.caution + 0.7 * self._forecast.extra_margin
        self._route = self._routes.direct(*self._origin(tree), buffer)
        yield from self._drive(tree, self._route)

    def _well_localised(self, tree: Tree, strength: float) -> Iterator[Chain]:
        route = self._routes.well_localised(*self._origin(tree), strength, self._buffer())
        yield from self._drive(tree, route)

    def _careful(self, tree: Tree, route: Array) -> Iterator[Chain]:
        """A route that failed at speed, fitted more finely and driven slowly, or stop and go."""
        time, rng = self._origin(tree)[1], self._rng
        route = np.vstack([route, self._goal.ends[0]]) if self._failures % 2 else route
        buffer = 2 * self._buffer()
        for freedom in 0.6, 0.15:
            route = self._routes.refine(route, time, freedom, buffer, spacing=rng.uniform(0.2, 0.3))
        yield from self._drive(tree, route, pace=rng.uniform(0.5, 0.8))
        if self._failures in (2, 3) or rng.random() < 0.2:
            yield Chain(np.arange(tree.roots), self._motion.states(route[1:]), *_LINKS)

    def _tightened(self, tree: Tree) -> Iterator[Chain]:
        """The best plan, pulled tighter by a random amount."""
        assert tree.best is not None
        if tree.best < tree.roots:
            return
        rng, root = self._rng, int(tree.branch(tree.best)[0])
        route = np.vstack([self._best_path(tree), self._goal.ends[0]])
        freedom, buffer = 10 ** rng.uniform(-0.7, 0.6), self._buffer() * rng.uniform(0.1, 1)
        if caution := self._routes.caution:  # with much less, it would only be too risky
            buffer = max(buffer, caution * rng.uniform(0.5, 1.3))
        route = self._routes.refine(route, int(tree.nodes.time[root]), freedom, buffer)
        yield from self._drive(tree, route, root, pace=min(rng.uniform(0.4, 2.0), 1.01))

    def _detour(self, tree: Tree, node: int, stretch: float) -> Iterator[Chain]:
        """A route from a node through a random cell, at most `stretch` times the cheapest."""
        route = self._routes.detour(*self._origin(tree, node), stretch, self._buffer(), self._rng)
        yield from self._drive(tree, route, node)

    def _promising_node(self, tree: Tree) -> int:
        """A node on the way to one that has come far and is well localised, in a random mix."""
        nodes, rng = tree.nodes, self._rng
        to_go = self._routes.costs_to_go(self._motion.system.positions(tree.states)[nodes.vertex])
        scores = np.minimum(to_go, 1e12) * (1 + rng.exponential(0.1) * nodes.level)
        branch = tree.branch(int(scores.argmin()))
        return int(branch[int(len(branch) * rng.random() ** 0.5)])

    def _drive(
        self, tree: Tree, route: Array | None, node: int | None = None, pace: float = 1.0
    ) -> Iterator[Chain]:
        """Along `route` from a node; by default from any root. Slow waypoints lie closer."""
        if route is not None:
            origins = np.arange(tree.roots) if node is None else tree.nodes.vertex[[node]]
            motion, stop = self._motion, self._goal.goal.stop
            if self._forecast.extra_margin and tree.best is None:
                route = np.vstack([route, self._goal.end_near(route[-1])])
                route = elastic_band.resample(route, float(norm(route[1] - route[0])))
            velocity = motion.velocities(tree.states[origins[-1]])
            every = self._every if pace > 0.8 else max(self._every * 2 // 3, 2)
            waypoints = velocity_profile.drive(motion, route, velocity, stop, pace, every)
            # A route has slack for longer links. Where each try runs a filter, one try will do.
            strides = (2,) if self._forecast.extra_margin else (2, 1)
            yield Chain(origins, waypoints, *_LINKS, strides)

    def _origin(self, tree: Tree, node: int | None = None) -> tuple[Array, int]:
        """Where and when a route from a node begins; by default from the last root."""
        node = tree.roots - 1 if node is None else node
        state = tree.states[tree.nodes.vertex[node]]
        return self._motion.system.positions(state), int(tree.nodes.time[node])

    def _buffer(self) -> float:
        unsure = self._routes.caution + self._forecast.extra_margin
        return self._routes.buffer + unsure * self._rng.uniform(0, 1.5)

    @staticmethod
    def _best_path(tree: Tree) -> Array:
        assert tree.best is not None
        edges = tree.edges.take(tree.nodes.edge[tree.branch(tree.best)[1:]])
        during = np.arange(edges.path.shape[1]) < edges.steps[:, None]
        return np.vstack([edges.path[during], edges.path[-1, -1]])[:, :2]
