"""Blocks of a grid: [[first row, end row], [first column, end column]], which may overhang it."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.world.occupancy import UNKNOWN, OccupancyMap, to_cells, to_world

_Value = TypeVar("_Value", bound=np.generic)


def whole(shape: tuple[int, ...]) -> Indices:
    """The block of all cells."""
    return np.array([[0, shape[0]], [0, shape[1]]])


def grown(blocks: Indices, cells: int) -> Indices:
    """(..., 2, 2) blocks with that many more cells on each side."""
    return blocks + np.array([-cells, cells])


def clipped(blocks: Indices, shape: tuple[int, ...]) -> Indices:
    """The parts of (..., 2, 2) blocks that lie in the grid. They may be empty."""
    return np.clip(blocks, 0, np.array(shape)[:, None])


def sizes(blocks: Indices) -> Indices:
    """The (...) numbers of cells in (..., 2, 2) blocks."""
    return (blocks[..., 1] - blocks[..., 0]).prod(axis=-1)


def slices(block: Indices) -> tuple[slice, slice]:
    """The index of a block that lies in the grid."""
    return slice(*block[0]), slice(*block[1])


def cut(values: NDArray[_Value], block: Indices, outside: int) -> NDArray[_Value]:
    """A copy of the values in a block, with `outside` where it overhangs."""
    inside = clipped(block, values.shape)
    if (inside == block).all():
        return values[slices(block)].copy()
    part = np.full(block[:, 1] - block[:, 0], outside, values.dtype)
    if sizes(inside):
        part[slices(inside - block[:, :1])] = values[slices(inside)]
    return part


def around(grid: OccupancyMap, centre: Array, radius: float) -> Indices:
    """The block that holds a disc, given in m, with a cell to spare."""
    middle = np.clip(to_cells(grid, centre), -1e9, 1e9).astype(np.intp)
    return grown(middle[:, None], int(radius / grid.resolution) + 3)


def cropped(grid: OccupancyMap, block: Indices) -> OccupancyMap:
    """A block as a map of its own. What the map lacks of it is unknown."""
    origin = np.append(to_world(grid, block[:, 0]), grid.origin[2])
    return OccupancyMap(cut(grid.cells, block, UNKNOWN), grid.resolution, origin)
