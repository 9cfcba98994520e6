"""A coarse lattice over the world, whose shortest routes tell the sampler where to look.

It is optimistic: two cells are joined by the widest point of their common side, so a gap far
narrower than a cell stays open. It certifies nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rrrt_ros.arrays import Array, Indices, norm

_MOST_CELLS, _FEWEST_CELLS = 120_000, 300
_SAMPLES_PER_SIDE = 3
_TOO_NARROW = 40.0  # times the usual cost: a last resort, as margins may be less than expected
_MOVES = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2))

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


class Lattice:
    """Square cells over `region`, each joined to 16 neighbours.

    `slack` gives the metres to spare at (N, 2) points for a robot that keeps about `margin`
    metres from things, and `unit_cost` the cost of a metre there.
    """

    def __init__(
        self, region: Array, margin: float, slack: PointFunction, unit_cost: PointFunction
    ) -> None:
        size = region[:, 1] - region[:, 0]
        finest = max(math.sqrt(size.prod() / _MOST_CELLS), size.max() / _MOST_CELLS)
        # Walls are two margins thick to the robot, so no cell of this size reaches across one.
        self.spacing = max(min(0.75 * margin, math.sqrt(size.prod() / _FEWEST_CELLS)), finest)
        self._shortfall = max(0.75 * self.spacing - margin, 0)
        self._corner, self._shape = region[:, 0], np.ceil(size / self.spacing).astype(int)
        cells = np.indices(self._shape.tolist()).reshape(2, -1).T
        self.centres: Array = self._corner + (cells + 0.5) * self.spacing
        self.slack = slack(self.centres)
        unit_costs = unit_cost(self.centres)
        self.unit_cost = float(np.median(unit_costs))
        """The usual cost of a metre."""
        self._join(slack, unit_costs, margin)

    def cells(self, points: Array) -> Indices:
        """The cells that hold (..., 2) points."""
        cell = np.clip((points - self._corner) // self.spacing, 0, self._shape - 1).astype(np.intp)
        return cell[..., 0] * self._shape[1] + cell[..., 1]

    def graph(self, extra: float = 0.0, factors: Array | None = None) -> csr_matrix:
        """The graph for a margin that is `extra` metres wider, with cells costlier by `factors`."""
        if extra == 0 and factors is None:
            return self._graph
        weights = self._weights(extra)
        if factors is not None:
            weights *= np.maximum(factors[self._sources], factors[self._graph.indices])
        return csr_matrix((weights, self._graph.indices, self._graph.indptr), self._graph.shape)

    @staticmethod
    def routes(graph: csr_matrix, cells: Indices, limit: float = math.inf) -> Routes:
        """The cheapest routes to any of `cells`, as far as they cost less than `limit`."""
        found = dijkstra(
            graph, indices=np.unique(cells), return_predecessors=True, limit=limit, min_only=True
        )
        return Routes(*found[:2])

    def _weights(self, extra: float) -> Array:
        deficit = np.maximum(extra - self._widths, 0) / self.spacing
        thin = (self._widths < extra + self._shortfall) * 4.0  # may be a leak through a wall
        return self._costs * (1 + thin + _TOO_NARROW * ((deficit > 0) + 4 * deficit))

    def _join(self, slack: PointFunction, unit_costs: Array, margin: float) -> None:
        sides = [
            np.pad(self._side_widths(slack, axis), 2, constant_values=-np.inf) for axis in (0, 1)
        ]
        forward = [self._move_widths(sides, move) for move in _MOVES]
        backward = [np.roll(w, move, axis=(0, 1)) for w, move in zip(forward, _MOVES, strict=True)]
        widths = np.stack([w[2:-2, 2:-2].ravel() for w in forward + backward], axis=1)
        moves = np.concatenate([_MOVES, np.negative(_MOVES)])
        passable = widths > -0.9 * margin
        self._sources, move = np.nonzero(passable)
        targets = self._sources + (moves @ [self._shape[1], 1])[move]
        self._widths = widths[passable]
        lengths = norm(moves.astype(float)) * self.spacing
        self._costs = lengths[move] * (unit_costs[self._sources] + unit_costs[targets]) / 2
        rows = np.r_[0, np.cumsum(passable.sum(axis=1))]
        self._graph = csr_matrix((self._weights(0.0), targets, rows), shape=(len(widths),) * 2)

    def _side_widths(self, slack: PointFunction, axis: int) -> Array:
        """The most slack there can be on the side between each cell and the next along `axis`.

        Slack is 1-Lipschitz, so between two samples it peaks at most half their gap above their
        mean. That is exact in the middle of a gap.
        """
        across, gap = 1 - axis, self.spacing / _SAMPLES_PER_SIDE
        points = np.empty((self._shape[axis], self._shape[across] * _SAMPLES_PER_SIDE + 1, 2))
        points[..., axis] = (np.arange(points.shape[0])[:, None] + 1) * self.spacing
        points[..., across] = np.arange(points.shape[1]) * gap
        values = slack((points + self._corner).reshape(-1, 2)).reshape(points.shape[:2])
        rise = np.diff(values, axis=1)
        turns = np.pad((rise[:, :-2] > 0) & (rise[:, 2:] < 0), ((0, 0), (1, 1)))
        peaks = np.maximum(values[:, 1:], values[:, :-1]) + turns * (gap - np.abs(rise)) / 2
        widths = reduce(
            np.maximum, (peaks[:, i::_SAMPLES_PER_SIDE] for i in range(_SAMPLES_PER_SIDE))
        )
        widths[-1] = -np.inf
        return widths.T if axis else widths

    @staticmethod
    def _move_widths(sides: list[Array], move: tuple[int, int]) -> Array:
        """The narrowest side that a move crosses. A diagonal one goes round by the wider way."""

        def crossing(*axes: int) -> Array:
            at, widths = np.zeros(2, int), []
            for axis in axes:
                sign = np.sign(move[axis])
                side = at - (sign < 0) * np.eye(2, dtype=int)[axis]
                widths.append(np.roll(sides[axis], -side, axis=(0, 1)))
                at[axis] += sign
            return reduce(np.minimum, widths)

        long = int(abs(move[1]) > abs(move[0]))
        if 0 in move:
            return crossing(long)
        if abs(move[long]) == 2:
            return crossing(long, 1 - long, long)
        return np.maximum(crossing(0, 1), crossing(1, 0))
