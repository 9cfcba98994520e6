"""How far the estimate has drifted between two scans, so that what is remembered can follow it."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from rrrt_ros.arrays import Array, norm, rotation, unit
from rrrt_ros.models.differential_drive.poses import YAW

_ITERATIONS = 3
_FURTHEST = 0.3  # m between two points that are taken for the same place
_NEIGHBOURS = 0.25  # m between the points on either side, within which they give a normal
_INDEPENDENT = 40  # the most points whose errors count as independent


def drift_between(earlier: Array, later: Array, variances: Array, sigma: float) -> Array:
    """The small motion that puts the `earlier` points on the surfaces of the `later` ones.

    This is point-to-line ICP, with the odometry as a prior. So along a bare corridor, and at
    rest, it finds no drift. A person who has moved counts as an outlier.

    Args:
        earlier: (M, 2) points of the last scan, as odometry places them in the robot's frame, in m.
        later: (N, 2) points of the new scan in the same frame, in the order of their beams.
        variances: (3,) of the odometry's error in x, y and yaw since the last scan.
        sigma: The standard deviation of one point, in m.

    Returns:
        (3,) the shift in m and the turn about the robot in rad.
    """
    motion = np.zeros(3)
    if len(later) < 3 or not len(earlier) or variances.min() <= 0:
        return motion
    chords = later[2:] - later[:-2]
    on_a_surface = norm(chords) < _NEIGHBOURS
    normals, anchors = unit(chords[on_a_surface]) @ rotation(np.pi / 2), later[1:-1][on_a_surface]
    if not len(anchors):
        return motion
    tree, prior = cKDTree(anchors), np.diag(1 / variances)
    for left in reversed(range(_ITERATIONS)):
        moved = motion[:YAW] + earlier @ rotation(motion[YAW]).T
        distances, nearest = tree.query(moved, distance_upper_bound=_FURTHEST / 2 ** (left == 0))
        points, nearest = moved[distances < np.inf], nearest[distances < np.inf]
        normal = normals[nearest]
        errors = ((anchors[nearest] - points) * normal).sum(axis=1)
        rows = np.c_[normal, points[:, 0] * normal[:, 1] - points[:, 1] * normal[:, 0]]
        weights = 1 / (1 + (errors / (sigma * 2**left)) ** 2)
        weights *= min(1, _INDEPENDENT / max(len(points), 1)) / (2 * sigma**2)
        information = prior + (rows.T * weights) @ rows
        motion += np.linalg.solve(information, rows.T @ (weights * errors) - prior @ motion)
    return motion
