"""The surfaces that a laser can see in the known world, on a grid.

Points and directions are complex numbers here, x + iy in m, so that turning one is a product.
"""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.world import blocks
from rrrt_ros.world.map_change import MapChange
from rrrt_ros.world.occupancy import FREE, OCCUPIED, UNKNOWN, Cells, OccupancyMap, derived, to_world
from rrrt_ros.world.shapes import Shape
from rrrt_ros.world.world import World

Points = NDArray[np.complex128]

_RESOLUTION = 0.05  # m, for a world without a map
_AROUND = 8.0  # m around its obstacles, on the sides that have no bound
_MOST_CELLS = 2000  # along a side of such a world
_WINDOW = 3  # cells on each side, over which a surface's direction is averaged
_FLAT = 0.5  # the least coherence of the gradients in that window
_CONTEXT = _WINDOW + 4  # cells on each side that a normal depends on, with the smoothing
_STEP = 0.7  # cells between the samples of a ray
_SKIPS, _FEWEST_SAMPLES = 3, 8  # of a ray in one turn
_BATCH = 4000  # samples in one turn, shared among the rays that are left, if that gives each more
_NEAR = 1.5  # m up to which an update keeps the nearest surface; a hit further off is clutter
_NEAR_CELLS = 30  # the same, at least
_TILE = 8  # cells along the side of a square that is tested as a whole for shapes


