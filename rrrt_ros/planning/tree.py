"""The search tree, on arrays.

A vertex is a state. A node is one way to reach a vertex, with its cost, time and uncertainty. A
vertex keeps every node that no other beats in both cost and level of uncertainty, so a costlier
node that is better localised survives beside a cheaper one. So does one that has risked less,
since each doubling of the risk counts as a level.

Nodes never change. Rewiring gives a vertex a new node, and then offers new nodes to the subtree
below, each checked at its new time. Where a check fails, the old node stays, with its ancestors.
So every node ends a safe path (Theorem 1), and the best plan never costs more (Theorem 2).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.planning.columns import Columns
from rrrt_ros.planning.edges import Edges
from rrrt_ros.planning.forecast import LEVELS, Arrivals, Forecast

_WORTHWHILE = 1 - 1e-5  # a smaller saving is not worth retiming a subtree for
_SAFE_SHARE = 1 / 16  # of the risk limit: nodes that have risked less compete by cost alone
_OFFERS_PER_CHECK = 400  # between two checks of the clock
_WAYS_TRIED = 3  # each without the unsafe edges of those before

CostToGo = Callable[[Array], Array]


@dataclass
class Nodes(Columns):
    """N nodes. A root's `parent` and `edge` are -1. `Forecast` explains time, level and moments.

    `risk` estimates the collision probability since the root, if the trip has a limit on it.
    """

    vertex: Indices
    parent: Indices
    edge: Indices
    cost: Array
    time: Indices
    level: Indices
    moments: Array
    risk: Array


class Tree:
    """Vertices, edges and nodes, growing from `roots`, one at each of `states`, and no `edges` yet.

    `to_go` bounds the cost from (N, n) states to the goal from below. A node that could not beat
    the best plan even so is never added. `risk_limit` is about what a plan may risk.
    """

    # For each vertex, as `relax` and `prune` find them:
    _cheapest: Array  # the least cost at each level or a lower one
    _least_risk: Array
    _to_go: Array

    def __init__(
        self,
        states: Array,
        roots: Nodes,
        edges: Edges,
        forecast: Forecast,
        to_go: CostToGo,
        risk_limit: float,
    ) -> None:
        self.states, self.nodes, self.edges, self.roots = states, roots, edges, len(roots)
        self.best: int | None = None
        """The cheapest node in the goal."""
        self._forecast, self._estimate, self._risk_limit = forecast, to_go, risk_limit

    @property
    def best_cost(self) -> float:
        """The cost of the best plan; infinite while there is none."""
        return np.inf if self.best is None else float(self.nodes.cost[self.best])

    def add_vertices(self, states: Array) -> Indices:
        """Add states that nothing reaches yet, and return their indices."""
        self.states = np.concatenate([self.states, states])
        return np.arange(len(self.states) - len(states), len(self.states))

    def add_edges(self, edges: Edges) -> Indices:
        """Add edges that no node uses yet, and return their indices."""
        self.edges = Edges.join([self.edges, edges])
        return np.arange(len(self.edges) - len(edges), len(self.edges))

    def reached(self) -> Mask:
        """Which vertices have a node."""
        return np.bincount(self.nodes.vertex, minlength=len(self.states)) > 0

    def safely_reached(self, vertex: int) -> bool:
        """Whether `relax` has given a vertex a node that is well within the risk limit."""
        return bool(self._least_risk[vertex] < self._risk_limit / 2)

    def relax(self, frontier: Indices, usable: Indices, stop: Callable[[], bool]) -> Indices:
        """Follow `usable` edges from the `frontier` nodes for as long as that improves a vertex.

        Each wave offers every new node's edges at once. Returns the nodes that were added.
        """
        self._rank()
        self._to_go, sources = self._estimate(self.states), self.edges.source[usable]
        by_source = usable[np.argsort(sources, kind="stable")]
        degree = np.bincount(sources, minlength=len(self.states))
        last = np.cumsum(degree)
        waves, wave, count = [self.nodes], self.nodes.take(frontier), len(self.nodes)
        while len(frontier) and not stop():
            fan = degree[wave.vertex]
            row = np.arange(len(fan)).repeat(fan)
            edge = by_source[np.arange(len(row)) + (last[wave.vertex] - fan.cumsum())[row]]
            wave = self._offer(wave, row, edge, stop)
            wave.parent = frontier[wave.parent]
            frontier = np.arange(count, count + len(wave))
            count += len(wave)
            waves.append(wave)
        self.nodes = Nodes.join(waves)
        return np.arange(len(waves[0]), count)

    def try_cheapest_way(self, states: Array, edges: Edges, any_risk: bool) -> Indices:
        """Reach the last of `states` from a tree of roots by the cheapest `edges` that are safe.

        The first `states` are the tree's own. One check does what `relax` needs a wave for each
        edge for, and only what lies on the way is added. Returns its nodes, if any. Unless
        `any_risk` will do, the way must be well within the risk limit.
        """
        roots = self.nodes
        for _ in range(_WAYS_TRIED):
            if len(rows := edges.cheapest_way(roots.cost, len(states) - 1)) == 0:
                break
            way, root = edges.take(rows), edges.source[rows[0]]
            ends = self._forecast.follow_way(roots.time[root], roots.moments[root], way)
            if not ends.safe.all():
                times = np.interp(edges.source, way.target, ends.time, left=0).astype(np.intp)
                margins = self._forecast.least_margins(times).T  # about those that each would meet
                roomy = (edges.distances.min(axis=2) >= margins).all(axis=1)
                roomy[rows[~ends.safe]] = False
                edges = edges.take(roomy)
            elif any_risk or sum(ends.risk.tolist()) < self._risk_limit / 2:
                return self._add_way(states[way.target], way, ends)
            else:
                break
        return np.zeros(0, np.intp)

    def branch(self, node: int) -> Indices:
        """The nodes from a root to `node`."""
        chain, parents = [node], self.nodes.parent
        while (node := parents.item(node)) >= 0:
            chain.append(node)
        return np.array(chain[::-1])

    def prune(self) -> None:
        """Drop beaten nodes that lead to no other, and the edges and vertices that none uses."""
        self._rank()
        nodes = self.nodes
        kept = nodes.cost <= self._cheapest[nodes.vertex, nodes.level]
        kept &= (nodes.level == 0) | (nodes.cost < self._cheapest[nodes.vertex, nodes.level - 1])
        kept[: self.roots] = True
        kept[0 if self.best is None else self.best] = True
        needed = nodes.parent[kept]
        while len(needed := needed[(needed >= 0) & ~kept[needed]]):
            kept[needed] = True
            needed = nodes.parent[needed]

        nodes, node_index = nodes.take(kept), np.cumsum(kept) - 1
        grown = slice(self.roots, None)
        vertices = np.bincount(nodes.vertex, minlength=len(self.states)) > 0
        edges = np.bincount(nodes.edge[grown], minlength=len(self.edges)) > 0
        vertex_index = np.cumsum(vertices) - 1
        nodes.vertex = vertex_index[nodes.vertex]
        nodes.parent[grown] = node_index[nodes.parent[grown]]
        nodes.edge[grown] = (np.cumsum(edges) - 1)[nodes.edge[grown]]
        self.nodes, self.edges = nodes, self.edges.take(edges)
        self.edges.source = vertex_index[self.edges.source]
        self.edges.target = vertex_index[self.edges.target]
        self.states = self.states[vertices]
        self.best = None if self.best is None else int(node_index[self.best])

    def _add_way(self, states: Array, way: Edges, ends: Arrivals) -> Indices:
        """Each of the `states` gets one node, so vertices and nodes share their indices."""
        roots, edge, risk = self.nodes, np.arange(len(states)), ends.risk.cumsum()
        added = edge + self.roots
        way.source[1:], way.target = added[:-1], added
        cost = roots.cost[way.source[0]] + way.cost.cumsum()
        level = self._with_risk(ends.level, risk)
        new = Nodes(added, way.source, edge, cost, ends.time, level, ends.moments, risk)
        self.nodes, self.edges = Nodes.join([roots, new]), way
        self.states = np.concatenate([self.states, states])
        return added

    def _offer(self, wave: Nodes, row: Indices, edge: Indices, stop: Callable[[], bool]) -> Nodes:
        """The nodes that each `edge` from the `row` of `wave` adds; their parents are rows."""
        cost = wave.cost[row] + self.edges.cost[edge]
        vertex = self.edges.target[edge]
        bar = np.minimum(self._cheapest[vertex, 0], self.best_cost - self._to_go[vertex])
        promising = (cost < bar * _WORTHWHILE).nonzero()[0]
        parts: list[Nodes] = []
        while not parts or (len(promising) and not stop()):
            some, promising = promising[:_OFFERS_PER_CHECK], promising[_OFFERS_PER_CHECK:]
            parts.append(self._admit(wave, row[some], edge[some], cost[some]))
        return Nodes.join(parts)

    def _admit(self, wave: Nodes, row: Indices, edge: Indices, cost: Array) -> Nodes:
        """Of the offers that are safe and not beaten, the cheapest for each vertex and level."""
        vertex, edges = self.edges.target[edge], self.edges
        safe, time, level, moments, risk = self._forecast.follow(
            wave.time[row], wave.moments[row], edges, edge
        )
        risk = risk + wave.risk[row]
        level = self._with_risk(level, risk)
        won = (safe & (cost < self._cheapest[vertex, level] * _WORTHWHILE)).nonzero()[0]
        slot = (vertex * LEVELS + level)[won]
        order = np.lexsort((cost[won], slot))
        slot = slot[order]
        first = np.empty(len(slot), bool)
        first[:1], first[1:] = True, slot[1:] != slot[:-1]
        won = won[order[first]]
        new = Nodes(vertex, row, edge, cost, time, level, moments, risk).take(won)
        self._record(new, new.vertex)
        return new

    def _with_risk(self, level: Indices, risk: Array) -> Indices:
        """The levels of nodes that have taken a `risk`."""
        if self._risk_limit == np.inf:
            return level
        doublings = np.log2(np.maximum(risk / (_SAFE_SHARE * self._risk_limit), 1))
        return np.minimum(level + np.ceil(doublings), LEVELS - 1).astype(np.intp)

    def _rank(self) -> None:
        self._cheapest = np.full((len(self.states), LEVELS), np.inf)
        self._least_risk = np.full(len(self.states), np.inf)
        self._record(self.nodes, slice(None))

    def _record(self, new: Nodes, vertices: Indices | slice) -> None:
        """Rank the `new` nodes, which are all at these `vertices`."""
        np.minimum.at(self._cheapest.ravel(), new.vertex * LEVELS + new.level, new.cost)
        self._cheapest[vertices] = np.minimum.accumulate(self._cheapest[vertices], axis=1)
        np.minimum.at(self._least_risk, new.vertex, new.risk)
