"""Where two versions of a map differ."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rrrt_ros.arrays import Array, Indices, Mask, norm
from rrrt_ros.world import blocks
from rrrt_ros.world.occupancy import UNKNOWN, OccupancyMap, to_cells, to_world

_TILE = 32  # cells: changes in neighbouring tiles share a block
_IN_PLACE = 0.01  # cells: far more than a message's single precision costs

_Value = TypeVar("_Value", bound=np.generic)


@dataclass(frozen=True, eq=False)
class MapChange:
    """The `new` map against the `old` one, moved by the whole cells that its origin has moved.

    All that lies outside a map counts as unknown. So one that grows changes only where it shows
    something.

    Attributes:
        offset: (2,) the row and the column of the old map's first cell in the new one.
        changed: (K, 2, 2) blocks of the new map that hold every cell which differs.
    """

    old: OccupancyMap
    new: OccupancyMap
    offset: Indices
    changed: Indices

    @classmethod
    def between(cls, old: OccupancyMap, new: OccupancyMap) -> MapChange | None:
        """None if their cells have different sizes or directions, or they hardly overlap."""
        same_size = math.isclose(old.resolution, new.resolution, rel_tol=1e-6)
        if not same_size or abs(old.origin[2] - new.origin[2]) > 1e-6:
            return None
        corner = np.rint(to_cells(new, old.origin[:2]))
        both = np.c_[np.minimum(corner, 0), np.maximum(corner + old.cells.shape, new.cells.shape)]
        if blocks.sizes(both) > old.cells.size + new.cells.size:
            return None
        offset, both = corner.astype(np.intp), both.astype(np.intp)
        before, after = old.cells, new.cells
        if offset.any() or before.shape != after.shape:
            before = blocks.cut(before, both - offset[:, None], UNKNOWN)
            after = blocks.cut(after, both, UNKNOWN)
        return cls(old, new, offset, _blocks_around(before != after) + both[:, :1])

    @property
    def in_place(self) -> bool:
        """Whether the cells that are the same are also at the same places in the world."""
        found = to_cells(self.new, self.old.corners())
        expected = to_cells(self.old, self.old.corners()) + self.offset
        return bool(norm(found - expected).max() < _IN_PLACE)

    @property
    def gained(self) -> Indices:
        """(K, 2, 2) blocks that hold the cells which only the new map has."""
        rows, columns = shape = self.new.cells.shape
        kept = blocks.clipped(blocks.whole(self.old.cells.shape) + self.offset[:, None], shape)
        (bottom, top), (left, right) = kept
        strips = np.array(
            [
                [(0, bottom), (0, columns)],
                [(top, rows), (0, columns)],
                [(bottom, top), (0, left)],
                [(bottom, top), (right, columns)],
            ]
        )
        return strips[blocks.sizes(strips) > 0]

    def stale(self, reach: int, added: Indices, shape: tuple[int, ...]) -> Indices | None:
        """The (K, 2, 2) blocks to compute again in a table of `shape`; None if all is less work.

        Args:
            reach: How many cells away an entry depends on the map.
            added: (L, 2, 2) further blocks to compute.
            shape: That of the new map's cells, or of their corners.
        """
        stale = blocks.clipped(np.concatenate([blocks.grown(self.changed, reach), added]), shape)
        stale = stale[blocks.sizes(stale) > 0]
        work = blocks.sizes(blocks.grown(stale, reach)).sum()
        return stale if work <= self.new.cells.size else None

    def moved(self, values: NDArray[_Value], outside: int) -> NDArray[_Value]:
        """A copy of values at the old map's cells, or at their corners, for the new map."""
        shape = np.add(values.shape, self.new.cells.shape) - self.old.cells.shape
        return blocks.cut(values, blocks.whole(tuple(shape)) - self.offset[:, None], outside)

    def points(self, spacing: float) -> Array:
        """(N, 2) points all over the changed blocks, at most `spacing` metres apart in rows."""
        step = spacing / self.new.resolution
        grids = (
            np.meshgrid(*(np.r_[first:end:step, end] for first, end in block))
            for block in self.changed
        )
        cells = [np.stack(grid, axis=-1).reshape(-1, 2) for grid in grids]
        return to_world(self.new, np.concatenate([np.zeros((0, 2)), *cells]))


def _blocks_around(differs: Mask) -> Indices:
    """The smallest block around each group of cells."""
    rows, columns = np.divmod(np.flatnonzero(differs), differs.shape[1])
    tiles = np.zeros(np.array(differs.shape) // _TILE + 1, bool)
    tiles[rows // _TILE, columns // _TILE] = True
    found = []
    for group in ndimage.find_objects(ndimage.label(tiles, np.ones((3, 3)))[0]):
        block = _TILE * np.array([(part.start, part.stop) for part in group])
        inside = differs[blocks.slices(block)]
        spans = [np.flatnonzero(inside.any(axis))[[0, -1]] for axis in (1, 0)]
        found.append(block[:, :1] + spans + (0, 1))
    return np.array(found, np.intp).reshape(-1, 2, 2)