class Walls:
    """The blocked cells of `grid` that border on free ones, and for every cell the nearest of them.

    With `previous`, the walls of another version of the map, only the surroundings of the cells
    that differ are computed. A cell with no surface within `_NEAR` may then be given a further one.

    Attributes:
        grid: The map, with a border of unknown cells.
        resolution: The side of a cell, in m.
        centres: (S,) of those cells. After an update, some are no longer `present`.
        present: (S,) which of them are.
        normals: (S,) unit vectors of either sign, or 0 at a corner or a small object.
        facing: (S,) towards the free side: of length 1 on a thick wall, and 0 on a thin one.
    """

    def __init__(self, grid: OccupancyMap, previous: Walls | None = None) -> None:
        self.resolution, self._turn = grid.resolution, np.exp(1j * grid.origin[2])
        padded = blocks.cropped(grid, blocks.grown(blocks.whole(grid.cells.shape), _WINDOW + 1))
        self.grid: OccupancyMap = padded if previous is None else previous.grid.revised(padded)
        self._origin = complex(*padded.origin[:2])
        self._cells: Indices = np.zeros((0, 2), np.intp)  # (S, 2) rows and columns
        self.present: Mask = np.zeros(0, bool)
        self._normals: Points = np.zeros(0, complex)  # in the grid's frame, like the next
        self._facing: Points = np.zeros(0, complex)
        self._reach = np.inf  # m up to which `nearest` is exact
        if previous is None or not self._update(previous):
            self._nearest: NDArray[np.int32] = np.zeros(padded.cells.shape, np.int32)
            self._add_surface(blocks.whole(padded.cells.shape))
            self._find_nearest(blocks.whole(padded.cells.shape), 0)
        self._middles = self._cells[:, 1] + 0.5 + 1j * (self._cells[:, 0] + 0.5)
        self.centres = self.to_world(self._middles)
        self.normals, self.facing = self._turn * self._normals, self._turn * self._facing

    def to_cells(self, points: Points) -> Points:
        """`points` as column + i row, in cells from the grid's corner."""
        cells: Points = (points - self._origin) * (1 / (self._turn * self.resolution))
        return cells

    def to_world(self, cells: Points) -> Points:
        """The inverse of `to_cells`."""
        points: Points = self._origin + cells * (self._turn * self.resolution)
        return points

    def nearest(self, points: Points) -> NDArray[np.int32]:
        """For each of (...) points, the index of the nearest surface cell."""
        cells = self.to_cells(points)
        return self._nearest.take(self._index(cells.real, cells.imag))

    def cast(self, origins: Points, directions: Points, reach: float) -> Array:
        """How far (...) rays go before a blocked cell, in m: infinity if beyond `reach`.

        In turn, each ray skips ahead by the distance to the nearest surface a few times, and looks
        at the next few cells. Its length is counted in samples.
        """
        starts, strides = np.broadcast_arrays(
            self.to_cells(origins), directions * _STEP / self._turn
        )
        shape, starts, strides = starts.shape, starts.ravel(), strides.ravel()
        counts, lengths = np.full(len(starts), np.inf), np.zeros(len(starts))
        going, most = np.arange(len(starts)), reach / (_STEP * self.resolution)
        while len(going):
            start, stride = starts[going], strides[going]
            for _ in range(_SKIPS):
                lengths += self._free_samples(start + stride * lengths)
            samples = max(_FEWEST_SAMPLES, min(_BATCH // len(going), most))
            ahead = lengths + np.arange(samples)[:, None]
            index = self._index(start.real + stride.real * ahead, start.imag + stride.imag * ahead)
            hits = np.where(_blocked(self.grid.cells.take(index)), ahead, np.inf).min(axis=0)
            counts[going], lengths = hits, ahead[-1] + 1
            goes_on = np.isinf(hits) & (lengths <= most)
            going, lengths = going[goes_on], lengths[goes_on]
        return np.where(counts <= most, counts * (_STEP * self.resolution), np.inf).reshape(shape)

    def _free_samples(self, cells: Points) -> Array:
        """How many samples a ray may skip from (N,) places, which are given as by `to_cells`."""
        nearest = self._nearest.take(self._index(cells.real, cells.imag))
        free = np.minimum(np.abs(cells - self._middles[nearest]), self._reach / self.resolution)
        return np.floor(np.maximum(free - 2, 0) / _STEP)

    def _index(self, column: Array, row: Array) -> Indices:
        """Flat indices. A place outside the grid gets the nearest cell of its border."""
        rows, columns = self.grid.cells.shape
        index = np.minimum(np.maximum(row, 0), rows - 1).astype(np.intp) * columns
        return index + np.minimum(np.maximum(column, 0), columns - 1).astype(np.intp)

    def _update(self, previous: Walls) -> bool:
        """Take over all that has not changed, unless starting anew is less work.

        A surface cell keeps its number for as long as it lasts, so that the table stays valid.
        """
        change, shape = MapChange.between(previous.grid, self.grid), self.grid.cells.shape
        if change is None or 2 * previous.present.sum() <= len(previous.present):
            return False
        near = max(round(_NEAR / self.resolution), _NEAR_CELLS)
        if (stale := change.stale(near + 1, change.gained, shape)) is None:
            return False
        self._cells = previous._cells + change.offset
        self._nearest = change.moved(previous._nearest, 0)
        self._normals, self._facing = previous._normals.copy(), previous._facing.copy()
        self.present = previous.present & _inside(self._cells, blocks.whole(shape))
        for block in blocks.clipped(blocks.grown(change.changed, _CONTEXT), shape):
            self._add_surface(block)
        for block in stale:
            self._find_nearest(block, near)
        self._reach = near * self.resolution
        return True

    def _add_surface(self, block: Indices) -> None:
        """Replace the surface cells in a block. The table gives each of them its own number."""
        cells = blocks.cut(self.grid.cells, blocks.grown(block, _CONTEXT), UNKNOWN)
        found = np.argwhere(_surface(cells)[_CONTEXT:-_CONTEXT, _CONTEXT:-_CONTEXT])
        places = found + block[:, 0]
        numbers = self._nearest[tuple(places.T)]
        lasted = np.zeros(len(found), bool)
        if len(self.present):
            lasted = self.present[numbers] & (self._cells[numbers] == places).all(axis=1)
            before = self._nearest[blocks.slices(block)].ravel()
            self.present[before[_inside(self._cells[before], block)]] = False
        if count := int((~lasted).sum()):
            numbers[~lasted] = len(self.present) + np.arange(count)
            self._cells = np.concatenate([self._cells, places[~lasted]])
            self.present = np.pad(self.present, (0, count))
            self._normals = np.pad(self._normals, (0, count))
            self._facing = np.pad(self._facing, (0, count))
        self._nearest[tuple(places.T)], self.present[numbers] = numbers, True
        self._normals[numbers] = _normals(_blocked(cells), *(found + _CONTEXT).T)
        self._facing[numbers] = _facing(cells == FREE, *(found + _CONTEXT).T)

    def _find_nearest(self, block: Indices, reach: int) -> None:
        """Fill a block of the table, from the surface cells within `reach` cells of it."""
        window = blocks.clipped(blocks.grown(block, reach), self.grid.cells.shape)
        cells = blocks.cut(self.grid.cells, blocks.grown(window, 1), UNKNOWN)
        surface = _surface(cells)[1:-1, 1:-1]
        if not surface.any():
            self._nearest[blocks.slices(block)] = self.present.argmax() if self.present.any() else 0
            return
        at = ndimage.distance_transform_edt(~surface, return_distances=False, return_indices=True)
        rows, columns = (each[blocks.slices(block - window[:, :1])] for each in at)
        self._nearest[blocks.slices(block)] = self._nearest[blocks.slices(window)][rows, columns]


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
    drawn = _drawn(solid, grid) if obstacles or bounds else grid
    walls = derived(grid, (Walls, obstacles, bounds), partial(Walls, drawn))
    return walls if walls.present.any() else None


def _drawn(solid: World, grid: OccupancyMap) -> OccupancyMap:
    """`grid` with every cell blocked whose centre is within half a cell of `solid`.

    Only the tiles that the edge of `solid` may pass through are measured cell by cell.
    """
    rows, columns = -(np.array(grid.cells.shape) // -_TILE)
    tiles = _TILE * np.indices((rows, columns)).reshape(2, -1).T
    distances = solid.distance(to_world(grid, tiles + _TILE / 2)) / grid.resolution
    inside = (distances < 0).reshape(rows, columns).repeat(_TILE, axis=1).repeat(_TILE, axis=0)
    cells = tiles[np.abs(distances) < _TILE, None] + np.indices((_TILE, _TILE)).reshape(2, -1).T
    if len(cells := cells.reshape(-1, 2)):
        inside[tuple(cells.T)] = solid.distance(to_world(grid, cells + 0.5)) < grid.resolution / 2
    drawn = grid.cells.copy()
    drawn[inside[: len(drawn), : drawn.shape[1]]] = OCCUPIED
    return OccupancyMap(drawn, grid.resolution, grid.origin)


def _blocked(cells: Cells) -> Mask:
    blocked: Mask = (cells != FREE) & (cells != UNKNOWN)
    return blocked


def _surface(cells: Cells) -> Mask:
    """The blocked cells with a free one among their eight neighbours."""
    free = np.pad(cells == FREE, 1)
    free = free[:-2] | free[1:-1] | free[2:]
    return _blocked(cells) & (free[:, :-2] | free[:, 1:-1] | free[:, 2:])


def _inside(cells: Indices, block: Indices) -> Mask:
    return np.asarray(((cells >= block[:, 0]) & (cells < block[:, 1])).all(axis=1))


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
