"""The surfaces that a laser can see in the known world, on a grid.

Points and directions are complex numbers here, x + iy in m, so that turning one is a product.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.world.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from rrrt_ros.world.shapes import Shape
from rrrt_ros.world.world import World

Points = NDArray[np.complex128]

_RESOLUTION = 0.05  # m, for a world without a map
_AROUND = 8.0  # m around its obstacles, on the sides that have no bound
_MOST_CELLS = 2000  # along a side of such a world
_WINDOW = 3  # cells on each side, over which a surface's direction is averaged
_FLAT = 0.5  # the least coherence of the gradients in that window
_STEPS = 0.7 * np.arange(16)  # cells, at which a ray is sampled in one turn


class Walls:
    """The blocked cells of `grid` that border on free ones, and for every cell the nearest of them.

    Attributes:
        grid: The map, with a border of unknown cells.
        resolution: The side of a cell, in m.
        centres: (S,) of those cells.
        normals: (S,) unit vectors of either sign, or 0 at a corner or a small object.
        facing: (S,) towards the free side: of length 1 on a thick wall, and 0 on a thin one.
    """

    def __init__(self, grid: OccupancyMap) -> None:
        self.resolution, self._turn = grid.resolution, np.exp(1j * grid.origin[2])
        border = _WINDOW + 1
        self._origin = complex(*grid.origin[:2]) - border * (1 + 1j) * self._turn * grid.resolution
        cells = np.pad(grid.cells, border, constant_values=UNKNOWN)
        origin = [self._origin.real, self._origin.imag, grid.origin[2]]
        self.grid = OccupancyMap(cells, grid.resolution, origin)
        free, self._blocked = cells == FREE, (cells != FREE) & (cells != UNKNOWN)
        surface = self._blocked & ndimage.maximum_filter(free, 3)
        rows, columns = np.nonzero(surface)
        self.centres = self.to_world(columns + 0.5 + 1j * (rows + 0.5))
        self.normals = self._turn * _normals(self._blocked, rows, columns)
        self.facing = self._turn * _facing(free, rows, columns)
        numbers = np.zeros(cells.shape, np.int32)
        numbers[rows, columns] = np.arange(len(rows))
        nearest = ndimage.distance_transform_edt(
            ~surface, return_distances=False, return_indices=True
        )
        self._nearest = numbers[tuple(nearest)]

    def to_cells(self, points: Points) -> Points:
        """`points` as column + i row, in cells from the grid's corner."""
        cells: Points = (points - self._origin) * (1 / (self._turn * self.resolution))
        return cells

    def to_world(self, cells: Points) -> Points:
        """The inverse of `to_cells`."""
        points: Points = self._origin + cells * (self._turn * self.resolution)
        return points

    def nearest(self, points: Points) -> Indices:
        """For each of (...) points, the index of the nearest surface cell."""
        return self._nearest.take(self._index(self.to_cells(points)))

    def cast(self, origins: Points, directions: Points, reach: float) -> Array:
        """How far (...) rays go before a blocked cell, in m: infinity if beyond `reach`.

        In turn, each ray skips the distance to the nearest surface and looks at the next few cells.
        """
        shape = np.broadcast_shapes(origins.shape, directions.shape)
        origins, directions = (np.broadcast_to(a, shape).ravel() for a in (origins, directions))
        ranges, lengths = np.full(len(origins), np.inf), np.zeros(len(origins))
        going, steps = np.arange(len(origins)), self.resolution * _STEPS
        while len(going):
            here = origins[going] + directions[going] * lengths
            free = np.abs(here - self.centres[self.nearest(here)]) - 2 * self.resolution
            ahead = np.maximum(free, 0)[:, None] + steps
            cells = self.to_cells(here[:, None] + directions[going, None] * ahead)
            blocked = self._blocked.take(self._index(cells))
            ended = blocked.any(axis=1)
            ranges[going[ended]] = (lengths + ahead[:, 0] + steps[blocked.argmax(axis=1)])[ended]
            lengths = lengths + ahead[:, -1] + steps[1]
            goes_on = ~ended & (lengths < reach)
            going, lengths = going[goes_on], lengths[goes_on]
        return np.where(ranges <= reach, ranges, np.inf).reshape(shape)

    def _index(self, cells: Points) -> Indices:
        """Flat indices. A place outside the grid gets the nearest cell of its border."""
        rows, columns = self._blocked.shape
        row = np.minimum(np.maximum(cells.imag, 0), rows - 1).astype(np.intp)
        return row * columns + np.minimum(np.maximum(cells.real, 0), columns - 1).astype(np.intp)


