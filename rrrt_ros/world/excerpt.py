"""The part of a world around one place, for a node that should not prepare a whole map."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.world import blocks
from rrrt_ros.world.occupancy import OccupancyMap, to_cells
from rrrt_ros.world.world import World


def excerpt(world: World, centre: Array, reach: float) -> World:
    """`world`, with its maps cut down to a square that holds `reach` m around the (2,) `centre`.

    At a point r from the centre, any distance below `reach` - r is the same as in `world`.
    """
    if world.map is None and not any(isinstance(item, OccupancyMap) for item in world.keep_out):
        return world
    keep_out = [
        _cut(item, centre, reach) if isinstance(item, OccupancyMap) else item
        for item in world.keep_out
    ]
    return replace(world, map=world.map and _cut(world.map, centre, reach), keep_out=keep_out)


def _cut(grid: OccupancyMap, centre: Array, reach: float) -> OccupancyMap:
    middle, size = to_cells(grid, centre), np.array(grid.cells.shape)
    low = np.clip(np.floor(middle - reach / grid.resolution), 0, size - 1)
    high = np.clip(np.ceil(middle + reach / grid.resolution), low + 1, size)
    return blocks.cropped(grid, np.c_[low, high].astype(np.intp))
