"""Where the robot stands is free, though a map may call it unknown."""

from __future__ import annotations

from collections import deque

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, norm
from rrrt_ros.world import blocks
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.occupancy import FREE, UNKNOWN, OccupancyMap, to_world

_ROOM = 0.25  # m beyond the turning circle and the margin: for a laser's blind zone, and to leave
_MOST_PLACES = 16  # that are remembered


class StandingRoom:
    """Frees the unknown cells around the places where the robot has stood on some.

    A laser does not see the floor under its own robot, so a fresh SLAM map has a hole there.
    Whoever puts the robot down is trusted to leave it room to turn and drive off. Plans keep the
    body off unknown cells, so the robot cannot work its way into them. Occupied cells stay.

    Args:
        body: The robot's footprint.
        margin: The gap that it keeps, in m.
    """

    def __init__(self, body: Footprint, margin: float) -> None:
        self._turning = body.lever + body.rounding
        self._body, self._radius = body, self._turning + margin + _ROOM
        self._places: deque[Array] = deque(maxlen=_MOST_PLACES)

    def stand(self, grid: OccupancyMap, pose: Array) -> bool:
        """Note a pose, (x, y) or (x, y, yaw). True if `freed` will now free more of the map.

        It does not in the middle of an unknown area, from where the robot could go nowhere.
        """
        position = pose[:2]
        block, points, near = self._surroundings(grid, position)
        cells = blocks.cut(grid.cells, block, UNKNOWN)
        under = self._under_body(points[cells == UNKNOWN] - position, pose, grid.resolution)
        if is_new := bool(under.any() and (cells[near] == FREE).any()):
            self._places.append(position)
        return is_new

    def forget(self) -> bool:
        """Drop the places, when the robot turns out not to have been there. False if none."""
        had_places = bool(self._places)
        self._places.clear()
        return had_places

    def freed(self, grid: OccupancyMap) -> OccupancyMap:
        """A revision of `grid` with the places free, or `grid` itself if they are already."""
        for position in self._places:
            block, _, near = self._surroundings(grid, position)
            unknown = near & (blocks.cut(grid.cells, block, UNKNOWN) == UNKNOWN)
            if unknown.any() and blocks.sizes(blocks.clipped(block, grid.cells.shape)):
                grid = grid.revised(_with_free(grid, np.argwhere(unknown) + block[:, 0]))
        return grid

    def _surroundings(self, grid: OccupancyMap, position: Array) -> tuple[Indices, Array, Mask]:
        """A block around `position`, the centres of its cells, and which are to be free."""
        block = blocks.around(grid, position, self._radius)
        points = to_world(grid, np.moveaxis(np.mgrid[blocks.slices(block)], 0, -1) + 0.5)
        return block, points, norm(points - position) <= self._radius + grid.resolution / 2

    def _under_body(self, offsets: Array, pose: Array, resolution: float) -> Mask:
        """Which cells, with centres at (N, 2) offsets from the robot, the body may overlap."""
        offsets = offsets[norm(offsets) <= self._turning + resolution]
        centres, radii = self._body.discs
        arms = centres @ [1, 1j] * np.exp(1j * pose[2:].sum())
        gaps = np.abs((offsets @ [1, 1j])[:, None] - arms) - radii
        return np.asarray((gaps <= resolution / np.sqrt(2)).any(axis=1))


def _with_free(grid: OccupancyMap, cells: Indices) -> OccupancyMap:
    """`grid` with (N, 2) rows and columns free. It grows to hold them."""
    low, end = np.minimum(cells.min(axis=0), 0), np.maximum(cells.max(axis=0) + 1, grid.cells.shape)
    values = blocks.cut(grid.cells, np.c_[low, end], UNKNOWN)
    values[tuple((cells - low).T)] = FREE
    return OccupancyMap(values, grid.resolution, np.append(to_world(grid, low), grid.origin[2]))
