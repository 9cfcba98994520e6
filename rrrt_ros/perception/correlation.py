"""Correlative search: tries a scan at every pose of a coarse lattice, for guesses to refine."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rrrt_ros.arrays import Array, Indices, largest_sigma
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.kalman import mahalanobis
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.perception.matching import evenly
from rrrt_ros.perception.walls import Points, Walls
from rrrt_ros.world import blocks
from rrrt_ros.world.map_change import MapChange
from rrrt_ros.world.occupancy import FREE, OccupancyMap, derived

_CELL, _YAW_STEP = 0.1, math.tau / 120  # m and rad
_BLUR = 0.15  # m: the sigma of a hit's score about a wall
_NO_SCORE = 3.4  # times that, from where the score rounds down to 0
_BORDER = 12.0  # m around the map, and the range of the hits that are preferred
_POINTS, _TOP_SCORE = 50, 255
_LOOKUPS = 20_000  # in one batch, which then fits the processor's cache
_SIGMAS = 3.0  # of a belief, that are searched
_FINE_STEPS, _MOST_STEPS = 4, 15  # on each side of its mean
_APART = np.array([0.25, 0.25, 0.12])  # m and rad by which two guesses differ


class _Scores(NamedTuple):
    """What a hit scores in each cell of the lattice over `grid`."""

    grid: OccupancyMap
    values: NDArray[np.uint8]


class Correlator:
    """Finds the poses at which most hits lie near `walls`."""

    def __init__(self, walls: Walls) -> None:
        self._walls, self._cells = walls, max(round(_CELL / walls.resolution), 1)
        self._size = self._cells * walls.resolution
        free = walls.grid.cells[self._cells // 2 :: self._cells, self._cells // 2 :: self._cells]
        self._border = math.ceil(_BORDER / self._size)
        free = np.pad(free == FREE, self._border)
        self._width = free.shape[1]
        self._free = free
        self._scores = derived(walls.grid, Correlator, self._score).values

    def near(self, belief: Belief, points: Points, count: int) -> Array:
        """The best (at most `count`, 3) poses that `belief` allows, for the (N,) hits `points`."""
        mean, covariance = belief.mean, belief.covariance
        reach = _SIGMAS * float(largest_sigma(covariance[:2, :2])) / self._size
        stride = 1 if reach <= _FINE_STEPS else 2
        steps = stride * _either_side(min(reach / stride, _MOST_STEPS))
        middle = self._index(self._walls.to_cells(np.array(complex(*mean[:2]))) / self._cells)
        places = (middle + self._border * (self._width + 1) + steps[:, None] * self._width) + steps
        places = places.ravel()
        shifts = self._to_world(places) - complex(*mean[:2])
        spread = covariance[:2, :2] + (stride * self._size / 2) ** 2 * np.eye(2)
        squared = mahalanobis(np.stack([shifts.real, shifts.imag], axis=-1), spread)
        places, squared = places[squared <= _SIGMAS**2], squared[squared <= _SIGMAS**2]
        turns = min(_SIGMAS * math.sqrt(covariance[YAW, YAW]), math.pi) / _YAW_STEP
        yaws = mean[YAW] + _YAW_STEP * _either_side(turns)
        scores = self._correlate(places, yaws, points) - squared  # a tie goes to the nearest
        return self._peaks(scores, places, yaws, count)

    def anywhere(self, points: Points, count: int) -> Array:
        """The best (at most `count`, 3) poses in the whole map's free space."""
        lattice = np.zeros_like(self._free)
        lattice[::2, ::2] = ndimage.maximum_filter(self._free, 2)[::2, ::2]
        places, yaws = np.flatnonzero(lattice), np.arange(-math.pi, math.pi, _YAW_STEP)
        return self._peaks(self._correlate(places, yaws, points), places, yaws, count)

    def _score(self, previous: _Scores | None) -> _Scores:
        """From those of another version of the map, all but the ones near a change are kept."""
        walls, shape, blur = self._walls, self._free.shape, max(_BLUR, self._size)
        change = previous and MapChange.between(previous.grid, walls.grid)
        if previous is None or change is None or (change.offset % self._cells).any():
            values, stale = np.zeros(shape, np.uint8), blocks.whole(shape)[None]
        else:
            moved = blocks.whole(shape) - change.offset[:, None] // self._cells
            values, reach = blocks.cut(previous.values, moved, 0), _NO_SCORE * blur / self._size
            stale = blocks.grown(change.changed // self._cells + self._border, math.ceil(reach) + 2)
        for rows, columns in blocks.clipped(stale, shape):
            places = np.arange(*rows)[:, None] * self._width + np.arange(*columns)
            centres = self._to_world(places)
            distances = np.abs(centres - walls.centres[walls.nearest(centres)])
            values.put(
                places, (_TOP_SCORE * np.exp(-0.5 * (distances / blur) ** 2)).astype(np.uint8)
            )
        return _Scores(walls.grid, values)

    def _correlate(self, places: Indices, yaws: Array, points: Points) -> np.ndarray:
        """The (A, P) scores at A yaws and P cells."""
        ranges = np.abs(points)
        points = evenly(points[ranges <= max(_BORDER, float(np.median(ranges)))], _POINTS)
        turned = np.exp(1j * (yaws - self._walls.grid.origin[2]))[:, None] * points
        scores = np.empty((len(yaws), len(places)), np.int16)
        offsets = self._index(turned / self._size + 0.5 + 0.5j)[..., None]
        at_once = max(_LOOKUPS // max(len(points) * len(places), 1), 1)
        for first in range(0, len(yaws), at_once):
            rows = slice(first, first + at_once)
            scores[rows] = self._scores.take(offsets[rows] + places, mode="clip").sum(1, np.int16)
        return scores

    def _peaks(self, scores: np.ndarray, places: Indices, yaws: Array, count: int) -> Array:
        """The best poses, leaving out each that is next to a better one."""
        flat = scores.ravel()
        considered = min(40 * count, flat.size)
        best = np.argpartition(flat, flat.size - considered)[flat.size - considered :]
        yaw, place = np.divmod(best[np.argsort(-flat[best], kind="stable")], max(len(places), 1))
        positions = self._to_world(places[place])
        poses = np.stack([positions.real, positions.imag, yaws[yaw]], axis=-1)
        peaks: list[Array] = []
        while len(poses) and len(peaks) < count:
            peaks.append(poses[0])
            poses = poses[(np.abs(poses - poses[0]) > _APART).any(axis=1)]
        return np.reshape(peaks, (-1, 3))

    def _index(self, cells: Points) -> Indices:
        return (np.floor(cells.imag) * self._width + np.floor(cells.real)).astype(np.intp)

    def _to_world(self, places: Indices) -> Points:
        row, column = np.divmod(places, self._width)
        cells = column + 1j * row + (0.5 - self._border) * (1 + 1j)
        return self._walls.to_world(cells * self._cells)


def _either_side(steps: float) -> Indices:
    return np.arange(-math.ceil(steps), math.ceil(steps) + 1)
