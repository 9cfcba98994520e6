"""A quick, approximate distance to the nearest obstacle, with its gradient."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices, Points

_TILE = 8  # cells along a tile's side: a power of two
_MOST_TILES = 4_000_000
_NODES = np.indices((_TILE + 1, _TILE + 1)).reshape(2, -1).T @ [1, 1j]
_CORNERS = 0, _TILE + 1, 1, _TILE + 2


class Lookup(NamedTuple):
    """Distances, in m, and by how much they rise across a cell of side `spacing`."""

    distance: Array
    along_x: Array
    along_y: Array
    spacing: float

    def gradient(self, which: Indices) -> Points:
        """At some of the points, by their flat indices."""
        rise = self.along_x.take(which) + 1j * self.along_y.take(which)
        return np.asarray(rise / self.spacing, complex)


class DistanceGrid:
    """Bilinear interpolation on a grid whose tiles are computed when they are first read.

    So a large map costs only as much as the part of it that routes pass through.

    Args:
        distance: From (N, 2) points to their (N,) distances, in m.
        region: [[x low, x high], [y low, y high]]. Outside, the values at its edge go on.
        spacing: The side of a cell, in m. A vast region gets larger cells.
    """

    def __init__(self, distance: Callable[[Array], Array], region: Array, spacing: float) -> None:
        size = region[:, 1] - region[:, 0]
        self._spacing = max(spacing, float(np.sqrt(size.prod() / _MOST_TILES)) / _TILE)
        self._distance, self._corner = distance, complex(*region[:, 0])
        self._shape: list[int] = np.ceil(size / (_TILE * self._spacing)).astype(int).tolist()
        self._firsts = np.zeros(math.prod(self._shape), np.int32)  # 0 for a tile not yet computed
        self._values = np.zeros(1)

    def __call__(self, points: Points) -> Lookup:
        """The distances at points x + iy, of any shape."""
        cells, (columns, rows) = (points - self._corner) * (1 / self._spacing), self._shape
        x = np.minimum(np.maximum(cells.real, 0.0), columns * _TILE - 1e-6)
        y = np.minimum(np.maximum(cells.imag, 0.0), rows * _TILE - 1e-6)
        column, row = x.astype(np.intp), y.astype(np.intp)
        tiles = column // _TILE * rows + row // _TILE
        if not (first := self._firsts.take(tiles)).all():
            self._compute(np.unique(tiles[first == 0]))
            first = self._firsts.take(tiles)
        first = first + (column & _TILE - 1) * (_TILE + 1) + (row & _TILE - 1)
        low, right, up, both = (self._values[offset:].take(first) for offset in _CORNERS)
        u, v, rise, climb = x - column, y - row, right - low, up - low
        twist = both - up - rise
        along_x = rise + v * twist
        return Lookup(low + u * along_x + v * climb, along_x, climb + u * twist, self._spacing)

    def _compute(self, tiles: Indices) -> None:
        column, row = np.divmod(tiles, self._shape[1])
        points = self._corner + (_TILE * (column + 1j * row)[:, None] + _NODES) * self._spacing
        self._firsts[tiles] = len(self._values) + len(_NODES) * np.arange(len(tiles))
        distances = self._distance(points.view(float).reshape(-1, 2))
        self._values = np.concatenate([self._values, distances])
