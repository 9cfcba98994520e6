"""A quick, approximate distance to the nearest obstacle, with its gradient."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rrrt_ros.arrays import Array, Indices, Points

_TILE = 8  # cells along a tile's side
_MOST_TILES = 4_000_000
_NODES = np.indices((_TILE + 1, _TILE + 1)).reshape(2, -1).T
_CORNERS = np.array([0, _TILE + 1, 1, _TILE + 2])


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

    def __call__(self, points: Points) -> Array:
        """The distances at points x + iy, of any shape."""
        (low, right, up, both), u, v = self._cells(points)
        below = low + u * (right - low)
        return below + v * (up + u * (both - up) - below)

    def gradient(self, points: Points) -> Points:
        """The gradients, as x + iy, at points of any shape."""
        (low, right, up, both), u, v = self._cells(points)
        twist = both - up - right + low
        slope = right - low + v * twist + 1j * (up - low + u * twist)
        return np.asarray(slope / self._spacing, complex)

    def _cells(self, points: Points) -> tuple[list[Array], Array, Array]:
        """The values at the four corners of each point's cell, and where in the cell it lies."""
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
        return [self._values[offset:].take(first) for offset in _CORNERS], x - column, y - row

    def _compute(self, tiles: Indices) -> None:
        origins = np.stack(np.divmod(tiles, self._shape[1]), axis=1) * _TILE
        points = self._corner + (origins[:, None] + _NODES) * self._spacing
        self._slots[tiles] = len(self._values) // len(_NODES) + np.arange(len(tiles))
        self._values = np.append(self._values, self._distance(points.reshape(-1, 2)))
