"""Edges: moves between vertices, with their cost and their distances from obstacles."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.planning.columns import Columns, batches
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.steering import Steering

_STEPS_PER_BATCH = 8_000  # fits the cache, and is soon done if the time is up


@dataclass
class Edges(Columns):
    """E edges of up to K steps, in a world of F fields.

    Attributes:
        source: (E,) the vertex that each leaves.
        target: (E,) the vertex that it reaches.
        steps: (E,) its duration.
        cost: (E,) its cost.
        path: (E, K + 1, d) its poses.
        distances: (E, F, K) the least distances during each step, and infinity after the last.
    """

    source: Indices
    target: Indices
    steps: Indices
    cost: Array
    path: Array
    distances: Array

    def cheapest_way(self, origin_costs: Array, target: int) -> Indices:
        """The edges, in order, of the cheapest way to the vertex `target`; none if there is none.

        It starts at one of the first V vertices, which cost `origin_costs`, (V,). Every edge must
        lead to a later vertex, so that one pass finds it.
        """
        costs = origin_costs.tolist() + [math.inf] * (target + 1 - len(origin_costs))
        ways_in: dict[int, tuple[int, int]] = {}
        rows = self.source.tolist(), range(len(self)), self.target.tolist(), self.cost.tolist()
        for source, edge, vertex, cost in sorted(zip(*rows, strict=True)):
            if costs[source] + cost < costs[vertex]:
                costs[vertex], ways_in[vertex] = costs[source] + cost, (source, edge)
        way = []
        while target in ways_in:
            target, edge = ways_in[target]
            way.append(edge)
        return np.array(way[::-1], np.intp)


@dataclass(frozen=True)
class Connector:
    """Makes edges that will be compared with margins between `least` and `most`, (F,)."""

    problem: Problem
    steering: Steering
    least: Array
    most: Array

    def __call__(self, states: Array, links: Indices, stop: Callable[[], bool]) -> Edges:
        """The edges for those (L, 2) links between `states` that some timing could make safe."""
        size = _STEPS_PER_BATCH // self.steering.horizon
        parts = [self._connect(states, some) for some in batches(links, size, stop)]
        return Edges.join(parts or [self.none()])

    def none(self) -> Edges:
        """No edges, in arrays of the right shapes."""
        system, horizon, index = self.problem.system, self.steering.horizon, np.zeros(0, np.intp)
        path = system.poses(np.zeros((0, horizon + 1, system.state_size)))
        return Edges(
            index, index, index, np.zeros(0), path, np.zeros((0, len(self.least), horizon))
        )

    def _connect(self, states: Array, links: Indices) -> Edges:
        system, constraints = self.problem.system, self.problem.constraints
        ends = states[links.T]
        joined, moves = self.steering.connect(ends[0], ends[1])
        during = np.arange(self.steering.horizon) < moves.steps[:, None]
        path, bulges = system.poses(moves.states), self.steering.bulge(moves.states, moves.inputs)
        distances = constraints.swept_distances(path, bulges, self.least, self.most)
        distances = np.where(during[:, None], distances, np.inf)
        costs = self.problem.cost.of_steps(system, moves.states, moves.inputs)
        links, cost = links[joined], np.add.reduce(costs, axis=1, where=during)
        edges = Edges(links[:, 0], links[:, 1], moves.steps, cost, path, distances)
        usable = np.logical_and.reduce(distances >= self.least[:, None], (1, 2)).nonzero()[0]
        return edges if len(usable) == len(edges) else edges.take(usable)
