"""Occupancy maps."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from copy import copy
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rrrt_ros.arrays import Array, Mask, as_array, as_number, rotation
from rrrt_ros.errors import InputError

FREE, OCCUPIED, UNKNOWN = 0, 100, -1

Cells = NDArray[np.int8]
_T = TypeVar("_T")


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
        self.cells: Cells = given.astype(np.int8)
        self.cells.flags.writeable = False
        self.resolution = as_number(resolution, "resolution", at_least=1e-6)
        self.origin = as_array(origin, (3,), "origin")
        self._latest: dict[Hashable, tuple[Cells, Any]] = {}  # shared with all its revisions
        self._is_revision = False

    def corners(self) -> Array:
        """The map's four corners, (4, 2), anticlockwise from the origin."""
        rows, columns = self.cells.shape
        return to_world(self, np.array([[0, 0], [0, columns], [rows, columns], [rows, 0]]))

    def revised(self, newer: OccupancyMap) -> OccupancyMap:
        """`newer`, as a later version of this map. It may have another size or origin.

        What has been computed from one version is then updated for another, where cells differ.
        """
        revision = copy(newer)
        revision._latest, revision._is_revision = self._latest, True  # noqa: SLF001
        return revision


def derived(grid: OccupancyMap, kind: Hashable, make: Callable[[_T | None], _T]) -> _T:
    """`make(previous)`. For a revision, `previous` is the last of its `kind` for any version.

    Only that last one is kept. Threads may share it, so `make` must not change it.
    """
    latest = grid._latest  # noqa: SLF001
    cells, previous = latest.get(kind, (None, None)) if grid._is_revision else (None, None)  # noqa: SLF001
    result = previous if previous is not None and cells is grid.cells else make(previous)
    latest[kind] = grid.cells, result
    return result


def is_free(cells: Cells, allow_unknown: bool) -> Mask:
    """Which cells a robot may enter."""
    free: Mask = cells == FREE
    return free | (cells == UNKNOWN) if allow_unknown else free


def thresholded(grid: OccupancyMap, free: float, occupied: float) -> OccupancyMap:
    """A graded map as map_saver saves it: free up to one share, occupied from the other.

    What lies between them is unknown. A value outside -1 to 100 stays blocked.
    """
    table = np.full(256, OCCUPIED, np.int8)
    table[: round(100 * occupied)] = table[UNKNOWN] = UNKNOWN
    table[: round(100 * free) + 1] = FREE
    cells = np.frombuffer(grid.cells.tobytes().translate(table.tobytes()), np.int8)
    return OccupancyMap(cells.reshape(grid.cells.shape), grid.resolution, grid.origin)


def cells_at(grid: OccupancyMap, points: Array) -> Cells:
    """The (...) values of the cells that hold (..., 2) points; unknown outside the map."""
    cells = np.floor(to_cells(grid, points))
    nearest = np.clip(cells, 0, np.array(grid.cells.shape) - 1).astype(np.intp)
    values = grid.cells[nearest[..., 0], nearest[..., 1]]
    return np.where((cells == nearest).all(axis=-1), values, np.int8(UNKNOWN))


def to_cells(grid: OccupancyMap, points: Array) -> Array:
    """(..., 2) points as (row, column), in cells from the map's corner."""
    return ((points - grid.origin[:2]) @ rotation(grid.origin[2]))[..., ::-1] / grid.resolution


def to_world(grid: OccupancyMap, cells: ArrayLike) -> Array:
    """The inverse of `to_cells`."""
    local = np.asarray(cells)[..., ::-1] * grid.resolution
    return grid.origin[:2] + local @ rotation(grid.origin[2]).T
