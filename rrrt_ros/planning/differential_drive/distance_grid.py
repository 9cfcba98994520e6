"""A quick, approximate distance to the nearest obstacle, with its gradient."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices, Points

_TILE = 8  # cells along a tile's side
_MOST_TILES = 4_000_000
_NODES = np.indices((_TILE + 1, _TILE + 1)).reshape(2, -1).T
_CORNERS = np.array([0, _TILE + 1, 1, _TILE + 2])


class Lookup(NamedTuple):
    """Distances, in m, and their derivatives by x and by y."""

    distance: Array
    by_x: Array
    by_y: Array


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
        self._distance, self._corner = distance, region[:, 0]
        self._shape = np.ceil(size / (_TILE * self._spacing)).astype(int)
        self._slots = np.zeros(self._shape.prod(), np.int32)  # 0 for a tile not yet computed
        self._values = np.zeros(len(_NODES))

    def __call__(self, points: Points) -> Lookup:
        """The distances at points x + iy, of any shape."""
        last_x, last_y = self._shape * _TILE - 1e-6
        x = np.minimum(np.maximum((points.real - self._corner[0]) / self._spacing, 0), last_x)
        y = np.minimum(np.maximum((points.imag - self._corner[1]) / self._spacing, 0), last_y)
        column, row = x.astype(np.intp), y.astype(np.intp)
        tile_x, tile_y = column // _TILE, row // _TILE
        tiles = tile_x * self._shape[1] + tile_y
        if not (slots := self._slots.take(tiles)).all():
            self._compute(np.unique(tiles[slots == 0]))
            slots = self._slots.take(tiles)
        first = slots * len(_NODES) + (column - tile_x * _TILE) * (_TILE + 1) + row - tile_y * _TILE
        low, right, up, both = (self._values[offset:].take(first) for offset in _CORNERS)
        u, v, rise, climb = x - column, y - row, right - low, up - low
        twist = both - up - rise
        by_x = rise + v * twist
        return Lookup(
            low + u * by_x + v * climb, by_x / self._spacing, (climb + u * twist) / self._spacing
        )

    def _compute(self, tiles: Indices) -> None:
        origins = np.stack(np.divmod(tiles, self._shape[1]), axis=1) * _TILE
        points = self._corner + (origins[:, None] + _NODES) * self._spacing
        self._slots[tiles] = len(self._values) // len(_NODES) + np.arange(len(tiles))
        self._values = np.append(self._values, self._distance(points.reshape(-1, 2)))
