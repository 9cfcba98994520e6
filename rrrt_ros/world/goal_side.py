"""Which side of a wall a position is on: a goal's disc may reach through one."""

from __future__ import annotations

from functools import reduce

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.world.occupancy import FREE, UNKNOWN, OccupancyMap, cells_at
from rrrt_ros.world.world import World

_SHARES = np.linspace(0, 1, 128) ** 2  # of a line, at which it is sampled: closest near the centre
_HALF_STEPS = np.diff(_SHARES, append=1.0) / 2
_CRACK = 0.25  # m: a wall with a narrower opening is still one wall
_RIPPLE = 0.01  # m by which a distance must fall and rise again, to tell of an opening


def on_goal_side(world: World, centre: Array, positions: Array, spread: float = 0.0) -> Mask:
    """Whether no wall stands on the straight line from each position to a goal's centre.

    A wall is all that the robot may not cross: a keep-out region may stand for one of glass. The
    obstacle or the unknown area that the centre itself lies in is none. A crack, such as a few
    cells that a map lacks, is no way through.

    Args:
        world: The walls.
        centre: (2,) in m.
        positions: (..., 2) in m.
        spread: The answer must also hold this far to either side of each position, in m; or half
            way to the nearest wall, if that is less.

    Returns:
        (...) one answer for each position.
    """
    offsets = positions.reshape(-1, 2) - centre
    distances = wall_distance(world, centre + np.vstack([[0, 0], offsets]))
    lengths, aside = norm(offsets), np.clip(distances[1:] / 2, 0, spread)
    clear = distances[0] + distances[1:] > lengths + 2 * aside + _CRACK
    clear |= distances[0] > lengths + aside
    if len(unsure := np.flatnonzero(~clear & (lengths > 0))):
        across = offsets[unsure, ::-1] * [-1, 1] * (aside[unsure] / lengths[unsure])[:, None]
        sides = np.array([0, -1, 1] if spread else [0])[:, None, None]
        ends = offsets[unsure] + sides * across
        clear[unsure] = ~_crosses_a_wall(world, centre, ends).any(axis=0)
    return (clear | (lengths == 0)).reshape(positions.shape[:-1])


def wall_distance(world: World, points: Array) -> Array:
    """The (...) distances of (..., 2) points from the nearest wall, in m.

    A laser's hits are grown until they join up.
    """
    fields = world.fields
    if world.seen is not None:
        known = (field for part in (world.visible, *world.invisible) for field in part.fields)
        fields = *known, world.seen.field.grown(2 * world.seen.radius)
    return reduce(np.minimum, (field(points) for field in fields))


def _crosses_a_wall(world: World, centre: Array, offsets: Array) -> Mask:
    """For lines from `centre` to (..., 2) offsets. A wall between two samples is near one."""
    points = centre + _SHARES[:, None] * offsets[..., None, :]
    distances, lengths = wall_distance(world, points), norm(offsets)[..., None]
    blocked = distances <= _HALF_STEPS * lengths
    crosses = np.asarray((blocked[..., 1:] & ~blocked[..., :-1]).any(axis=-1))
    normals = offsets[..., ::-1] * [-1, 1] / lengths
    crosses[~crosses] = _through_a_crack(
        world, *(a[~crosses] for a in (points, distances, normals))
    )
    if world.map is not None and not world.allow_unknown:
        crosses |= _wall_beside_unknown(world.map, points)
    return crosses


def _through_a_crack(world: World, points: Array, distances: Array, normals: Array) -> Mask:
    """Which of N lines, each of M samples, come near a wall where neither side has room.

    A line that only grazes a corner has room on its other side.
    """
    before = np.maximum.accumulate(distances, axis=1)
    after = np.maximum.accumulate(distances[:, ::-1], axis=1)[:, ::-1]
    dips = (distances > 0) & (
        distances < np.minimum(np.minimum(before, after) - _RIPPLE, _CRACK / 2)
    )
    line, sample = np.nonzero(dips)
    beside = points[line, sample] + np.array([-_CRACK, _CRACK])[:, None, None] / 2 * normals[line]
    narrow = wall_distance(world, beside).max(axis=0) < _CRACK / 2
    return np.isin(np.arange(len(points)), line[narrow])


def _wall_beside_unknown(grid: OccupancyMap, points: Array) -> Mask:
    """The distance does not tell a wall from the unknown area behind it, but the cells do."""
    cells = cells_at(grid, points)
    return np.asarray((cells[..., 0] == UNKNOWN) & ~np.isin(cells, [FREE, UNKNOWN]).all(axis=-1))
