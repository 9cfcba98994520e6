"""A round body."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.world.field import Field
from rrrt_ros.world.footprint import Footprint

_PIECES = np.linspace(0, 1, 9)[:, None, None]


class Disc(Footprint):
    """A disc of `radius` metres about the robot's position."""

    def __init__(self, radius: float) -> None:
        self.radius = self.rounding = radius
        self.corners, self.lever = np.zeros((1, 2)), 0.0
        self.discs = self.corners, np.array([radius])

    def distance(self, field: Field, poses: Array) -> Array:
        """That of the centre."""
        return field(poses[..., :2])

    def swept_distance(
        self, field: Field, paths: Array, bulge: Array, least: float, most: float
    ) -> Array:
        """From the distances at a step's ends, or at eighths of it where that could matter."""
        paths = paths[..., :2]
        distance, lengths = field(paths), norm(paths[:, 1:] - paths[:, :-1])
        first, second = distance[:, :-1], distance[:, 1:]
        bound = (first + second - lengths) / 2 - bulge
        if np.minimum.reduce(bound, axis=None, initial=np.inf) >= most:
            return bound
        bound, ends = field.between(first, second, lengths), np.minimum(first, second)
        unsure = ((bound - bulge < most) & (ends > least) & (bound < 0.99 * ends)).nonzero()
        if len(unsure[0]):
            starts = paths[:, :-1][unsure]
            pieces = field(starts + _PIECES * (paths[:, 1:][unsure] - starts))
            finer = field.between(pieces[:-1], pieces[1:], lengths[unsure] / (len(_PIECES) - 1))
            bound[unsure] = np.maximum(bound[unsure], finer.min(axis=0))
        return bound - bulge
