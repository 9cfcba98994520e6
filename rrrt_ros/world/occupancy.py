"""Occupancy maps, and a distance to their blocked cells that grid rounding never overstates."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from rrrt_ros.arrays import Array, Mask, as_array, as_number, rotation
from rrrt_ros.errors import InputError

FREE, OCCUPIED, UNKNOWN = 0, 100, -1

_FARTHEST = 30_000  # largest distance, in cells, so that twice its square fits 32 bits


class OccupancyMap:
    """A grid of free, blocked and unknown cells, as in nav_msgs/OccupancyGrid.

    Args:
        cells: (rows, columns) whole numbers, with row 0 at the lowest y. 0 is free, -1 is unknown,
            and any other value is blocked.
        resolution: The side of a cell, in m.
        origin: The (x, y, yaw) of the lower left corner, in m and rad.

    Raises:
        InputError: An argument has the wrong shape or is out of range.
    """

    def __init__(
        self, cells: ArrayLike, resolution: float, origin: ArrayLike = (0.0, 0.0, 0.0)
    ) -> None:
        given = np.asarray(cells)
        if given.ndim != 2 or given.size == 0 or given.dtype.kind not in "biu":
            raise InputError("cells must be a matrix of whole numbers, with at least one cell")
        if given.dtype != np.int8 and (given.min() < -128 or given.max() > 127):
            raise InputError("cells must be from -1 to 100")
        self.cells: NDArray[np.int8] = given.astype(np.int8)
        self.cells.flags.writeable = False
        self.resolution = as_number(resolution, "resolution", at_least=1e-6)
        self.origin = as_array(origin, (3,), "origin")

    def corners(self) -> Array:
        """The map's four corners, (4, 2), anticlockwise from the origin."""
        rows, columns = self.cells.shape
        local = np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]]) * self.resolution
        return self.origin[:2] + local @ rotation(self.origin[2]).T


class MapDistance:
    """A lower bound on the distance to the nearest blocked cell, and 0 inside one.

    One distance transform gives the exact distance at the corners of cells. Inside a cell, at
    fractions (u, v) of its sides, the squared distance to any fixed point is its bilinear
    interpolation minus u(1 - u) + v(1 - v). So the same expression is a lower bound on the squared
    distance to the nearest point.

    Args:
        grid: The map.
        allow_unknown: Whether unknown cells, and everything outside the map, count as free.
    """

    def __init__(self, grid: OccupancyMap, allow_unknown: bool) -> None:
        free = grid.cells == FREE
        if allow_unknown:
            free |= grid.cells == UNKNOWN
        free = np.pad(free, 1, constant_values=allow_unknown)
        free = free[:-1] & free[1:]
        self._squared = _squared_distances(free[:, :-1] & free[:, 1:]).ravel()
        self._size, self._stride = np.array(grid.cells.shape)[::-1, None], free.shape[1] - 1
        self._corners = np.array([[0], [self._stride], [1], [self._stride + 1]])
        self._to_cells = rotation(-grid.origin[2]) / grid.resolution
        self._origin = grid.origin[:2]
        self._resolution = grid.resolution
        self._outside_is_free = allow_unknown

    def __call__(self, points: Array) -> Array:
        """The distances, (N,) in metres, of (N, 2) points."""
        local = self._to_cells @ (points - self._origin).T
        inside = np.fmin(np.fmax(local, 0), self._size)
        cell = np.minimum(inside.astype(np.intp), self._size - 1)
        fraction = inside - cell
        (u, v), (not_u, not_v) = fraction, 1 - fraction
        corners = self._squared.take(cell[1] * self._stride + cell[0] + self._corners)
        below, above = corners[:2] * not_u + corners[2:] * u
        squared = np.maximum((below - v) * not_v + above * v - u * not_u, 0)
        if self._outside_is_free:
            squared += ((local - inside) ** 2).sum(axis=0)
        return np.sqrt(squared) * self._resolution


def _squared_distances(free: Mask) -> NDArray[np.int32]:
    """The squared distance, in cells, from each entry to the nearest that is not free."""
    if free.all():
        return np.full(free.shape, _FARTHEST**2, np.int32)
    offsets = ndimage.distance_transform_edt(free, return_distances=False, return_indices=True)
    offsets[0] -= np.arange(free.shape[0], dtype=np.int32)[:, None]
    offsets[1] -= np.arange(free.shape[1], dtype=np.int32)
    np.clip(offsets, -_FARTHEST, _FARTHEST, out=offsets)
    offsets *= offsets
    return offsets[0] + offsets[1]