def walls_of(world: World) -> Walls | None:
    """The world's map, obstacles and bounds, or None if they have no surface. It is cached."""
    bounds = None if world.bounds is None else tuple(world.bounds.ravel())
    return _walls(world.map, tuple(world.obstacles), bounds)


@lru_cache(maxsize=2)
def _walls(
    grid: OccupancyMap | None, obstacles: tuple[Shape, ...], bounds: tuple[float, ...] | None
) -> Walls | None:
    solid = World(None if bounds is None else np.reshape(bounds, (2, 2)), obstacles)
    if grid is None:
        extent = solid.extent()
        if extent is None:
            return None
        extent = np.where(
            np.isfinite(solid.enclosure), extent, extent + np.array([-_AROUND, _AROUND])
        )
        resolution = max(_RESOLUTION, float(np.ptp(extent, axis=1).max()) / _MOST_CELLS)
        size = np.ceil(np.ptp(extent, axis=1) / resolution).astype(int) + 3
        corner = extent[:, 0] - 1.5 * resolution
        grid = OccupancyMap(np.zeros(size[::-1], np.int8), resolution, [*corner, 0])
    walls = Walls(_drawn(solid, grid) if obstacles or bounds else grid)
    return walls if len(walls.centres) else None


def _drawn(solid: World, grid: OccupancyMap) -> OccupancyMap:
    """`grid` with every cell blocked whose centre is within half a cell of `solid`."""
    cells, step = grid.cells.copy(), grid.resolution * np.exp(1j * grid.origin[2])
    first_row = complex(*grid.origin[:2]) + (np.arange(cells.shape[1]) + 0.5 + 0.5j) * step
    for row, values in enumerate(cells):
        centres = first_row + 1j * row * step
        distances = solid.distance(np.stack([centres.real, centres.imag], axis=-1))
        values[distances < grid.resolution / 2] = OCCUPIED
    return OccupancyMap(cells, grid.resolution, grid.origin)


def _around(image: NDArray[np.generic], rows: Indices, columns: Indices, half: int) -> Array:
    """The (S, 2 half + 1, 2 half + 1) windows of `image` about S cells."""
    offsets = np.arange(-half, half + 1)
    return image[rows[:, None, None] + offsets[:, None], columns[:, None, None] + offsets]


def _normals(blocked: Mask, rows: Indices, columns: Indices) -> Points:
    """By the structure tensor, which does not mind a wall's thickness or the steps of its cells."""
    smooth = ndimage.gaussian_filter(blocked.astype(np.float32), 0.8)
    windows = _around(smooth, rows, columns, _WINDOW + 1)
    along_x = windows[:, 1:-1, 2:] - windows[:, 1:-1, :-2]
    along_y = windows[:, 2:, 1:-1] - windows[:, :-2, 1:-1]
    doubled = (along_x + 1j * along_y) ** 2  # opposite gradients then add up
    total = doubled.sum(axis=(1, 2)).astype(complex)
    flat = np.abs(total) > _FLAT * np.abs(doubled).sum(axis=(1, 2))
    return np.where(flat, np.exp(0.5j * np.angle(total)), 0)


def _facing(free: Mask, rows: Indices, columns: Indices) -> Points:
    sobel = np.outer([1, 2, 1], [-1, 0, 1]) / 4
    facing: Points = (_around(free, rows, columns, 1) * (sobel + 1j * sobel.T)).sum(axis=(1, 2))
    return facing
