"""A proof that no way leads from the start to the goal, so that the search can give up early."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.planning.budget import Budget
from rrrt_ros.planning.columns import batches
from rrrt_ros.planning.goal_set import GoalSet

_MOST_CELLS = 3_000_000
_MOST_ENDS = 2000  # cells in the goal, beyond which all count, whichever side they are on
_NEIGHBOURS = np.ones((3, 3), bool)


def proves_unreachable(
    slack: Callable[[Array, float], Array],
    region: Array,
    cell: float,
    start: Array,
    goal: GoalSet,
    budget: Budget,
) -> bool:
    """Whether every path from `start` to `goal` passes a point without slack.

    `slack(points, radius)` bounds the slack within `radius` of each point from above. A cell is
    closed when that is negative for all of it. If the open cells do not join start and goal,
    nothing does. Otherwise the undecided cells are halved, until the wide ones alone join them.
    The outside of the `region` counts as open.
    """
    shape = np.ceil((region[:, 1] - region[:, 0]) / cell).astype(int) + 2
    corner = region[:, 0] - cell
    is_open, wide, took = np.ones(shape, bool), np.zeros(shape, bool), 0.0
    while is_open.size <= _MOST_CELLS and not budget.expired(within=4 * took):
        began, radius = time.perf_counter(), cell / np.sqrt(2)
        for part in batches(np.argwhere(is_open & ~wide), stop=budget.expired):
            most = slack(corner + (part + 0.5) * cell, radius)
            is_open[tuple(part.T)], wide[tuple(part.T)] = most >= 0, most >= 2 * radius
        origin = _cells(start, 0, corner, cell, is_open.shape)
        ends = _cells(goal.goal.position, goal.largest_reach, corner, cell, is_open.shape)
        ends = ends[is_open[tuple(ends.T)]]
        if len(ends) <= _MOST_ENDS:
            ends = ends[goal.may_end_near(corner + (ends + 0.5) * cell, radius)]
        if not _joined(is_open, origin, ends):
            return True
        if _joined(wide, origin, ends):
            return False
        is_open, wide = (mask.repeat(2, axis=0).repeat(2, axis=1) for mask in (is_open, wide))
        cell, took = cell / 2, time.perf_counter() - began
    return False


def _cells(
    centre: Array, radius: float, corner: Array, cell: float, shape: tuple[int, ...]
) -> Indices:
    """The (N, 2) cells of the block that covers a disc."""
    ends = (centre + np.array([[-radius], [radius]]) - corner) // cell
    low, high = np.clip(ends, 0, np.array(shape) - 1).astype(np.intp)
    return low + np.indices((high - low + 1).tolist()).reshape(2, -1).T


def _joined(passable: Mask, first: Indices, second: Indices) -> bool:
    labels = ndimage.label(passable, _NEIGHBOURS)[0]
    outside = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])

    def meet(some: Indices, others: Indices) -> bool:
        return bool(np.intersect1d(some, others).any())

    here, there = labels[tuple(first.T)], labels[tuple(second.T)]
    return meet(here, there) or (meet(here, outside) and meet(there, outside))
