"""Which side of a wall a position is on: a goal's disc may reach through one."""

from __future__ import annotations

from functools import reduce

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.world.occupancy import FREE, UNKNOWN, OccupancyMap, cells_at
from rrrt_ros.world.world import World

_SHARES = np.linspace(0, 1, 128) ** 2  # of a line, at which it is sampled: closest near the centre
_HALF_STEPS = np.diff(_SHARES, append=1.0) / 2


def on_goal_side(world: World, centre: Array, positions: Array, spread: float = 0.0) -> Mask:
    """Whether no wall stands on the straight line from each position to a goal's centre.

    A wall is all that a laser could see, or has seen; a keep-out region is none. Neither is the
    obstacle or the unknown area that the centre itself lies in.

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
    clear = distances[0] + distances[1:] > lengths + 2 * aside
    if len(unsure := np.flatnonzero(~clear & (lengths > 0))):
        across = (
            offsets[unsure, ::-1] * [-1, 1] * (aside / np.maximum(lengths, 1e-12))[unsure, None]
        )
        sides = np.array([0, -1, 1] if spread else [0])[:, None, None]
        clear[unsure] = ~_crosses_a_wall(world, centre, offsets[unsure] + sides * across).any(
            axis=0
        )
    return (clear | (lengths == 0)).reshape(positions.shape[:-1])


def wall_distance(world: World, points: Array) -> Array:
    """The (...) distances of (..., 2) points from the nearest wall, in m.

    A laser's hits are grown until they join up.
    """
    fields = world.visible.fields
    if world.seen is not None:
        fields += (world.seen.field.grown(2 * world.seen.radius),)
    return reduce(np.minimum, (field(points) for field in fields))


def _crosses_a_wall(world: World, centre: Array, offsets: Array) -> Mask:
    """For lines from `centre` to (..., 2) offsets. A wall between two samples is near one."""
    points = centre + _SHARES[:, None] * offsets[..., None, :]
    blocked = wall_distance(world, points) <= _HALF_STEPS * norm(offsets)[..., None]
    crosses = np.asarray((blocked[..., 1:] & ~blocked[..., :-1]).any(axis=-1))
    if world.map is not None and not world.allow_unknown:
        crosses |= _wall_beside_unknown(world.map, points)
    return crosses


def _wall_beside_unknown(grid: OccupancyMap, points: Array) -> Mask:
    """The distance does not tell a wall from the unknown area behind it, but the cells do."""
    cells = cells_at(grid, points)
    return np.asarray((cells[..., 0] == UNKNOWN) & ~np.isin(cells, [FREE, UNKNOWN]).all(axis=-1))
