"""The interface of the robot's body."""

from __future__ import annotations

from abc import ABC, abstractmethod

from rrrt_ros.arrays import Array
from rrrt_ros.world.field import Field


class Footprint(ABC):
    """Measures how far the body is from what is forbidden.

    A pose is (x, y), or (x, y, yaw) for a model with a heading. Every distance here is the body's
    clearance plus `radius`, in m. For a disc that is the distance of its centre, so the same
    margins serve every shape.

    Attributes:
        radius: That of the largest disc about the robot's position that lies within the body.
        corners: (K, 2) in the robot's frame. The body is their polygon, grown by `rounding`.
        rounding: In m.
        discs: (D, 2) centres and (D,) radii of discs whose union holds the body.
        lever: How far a point of the body's outline can move for one radian of yaw, in m.
    """

    radius: float
    corners: Array
    rounding: float
    discs: tuple[Array, Array]
    lever: float

    @abstractmethod
    def distance(self, field: Field, poses: Array) -> Array:
        """The (...,) distances at (..., d) poses. Without a yaw, the most that any yaw gives."""

    @abstractmethod
    def swept_distance(
        self, field: Field, paths: Array, bulge: Array, least: float, most: float
    ) -> Array:
        """Lower bounds, (E, K), on the distance at all times during each step.

        Args:
            field: What to keep clear of.
            paths: (E, K + 1, d) poses, one step apart.
            bulge: (E, K) how far the body strays from a steady change of pose, in m.
            least: The smallest margin that the result will be compared with.
            most: The largest. Outside this range, the bound need not be tight.
        """
