"""The part of a world around one place, for a node that should not prepare a whole map."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.world.occupancy import OccupancyMap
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
    to_world, size = rotation(grid.origin[2]), np.array(grid.cells.shape[::-1])
    local = (centre - grid.origin[:2]) @ to_world
    low = np.clip(np.floor((local - reach) / grid.resolution), 0, size - 1).astype(int)
    high = np.clip(np.ceil((local + reach) / grid.resolution), low + 1, size).astype(int)
    origin = grid.origin + np.r_[to_world @ low * grid.resolution, 0]
    return OccupancyMap(grid.cells[low[1] : high[1], low[0] : high[0]], grid.resolution, origin)
