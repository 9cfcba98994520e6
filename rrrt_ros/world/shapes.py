"""Shapes in the plane and their signed distances, which are negative inside."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_array, as_number, bounding_box, rotation
from rrrt_ros.errors import InputError
from rrrt_ros.world.side_tree import to_sides


class Shape(ABC):
    """A closed region of the plane.

    Attributes:
        parameters: (P,) numbers that describe it, so that many shapes can be measured at once.
        convex: Whether it is convex.
    """

    parameters: Array
    convex: bool

    @staticmethod
    @abstractmethod
    def distances(parameters: Array, x: Array, y: Array) -> Array:
        """The (M, N) signed distances of N points from M shapes, with (P, M, 1) `parameters`."""

    @abstractmethod
    def extent(self) -> Array:
        """The bounding box, [[x low, x high], [y low, y high]], in m."""

    def distance(self, points: ArrayLike) -> Array:
        """The (...) signed distances of (..., 2) points, in m: negative inside."""
        points = np.asarray(points, float)
        x, y = points.reshape(-1, 2).T
        return self.distances(self.parameters[:, None, None], x, y).reshape(points.shape[:-1])


class Circle(Shape):
    """A disc.

    Args:
        center: (x, y), in m.
        radius: In m, above 0.

    Raises:
        InputError: An argument has the wrong shape or is out of range.
    """

    convex = True

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.center = as_array(center, (2,), "center")
        self.radius = as_number(radius, "radius", above=0)
        self.parameters = np.append(self.center, self.radius)

    @staticmethod
    def distances(parameters: Array, x: Array, y: Array) -> Array:
        """‖p - center‖ - radius."""
        center_x, center_y, radius = parameters
        return np.sqrt((x - center_x) ** 2 + (y - center_y) ** 2) - radius

    def extent(self) -> Array:
        """The square around the disc."""
        return self.center[:, None] + np.array([-self.radius, self.radius])


class Polygon(Shape):
    """A polygon, convex or not. If its sides cross, the even-odd rule says what is inside.

    Args:
        points: (N, 2) corners in m, clockwise or anticlockwise. Repeating a corner, such as the
            first at the end, does no harm.

    Raises:
        InputError: There are fewer than three corners, or all are on one line.
    """

    def __init__(self, points: ArrayLike) -> None:
        ring = as_array(points, (None, 2), "points")
        self.points = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)]
        if len(self.points) < 3 or np.linalg.matrix_rank(self.points - self.points[0]) < 2:
            raise InputError("points must be at least three corners that are not on one line")
        sides = np.roll(self.points, -1, axis=0) - self.points
        headings = sides[:, 0] + 1j * sides[:, 1]
        turns = np.angle(np.roll(headings, -1) * headings.conj())
        self.convex = bool(np.abs(turns).sum() < 2 * np.pi + 1e-9)
        # Pad to a power of two, so that similar polygons are measured in one batch. The extra sides
        # have zero length, because repeating a side would flip the even-odd count.
        padding = 2 ** int(np.ceil(np.log2(len(sides)))) - len(sides)
        starts = np.pad(self.points, ((0, padding), (0, 0)), mode="constant")
        starts[len(sides) :] = self.points[0]
        self.parameters = np.c_[starts, np.roll(starts, -1, axis=0)].T.ravel()

    @staticmethod
    def distances(parameters: Array, x: Array, y: Array) -> Array:
        """The distance to the nearest side, negative where a ray crosses an odd number of them."""
        squared, crossed = to_sides(parameters.reshape(4, -1, *parameters.shape[1:]), x, y)
        nearest = np.sqrt(squared.min(axis=0))
        return np.where(np.logical_xor.reduce(crossed, axis=0), -nearest, nearest)

    def extent(self) -> Array:
        """The box around the corners."""
        return bounding_box(self.points)


class Box(Polygon):
    """A rectangle.

    Args:
        center: (x, y), in m.
        size: (length, width) in m, along x and y before it is turned.
        yaw: The anticlockwise turn about its centre, in rad.

    Raises:
        InputError: An argument has the wrong shape, or a size is not above 0.
    """

    def __init__(self, center: ArrayLike, size: ArrayLike, yaw: float = 0.0) -> None:
        self.center = as_array(center, (2,), "center")
        self.size = as_array(size, (2,), "size")
        self.yaw = as_number(yaw, "yaw")
        if (self.size <= 0).any():
            raise InputError("size must be two lengths above 0")
        turn, half = rotation(self.yaw), self.size / 2
        self.points = self.center + (half * [[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ turn.T
        self.convex = True
        self.parameters = np.concatenate([self.center, half, turn[:, 0]])

    @staticmethod
    def distances(parameters: Array, x: Array, y: Array) -> Array:
        """Computed in the box's own frame, mirrored into the first quadrant."""
        center_x, center_y, half_length, half_width, cos, sin = parameters
        dx, dy = x - center_x, y - center_y
        along = np.abs(cos * dx + sin * dy) - half_length
        across = np.abs(cos * dy - sin * dx) - half_width
        outside = np.sqrt(np.maximum(along, 0) ** 2 + np.maximum(across, 0) ** 2)
        return outside + np.minimum(np.maximum(along, across), 0)
