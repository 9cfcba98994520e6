"""The sides between a map's free and blocked cells, merged into straight runs."""

from __future__ import annotations

from functools import partial

import numpy as np

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.world import blocks
from rrrt_ros.world.map_change import MapChange
from rrrt_ros.world.occupancy import UNKNOWN, OccupancyMap, derived, is_free, to_world


class _Outline:
    """The `runs` along rows and along columns, each (N, 2, 2): two ends as (row, column).

    An update finds them again only on the lines of the grid that touch a change.
    """

    def __init__(self, grid: OccupancyMap, allow_unknown: bool, previous: _Outline | None) -> None:
        self.grid, self._allow_unknown = grid, allow_unknown
        change = None if previous is None else MapChange.between(previous.grid, grid)
        self.runs: list[Indices] = [
            self._find(axis, 0, grid.cells.shape[axis] + 1)
            if previous is None or change is None
            else self._updated(axis, previous.runs[axis] + change.offset, change.changed[:, axis])
            for axis in (0, 1)
        ]

    def _updated(self, axis: int, runs: Indices, spans: Indices) -> Indices:
        """`runs`, after the cells have changed in (K, 2) spans of the rows or of the columns."""
        lines = self.grid.cells.shape[axis] + 1
        stale = np.zeros(lines + 2, bool)  # with one more for each side, where nothing is left
        for first, last in np.clip(spans, -1, lines):
            stale[first + 1 : last + 2] = True
        kept = runs[~stale[np.clip(runs[:, 0, axis], -1, lines) + 1]]
        ends = np.flatnonzero(np.diff(stale[1:-1], prepend=False, append=False)).reshape(-1, 2)
        runs = np.concatenate([kept, *(self._find(axis, first, end) for first, end in ends)])
        return runs[runs[:, 0, axis].argsort(kind="stable")]

    def _find(self, axis: int, first: int, end: int) -> Indices:
        """The runs on the lines from `first` to before `end`. A line lies before its cells."""
        block = blocks.grown(blocks.whole(self.grid.cells.shape), 1)
        block[axis] = first - 1, end
        free = is_free(blocks.cut(self.grid.cells, block, UNKNOWN), self._allow_unknown)
        free = free.T if axis else free
        side = free[1:] != free[:-1]
        changes = side[:, 1:] != side[:, :-1]
        line, place = np.divmod(np.flatnonzero(changes), changes.shape[1])
        ends = (place, first + line) if axis else (first + line, place)
        return np.stack(ends, axis=1).reshape(-1, 2, 2)


def map_outline(grid: OccupancyMap, allow_unknown: bool) -> Array:
    """The two ends of each run, (N, 2, 2) in m."""
    outline = derived(grid, (_Outline, allow_unknown), partial(_Outline, grid, allow_unknown))
    return to_world(grid, np.concatenate(outline.runs).reshape(-1, 2)).reshape(-1, 2, 2)
