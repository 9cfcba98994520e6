"""What a laser has shown, as a part of the world."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from rrrt_ros.arrays import Array
from rrrt_ros.world.field import Field

_FAR = 1e13  # metres: finite, yet further than any coordinate


@dataclass(frozen=True, eq=False)
class SeenObstacles:
    """A snapshot of the obstacle layer. It never changes, so threads may share it.

    Attributes:
        points: (N, 2) on the surfaces that the map does not explain, in m.
        radius: Each point stands for a disc of this radius, in m.
        pose_error: How far the robot may be from where it believes it is, in m, if its margins
            leave that out. What a laser cannot see is grown by this much.
    """

    points: Array = field(default_factory=lambda: np.zeros((0, 2)))
    radius: float = 0.0
    pose_error: float = 0.0

    @cached_property
    def field(self) -> Field:
        """The distance to the nearest disc."""
        return Field("an obstacle that the laser has seen", (self._distance,))

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=False)

    def _distance(self, points: Array) -> Array:
        if not len(self.points):
            return np.full(len(points), _FAR)
        return self._tree.query(points)[0] - self.radius
