"""A distance to a map's blocked cells that grid rounding never overstates."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rrrt_ros.arrays import Array, Indices, rotation
from rrrt_ros.world import blocks
from rrrt_ros.world.map_change import MapChange
from rrrt_ros.world.occupancy import UNKNOWN, OccupancyMap, derived, is_free

_FARTHEST = 30_000  # largest distance, in cells, so that twice its square fits 32 bits
_NEAR = 2.5  # m up to which an update is exact
_NEAR_CELLS = 48, 255  # the same, at least and at most; the square of the second fits 16 bits
_COARSE_CELLS = 6  # of the coarse map, in that distance


class MapDistance:
    """A lower bound on the distance to the nearest blocked cell, and 0 inside one.

    One distance transform gives the exact distance at the corners of cells. Inside a cell, at
    fractions (u, v) of its sides, the squared distance to any fixed point is its bilinear
    interpolation minus u(1 - u) + v(1 - v). So the same expression is a lower bound on the squared
    distance to the nearest point.

    In an open hall, one new cell changes the distance almost everywhere. So an update keeps the
    exact distances only up to a limit, and recomputes those within that limit of a change. Beyond
    it they come from a coarse map, whose cell is blocked if any part of it is.

    Args:
        grid: The map.
        allow_unknown: Whether unknown cells, and everything outside the map, count as free.
        previous: The same for another version of the map, to update.
    """

    def __init__(
        self, grid: OccupancyMap, allow_unknown: bool, previous: MapDistance | None = None
    ) -> None:
        self._grid, self._allow_unknown = grid, allow_unknown
        self._limit: int | None = None  # cells
        updated = None if previous is None else self._updated(previous)
        everywhere = blocks.grown(blocks.whole(grid.cells.shape), 1)
        self._squared: NDArray[np.int32 | np.uint16] = (
            self._transform(everywhere) if updated is None else updated
        )
        self._size = np.array(grid.cells.shape, float)[::-1, None]
        self._last, self._stride = self._size - 1, self._squared.shape[1]
        self._corners = np.array([[0], [self._stride], [1], [self._stride + 1]])
        self._to_cells = rotation(-grid.origin[2]) / grid.resolution
        self._origin = grid.origin[:2]

    def __call__(self, points: Array) -> Array:
        """The distances, (N,) in metres, of (N, 2) points."""
        local = self._to_cells @ (points - self._origin).T
        inside = np.fmin(np.fmax(local, 0.0), self._size)
        cell = np.fmin(np.floor(inside), self._last)
        fraction = inside - cell
        first = (cell[1] * self._stride + cell[0]).astype(np.intp)
        corners, rest = self._squared.take(first + self._corners).astype(float), 1.0 - fraction
        sides = corners[:2] * rest[0] + corners[2:] * fraction[0]
        sag = fraction * rest
        squared = np.fmax(sides[0] * rest[1] + sides[1] * fraction[1] - sag[0] - sag[1], 0.0)
        if self._allow_unknown:
            squared += ((local - inside) ** 2).sum(axis=0)
        distances = np.sqrt(squared) * self._grid.resolution
        if self._limit is not None and (far := squared > (self._limit - 2) ** 2).any():
            distances[far] = np.maximum(distances[far], self._coarse(points[far]))
        return distances

    def _updated(self, previous: MapDistance) -> NDArray[np.uint16] | None:
        """The squared distances up to the limit, or None if one whole transform is less work."""
        change = MapChange.between(previous._grid, self._grid)
        if change is None:
            return None
        limit = previous._limit or int(np.clip(round(_NEAR / self._grid.resolution), *_NEAR_CELLS))
        gained = blocks.grown(change.gained, 1) if self._allow_unknown else change.gained[:0]
        stale = change.stale(limit, gained, tuple(np.add(self._grid.cells.shape, 1)))
        if stale is None:
            return None
        old = previous._squared if previous._limit else np.minimum(previous._squared, limit**2)
        self._limit, squared = limit, change.moved(old.astype(np.uint16, copy=False), 0)
        for corners in stale:
            found = self._transform(blocks.grown(corners, limit + 1) - (0, 1))
            squared[blocks.slices(corners)] = np.minimum(found, limit**2)[
                limit:-limit, limit:-limit
            ]
        return squared

    def _transform(self, block: Indices) -> NDArray[np.int32]:
        """The squared distances, in cells, at the inner corners of a block and within it."""
        free = is_free(blocks.cut(self._grid.cells, block, UNKNOWN), self._allow_unknown)
        free = free[:-1] & free[1:]
        free = free[:, :-1] & free[:, 1:]
        if free.all():
            return np.full(free.shape, _FARTHEST**2, np.int32)
        offsets = ndimage.distance_transform_edt(free, return_distances=False, return_indices=True)
        offsets[0] -= np.arange(free.shape[0], dtype=np.int32)[:, None]
        offsets[1] -= np.arange(free.shape[1], dtype=np.int32)
        np.clip(offsets, -_FARTHEST, _FARTHEST, out=offsets)
        offsets *= offsets
        return offsets[0] + offsets[1]

    @cached_property
    def _coarse(self) -> MapDistance:
        assert self._limit is not None
        grid, size = self._grid, self._limit // _COARSE_CELLS
        rows, columns = -(np.array(grid.cells.shape) // -size)
        cells = blocks.cut(grid.cells, blocks.whole((rows * size, columns * size)), UNKNOWN)
        free = is_free(cells, self._allow_unknown).reshape(rows, size, -1).all(axis=1)
        blocked = ~free.reshape(rows, columns, size).all(axis=2)
        coarse = OccupancyMap(blocked, size * grid.resolution, grid.origin)
        return MapDistance(coarse, self._allow_unknown)


def map_distance(grid: OccupancyMap, allow_unknown: bool) -> MapDistance:
    """The map's distance. That of a revision is an update of the last version's."""
    return derived(grid, (MapDistance, allow_unknown), partial(MapDistance, grid, allow_unknown))
