"""The space that the laser has seen free."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, norm, rotation
from rrrt_ros.models.differential_drive.poses import YAW, compose
from rrrt_ros.perception.view import View

_CELL = 0.05  # m
_SIZE = 1024  # cells along a side of the grid
_MOST_UPDATED = _SIZE // 8  # cells from the laser


class FreeSpace:
    """A grid of the cells that a beam has passed through. It moves with the robot, in jumps.

    A cell stays free once it has been seen so. What comes into it later is in the obstacle layer.

    Args:
        reach: How far from the laser a scan updates the grid, in m.
        sigma: The standard deviation of one range, in m.
    """

    def __init__(self, reach: float, sigma: float) -> None:
        self._sigma, self._half = sigma, min(math.ceil(reach / _CELL), _MOST_UPDATED)
        self._free = np.zeros((_SIZE, _SIZE), bool)
        self._corner = np.full(2, -_SIZE // 2)  # the number of the first cell along x and y
        self._frame = np.zeros(3)  # the pose of the grid's origin in the world
        steps = np.arange(-self._half, self._half + 1) + 0.5
        self._offsets = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1)

    def move(self, motion: Array) -> None:
        """Turn the grid about the world's origin and shift it, by the (3,) x, y and yaw."""
        self._frame = compose(motion, self._frame)

    def add(self, view: View) -> None:
        """Mark the cells near the laser that the scan's beams pass through."""
        window, cell = self._window(self._local(view.origin))
        unseen = ~window
        ranges, free = view.ranges(self._middles(cell + self._offsets[unseen]))
        window[unseen] = ranges < free - self._sigma

    def add_disc(self, centre: Array, radius: float) -> None:
        """Mark the cells that touch a disc about the (2,) `centre`."""
        window, cell = self._window(centre := self._local(centre))
        window |= norm((cell + self._offsets) * _CELL - centre) <= radius + _CELL / math.sqrt(2)

    def add_points(self, points: Array) -> None:
        """Mark the cells of (N, 2) points that are near the robot."""
        x, y = (_cells(self._local(points)) - self._corner).clip(0, _SIZE - 1).T
        self._free[x, y] = True

    def forget(self, centre: Array, spares: Callable[[Array], Mask]) -> None:
        """Forget all cells, but those around the (2,) `centre` whose middles are spared."""
        window, cell = self._window(self._local(centre))
        kept = window & spares(self._middles(cell + self._offsets))
        self._free[:] = False
        window |= kept

    def contains(self, points: Array) -> Mask:
        """Which of (..., 2) points lie in a cell that has been seen free."""
        cells = _cells(self._local(points)) - self._corner
        inside = cells.clip(0, _SIZE - 1)
        return np.asarray(self._free[inside[..., 0], inside[..., 1]] & (cells == inside).all(-1))

    def _local(self, points: Array) -> Array:
        return (points - self._frame[:YAW]) @ rotation(self._frame[YAW])

    def _middles(self, cells: Array) -> Array:
        return self._frame[:YAW] + cells @ (_CELL * rotation(self._frame[YAW]).T)

    def _window(self, point: Array) -> tuple[Mask, Indices]:
        """The part of the grid around a (2,) point, to write to, and that point's cell."""
        cell = _cells(point)
        shift = cell - self._corner - _SIZE // 2
        if np.abs(shift).max() > _SIZE // 4:
            self._move(shift)
        x, y = cell - self._corner - self._half
        size = 2 * self._half + 1
        return self._free[x : x + size, y : y + size], cell

    def _move(self, shift: Indices) -> None:
        x, y = (np.arange(_SIZE) + each for each in shift)
        kept = ((x >= 0) & (x < _SIZE))[:, None] & (y >= 0) & (y < _SIZE)
        self._free = np.roll(self._free, -shift % _SIZE, axis=(0, 1)) & kept
        self._corner = self._corner + shift


def _cells(points: Array) -> Indices:
    return np.floor(points / _CELL).astype(np.intp)
