"""Whether a differential drive's body really touches anything during a step.

It shares nothing with the planner's bounds but the distance of a point, so each checks the other.
"""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.models.differential_drive.poses import compose
from rrrt_ros.models.differential_drive.system import POSE, VELOCITY, DifferentialDrive
from rrrt_ros.simulation.linear import disc_clearance
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.world import World

_CONTACT = 5e-4  # m: the finest piece of the swept outline that is searched for a collision


def body_collides(
    world: World, body: Footprint, system: DifferentialDrive, before: Array, after: Array
) -> Mask:
    """Whether the body's outline touches anything between (..., 5) states, as (...,).

    Each side sweeps a surface, over the share of the step and the share of the side. A piece of it
    is clear if its middle has more clearance than the piece reaches. The others are halved.
    """
    start, end = before.reshape(-1, 5), after.reshape(-1, 5)[:, VELOCITY]
    corners = np.c_[body.corners, np.zeros(len(body.corners))]
    sides, lever = np.roll(corners, -1, axis=0) - corners, norm(corners).max()
    travel = np.maximum(np.abs(start[:, VELOCITY]), np.abs(end)) @ [system.dt, lever * system.dt]
    near = disc_clearance(world, body.rounding, start[:, :2]) <= lever + travel
    run, side = np.nonzero(near[:, None] & np.ones(len(sides), bool))
    middle, half = np.full((2, len(run), 2), 0.5)
    hit = np.zeros(len(start), bool)
    while run.size:
        poses = system.part_way(start[run], end[run], middle[:, 0])[:, POSE]
        points = compose(poses, corners[side] + middle[:, 1:] * sides[side])[:, :2]
        clearance = disc_clearance(world, body.rounding, points)
        hit[run[clearance <= 0]] = True
        extent = half * np.c_[travel[run], norm(sides[side])]
        unsure = ~hit[run] & (extent.sum(axis=1) > np.maximum(clearance, _CONTACT))
        shift = (np.eye(2)[extent.argmax(axis=1)] * half / 2)[unsure]  # along the longer extent
        run, side = np.tile(run[unsure], 2), np.tile(side[unsure], 2)
        half = np.tile(half[unsure] - shift, (2, 1))
        middle = np.concatenate([middle[unsure] - shift, middle[unsure] + shift])
    return hit.reshape(before.shape[:-1])
