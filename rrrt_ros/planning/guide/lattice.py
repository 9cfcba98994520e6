"""A coarse lattice over the world, whose shortest routes tell the sampler where to look.

It is optimistic: two cells are joined by the widest point of their common side, so a gap far
narrower than a cell stays open. It certifies nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rrrt_ros.arrays import Array, Indices, Mask, norm
from rrrt_ros.planning.columns import batches

_MOST_CELLS, _FEWEST_CELLS = 120_000, 300
_CELLS_AT_ONCE = 4096  # whose moves are joined, so that the temporaries stay in the cache
_SAMPLES_PER_SIDE = 3
_AMPLE_CELLS = 6  # of slack, beyond which that of a centre stands in for its sides
_FORWARD = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2)])
_MOVES = np.concatenate([_FORWARD, -_FORWARD])

PointFunction = Callable[[Array], Array]


@dataclass(frozen=True)
class Routes:
    """The cheapest routes from every cell to the nearest of some cells."""

    cost: Array
    following: Indices

    def cells(self, cell: int) -> list[int]:
        """The route from `cell`."""
        route = [cell]
        while (cell := self.following.item(cell)) >= 0:
            route.append(cell)
        return route


class Pace(NamedTuple):
    """A metre costs `factors`, (N,) falling to 1, times more where there are `slacks`, in m."""

    slacks: Array
    factors: Array


class Lattice:
    """Square cells over `region`, each joined to 16 neighbours.

    `slack` gives the metres to spare at (N, 2) points for a robot that keeps about `margin`
    metres from things, and `unit_cost` the cost of a metre there. With a `pace`, narrow places
    cost more, and only those below its first slack are too narrow.
    """

    _sides: Array  # (2, padded cells) the most slack on the side towards the next cell in x, in y
    _edges: Indices  # (cells, 16) each move's place in the graph, or -1
    _widths: Array  # (edges,) the least of the sides that each crosses
    _graph: csr_matrix
    _narrowing: tuple[Callable[[], Indices], PointFunction] | None = None

    def __init__(
        self,
        region: Array,
        margin: float,
        slack: PointFunction,
        unit_cost: PointFunction,
        pace: Pace | None = None,
    ) -> None:
        self.pace = pace or Pace(np.zeros(1), np.ones(1))
        size = region[:, 1] - region[:, 0]
        finest = max(math.sqrt(size.prod() / _MOST_CELLS), size.max() / _MOST_CELLS)
        # Walls are two margins thick to the robot, so no cell of this size reaches across one.
        self.spacing = max(min(0.75 * margin, math.sqrt(size.prod() / _FEWEST_CELLS)), finest)
        self._shortfall = max(0.75 * self.spacing - margin, 0)
        self._closed = -0.9 * margin  # the slack of a side that is inside a wall
        self._corner, self._shape = region[:, 0], np.ceil(size / self.spacing).astype(int)
        self._last_cell, self._strides = self._shape - 1.0, np.array([self._shape[1], 1])
        cells = np.indices(self._shape.tolist()).reshape(2, -1).T
        self.centres: Array = self._corner + (cells + 0.5) * self.spacing
        self.ample = float(self.pace.slacks[-1]) + _AMPLE_CELLS * self.spacing
        """The slack beyond which no route cares how much more there is, in m."""
        self.slack = slack(self.centres)
        self._unit_costs = unit_cost(self.centres)
        self.unit_cost = float(np.median(self._unit_costs))
        """The usual cost of a metre."""
        self.last_resort = float(max(len(cells), _FEWEST_CELLS))
        """How many times dearer a move is that is too narrow, so that any way round is cheaper.

        It stays possible, because margins may be less than expected.
        """
        shapes = self._shape, self._shape[::-1]
        self._samples = [np.empty((rows, _SAMPLES_PER_SIDE * cells + 1)) for rows, cells in shapes]
        self._sides = np.full((2, (self._shape + 4).prod()), -np.inf)
        self._sample(np.arange(len(cells)), slack)
        self._join(self._closed)

    def cells(self, points: Array) -> Indices:
        """The cells that hold (..., 2) points."""
        cell = np.minimum(np.maximum((points - self._corner) / self.spacing, 0), self._last_cell)
        return cell.astype(np.intp) @ self._strides

    def graph(self, extra: float = 0.0, factors: Array | None = None) -> csr_matrix:
        """The graph for a margin that is `extra` metres wider, with cells costlier by `factors`."""
        if self._narrowing is not None:
            (cells, slack), self._narrowing = self._narrowing, None
            self._narrow(cells(), slack)
        if extra == 0 and factors is None:
            return self._graph
        weights = self._weights(extra)
        if factors is not None:
            weights *= np.maximum(factors[self._sources], factors[self._graph.indices])
        return self._weighted(weights)

    @staticmethod
    def routes(graph: csr_matrix, cells: Indices, limit: float = math.inf) -> Routes:
        """The cheapest routes to any of `cells`, as far as they cost less than `limit`."""
        ends = sorted(set(cells.ravel().tolist()))
        found = dijkstra(graph, indices=ends, return_predecessors=True, limit=limit, min_only=True)
        return Routes(*found[:2])

    def cells_near(self, points: Array, distance: float) -> Indices:
        """All cells whose centre is within `distance` of one of (N, 2) points, and a few more."""
        near = np.zeros(len(self.centres), bool)
        near[self.cells(points)] = True
        return self._grown(near, math.floor(distance / self.spacing + 0.5))

    def narrow(self, cells: Callable[[], Indices], slack: PointFunction) -> None:
        """Lower the slack in and around the `cells()` to what `slack` gives, where that is less.

        Only those cells are measured, and they are not even listed until a `graph` is asked for.
        No array is written to, so a shallow copy stays as it was.
        """
        self._narrowing = cells, slack

    def remeasure(self, cells: Indices, slack: PointFunction) -> None:
        """Take the slack in `cells` anew, in place, whether it has fallen or risen."""
        self.slack[cells] = slack(self.centres[cells])
        self._sample(cells, slack)
        changed = np.zeros(len(self.centres), bool)
        changed[cells] = True
        sources = self._grown(changed, 3)
        widths, edges = self._move_widths(sources), self._edges[sources]
        if (widths[edges < 0] > self._closed).any():
            self._join(-np.inf)  # with the closed moves too, so that this happens only once
        else:
            widths, edges = widths[edges >= 0], edges[edges >= 0]
            self._widths[edges] = widths
            self._graph.data[edges] = self._weights(0.0, edges)

    def _narrow(self, cells: Indices, slack: PointFunction) -> None:
        self.slack, self._sides = self.slack.copy(), self._sides.copy()
        found = slack(self.centres[cells])
        self.slack[cells] = np.minimum(self.slack[cells], found)
        cells = cells[found < self.pace.slacks[-1] + 0.75 * self.spacing]
        changed = np.zeros(len(self.centres), bool)
        changed[cells] = True
        for axis, samples in enumerate(self._samples):
            row, column = np.divmod(cells, self._shape[1])[:: 1 - 2 * axis]
            length = samples.shape[1]
            columns = column * _SAMPLES_PER_SIDE + np.arange(-1, _SAMPLES_PER_SIDE + 2)[:, None]
            at = row * length + np.clip(columns, 0, length - 1)
            needed = np.flatnonzero(np.bincount(at.ravel()))
            points, lowered = (
                self._sample_points(axis, *np.divmod(needed, length)),
                samples.flatten(),
            )
            lowered[needed] = np.minimum(lowered[needed], slack(points))
            side = axis, self._padded(cells)
            widths = self._peaks(lowered[at].T)[:, 1:-1].max(axis=1)
            self._sides[side] = np.minimum(self._sides[side], widths)
        sources = self._grown(changed, 2)
        widths, edges = self._move_widths(sources), self._edges[sources]
        widths, edges = widths[edges >= 0], edges[edges >= 0]
        self._widths, weights = self._widths.copy(), self._graph.data.copy()
        self._widths[edges] = widths
        weights[edges] = self._weights(0.0, edges)
        self._graph = self._weighted(weights)

    def _weighted(self, weights: Array) -> csr_matrix:
        return csr_matrix((weights, self._graph.indices, self._graph.indptr), self._graph.shape)

    def _weights(self, extra: float, edges: Indices | slice = slice(None)) -> Array:
        widths, (slacks, factors) = self._widths[edges] - self.pace.slacks[0], self.pace
        deficit = np.maximum(extra - widths, 0) / self.spacing
        thin = (widths < extra + self._shortfall) * 4.0  # may be a leak through a wall
        weights = self._costs[edges] * (1 + thin + self.last_resort * ((deficit > 0) + 4 * deficit))
        if len(slacks) > 1:
            weights *= np.interp(widths - extra, slacks - slacks[0], factors)
        return np.where(self._widths[edges] > self._closed, weights, np.inf)

    def _sample(self, cells: Indices, slack: PointFunction) -> None:
        """Measure the sides towards the next cells, and find the widths in their rows again."""
        sides = self._sides.reshape(2, *(self._shape + 4))[:, 2:-2, 2:-2]
        near = self.slack[cells] < self.ample
        for axis, samples in enumerate(self._samples):
            row, column = np.divmod(cells, self._shape[1])[:: 1 - 2 * axis]
            columns = column[:, None] * _SAMPLES_PER_SIDE + np.arange(_SAMPLES_PER_SIDE)
            samples[row[:, None], columns] = self.slack[cells, None]
            last = columns[:, -1] + 2 == samples.shape[1]
            samples[row[last], -1] = self.slack[cells[last]]
            at = (
                np.r_[row[near].repeat(_SAMPLES_PER_SIDE), row[near & last]],
                np.r_[columns[near].ravel(), columns[near & last, -1] + 1],
            )
            samples[at] = slack(self._sample_points(axis, *at))
            rows = np.flatnonzero(np.bincount(row)[: len(samples) - 1])  # the last has no next
            peaks = self._peaks(samples[rows])
            parts = (peaks[:, i::_SAMPLES_PER_SIDE] for i in range(_SAMPLES_PER_SIDE))
            sides[axis].swapaxes(0, axis)[rows] = reduce(np.maximum, parts)

    def _join(self, narrowest: float) -> None:
        """Make the graph of all the moves that are wider than `narrowest`."""
        cells, unit_costs = np.arange(len(self.centres)), self._unit_costs
        offsets, lengths = _MOVES @ [self._shape[1], 1], norm(_MOVES.astype(float)) * self.spacing
        self._edges = np.full((len(cells), len(_MOVES)), -1, np.int32)
        widths, costs, weights = np.empty((3, self._edges.size))
        sources, targets = np.empty(len(widths), np.intp), np.empty(len(widths), np.int32)
        self._widths, self._costs, edges = widths, costs, slice(0, 0)
        for part in batches(cells, _CELLS_AT_ONCE):
            found = self._move_widths(part)
            row, move = np.nonzero(found > narrowest)
            source, edges = part[row], slice(edges.stop, edges.stop + len(row))
            target = source + offsets[move]
            self._edges[source, move] = np.arange(edges.start, edges.stop)
            sources[edges], targets[edges], widths[edges] = source, target, found[row, move]
            costs[edges] = lengths[move] * (unit_costs[source] + unit_costs[target]) / 2
            weights[edges] = self._weights(0.0, edges)
        used = slice(edges.stop)
        self._sources, self._widths, self._costs = sources[used], widths[used], costs[used]
        rows = np.searchsorted(self._sources, np.arange(len(cells) + 1))
        self._graph = csr_matrix((weights[used], targets[used], rows), shape=(len(cells),) * 2)

    def _sample_points(self, axis: int, row: Indices, sample: Indices) -> Array:
        """(N, 2) points on the sides between the cells `row` and the next along `axis`."""
        offsets = np.c_[(row + 1) * self.spacing, sample * (self.spacing / _SAMPLES_PER_SIDE)]
        return self._corner + offsets[:, :: 1 - 2 * axis]

    def _peaks(self, values: Array) -> Array:
        """The most slack there can be between each two neighbours in rows of samples.

        Slack is 1-Lipschitz, so between two samples it peaks at most half their gap above their
        mean. That is exact in the middle of a gap.
        """
        rise, gap = np.diff(values, axis=1), self.spacing / _SAMPLES_PER_SIDE
        peaks = np.maximum(values[:, 1:], values[:, :-1])
        turns = (rise[:, :-2] > 0) & (rise[:, 2:] < 0)
        peaks[:, 1:-1] += turns * (gap - np.abs(rise[:, 1:-1])) / 2
        return peaks

    def _move_widths(self, cells: Indices) -> Array:
        """The narrowest side, (N, 16), that each move from N cells crosses."""
        padded, strides = self._padded(cells), (self._shape[1] + 4, 1)

        @cache
        def side(axis: int, offset: int) -> Array:
            return self._sides[axis].take(padded + offset)

        def crossing(move: Indices, *axes: int) -> Array:
            at, widths = 0, []
            for axis in axes:
                step = int(np.sign(move[axis])) * strides[axis]
                widths.append(side(axis, at + min(step, 0)))
                at += step
            return reduce(np.minimum, widths)

        def width(move: Indices) -> Array:
            long = int(abs(move[1]) > abs(move[0]))
            if 0 in move:
                return crossing(move, long)
            if abs(move[long]) == 2:
                return crossing(move, long, 1 - long, long)
            return np.maximum(crossing(move, 0, 1), crossing(move, 1, 0))  # round by the wider way

        return np.stack([width(move) for move in _MOVES], axis=1)

    def _padded(self, cells: Indices) -> Indices:
        """The cells' places in the tables of sides, which have a border of two."""
        return cells + 4 * (cells // self._shape[1]) + 2 * (self._shape[1] + 4) + 2

    def _grown(self, chosen: Mask, count: int) -> Indices:
        """The cells within `count` rows and columns of a chosen one."""
        grid = chosen.reshape(self._shape)
        return np.flatnonzero(ndimage.maximum_filter(grid, 2 * count + 1, mode="constant"))
