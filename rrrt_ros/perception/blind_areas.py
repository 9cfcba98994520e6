"""The places from which a laser has no wall in range: quick and rough, to choose routes by."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rrrt_ros.arrays import Array
from rrrt_ros.perception.walls import Walls
from rrrt_ros.world.occupancy import FREE

_CELLS_IN_REACH = 8
_ENOUGH_WALL = 2.0  # m


@dataclass(frozen=True, eq=False)
class BlindAreas:
    """The `leeways` on a grid whose cells are `size` of those of `walls` wide."""

    walls: Walls
    size: int
    leeways: Array

    def leeway(self, positions: Array) -> Array:
        """How far (..., 2) positions are from the nearest blind area, in m; negative inside one."""
        points = positions[..., 0] + 1j * positions[..., 1]
        cells = np.ravel(self.walls.to_cells(points)) / self.size - (0.5 + 0.5j)
        at = [cells.imag, cells.real]
        values: Array = ndimage.map_coordinates(self.leeways, at, order=1, mode="nearest")
        return values.reshape(np.shape(points))


def find_blind_areas(walls: Walls, reach: float) -> BlindAreas | None:
    """Those of a laser that sees `reach` metres to its side, or None if no free space is blind."""
    size = max(round(reach / _CELLS_IN_REACH / walls.resolution), 1)
    cell, free = size * walls.resolution, walls.grid.cells[::size, ::size] == FREE
    lengths, cells = np.zeros(free.shape), walls.to_cells(walls.centres[walls.present]) / size
    np.add.at(lengths, (cells.imag.astype(int), cells.real.astype(int)), walls.resolution)
    offsets = np.arange(-_CELLS_IN_REACH, _CELLS_IN_REACH + 1) * cell
    disc = np.hypot(offsets, offsets[:, None]) <= reach - cell / 2
    in_sight = ndimage.convolve(lengths, 1.0 * disc, mode="constant") >= _ENOUGH_WALL
    if in_sight[free].all():
        return None
    inside, outside = (ndimage.distance_transform_edt(mask) for mask in (in_sight, ~in_sight))
    return BlindAreas(walls, size, cell * np.where(in_sight, inside - 0.5, 0.5 - outside))
