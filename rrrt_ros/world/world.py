"""Everything that the robot must stay clear of."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_array, as_number, store
from rrrt_ros.errors import InputError
from rrrt_ros.world.field import Distance, Field
from rrrt_ros.world.occupancy import MapDistance, OccupancyMap
from rrrt_ros.world.shapes import Circle, Shape
from rrrt_ros.world.stack import ShapeStack, stack_shapes

_FAR = 1e13  # metres: finite, yet further than any coordinate


@dataclass(frozen=True)
class Constraint:
    """A user's own constraint, kept like an obstacle's signed distance.

    `distance` maps (N, 2) positions to (N,) values that are negative where the robot may not be.
    The guarantee rests on |d(p) - d(q)| <= `lipschitz` ‖p - q‖.
    """

    distance: Distance
    lipschitz: float = 1.0
    name: str = ""

    def __post_init__(self) -> None:
        if not callable(self.distance):
            raise InputError("distance must be a function of (N, 2) positions")
        store(self, lipschitz=as_number(self.lipschitz, "lipschitz", above=0))

    def __call__(self, points: Array) -> Array:
        """The values at (N, 2) points. Where one is not a number, the robot may not be."""
        values = np.asarray(self.distance(points), float)
        if values.shape != (len(points),):
            raise InputError(f"distance must give one value for each position, not {values.shape}")
        return np.clip(np.nan_to_num(values, nan=-_FAR), -_FAR, _FAR)


@dataclass(frozen=True, eq=False)
class World:
    """Walls, obstacles, regions to stay inside, a map and further constraints, all at once.

    `bounds` is [[x low, x high], [y low, y high]], where an infinite entry is no wall. The map's
    unknown cells and its outside are blocked unless `allow_unknown`.
    """

    bounds: Array | None = None
    obstacles: Sequence[Shape] = ()
    keep_in: Sequence[Shape] = ()
    map: OccupancyMap | None = None
    allow_unknown: bool = False
    constraints: Sequence[Constraint] = ()

    def __post_init__(self) -> None:
        if self.bounds is not None:
            bounds = as_array(self.bounds, (2, 2), "bounds", infinite=True)
            if (bounds[:, 0] >= bounds[:, 1]).any():
                raise InputError("bounds must be [low, high] for x and for y, with low below high")
            store(self, bounds=bounds)
        for name, kind in ("obstacles", Shape), ("keep_in", Shape), ("constraints", Constraint):
            items = tuple(getattr(self, name))
            if not all(isinstance(item, kind) for item in items):
                raise InputError(f"{name} must be a list of {kind.__name__} objects")
            store(self, **{name: items})
        if self.map is not None and not isinstance(self.map, OccupancyMap):
            raise InputError("map must be an OccupancyMap: read a file with load_map")

    def distance(self, points: ArrayLike) -> Array:
        """The signed distance of (..., 2) points from the nearest thing forbidden, in metres."""
        points = np.asarray(points, float)
        least: Array = np.stack([f(points) * (f.lipschitz or 1) for f in self.fields]).min(axis=0)
        return least

    @cached_property
    def enclosure(self) -> Array:
        """[[x low, x high], [y low, y high]] that the robot cannot leave; infinite where it can."""
        boxes = [np.array([[-np.inf, np.inf]] * 2), *(shape.extent() for shape in self.keep_in)]
        if self.bounds is not None:
            boxes.append(self.bounds)
        if self.map is not None and not self.allow_unknown:
            boxes.append(_box_around(self.map.corners()))
        return np.stack([np.max(boxes, axis=0)[:, 0], np.min(boxes, axis=0)[:, 1]], axis=1)

    def extent(self) -> Array | None:
        """The enclosure, or where that is open, the box around all there is; None if nothing is."""
        corners = [shape.extent().T for shape in self.obstacles]
        if self.map is not None:
            corners.append(self.map.corners())
        closed = np.isfinite(self.enclosure)
        if closed.all():
            return self.enclosure
        if not corners:
            return None
        return np.sort(np.where(closed, self.enclosure, _box_around(np.concatenate(corners))))

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        """The world as few distance fields, at least one. A map's transform is computed here."""
        fields = self._shape_fields()
        if self.keep_in:
            insides = tuple(partial(_inside, ShapeStack([shape])) for shape in self.keep_in)
            fields.append(Field("the edge of a keep-in region", insides))
        if self.map is not None:
            fields.append(
                Field(
                    "a wall or unknown area of the map",
                    (MapDistance(self.map, self.allow_unknown),),
                )
            )
        fields += [
            Field(f"constraint {own.name or number}", (own,), lipschitz=own.lipschitz)
            for number, own in enumerate(self.constraints)
        ]
        return tuple(fields) or (Field("nothing", (partial(_walls, self.enclosure),), convex=True),)

    def _shape_fields(self) -> list[Field]:
        """Discs within a factor of four in size share a field, and so do other convex shapes."""
        discs = defaultdict(list)
        for shape in self.obstacles:
            if isinstance(shape, Circle):
                discs[math.floor(math.log(shape.radius, 4))].append(shape)
        fields = [
            Field("an obstacle", tuple(stack_shapes(group)), True, max(c.radius for c in group))
            for group in discs.values()
        ]
        others = [shape for shape in self.obstacles if not isinstance(shape, Circle)]
        convex: list[Distance] = [*stack_shapes(shape for shape in others if shape.convex)]
        names = ["an obstacle"] if convex else []
        if self.bounds is not None:
            convex.append(partial(_walls, self.bounds))
            names.append("the world's bounds")
        if convex:
            fields.append(Field(" or ".join(names), tuple(convex), convex=True))
        if concave := stack_shapes(shape for shape in others if not shape.convex):
            fields.append(Field("an obstacle", tuple(concave)))
        return fields


def _walls(bounds: Array, points: Array) -> Array:
    (left, right), (bottom, top) = bounds.tolist()
    x, y = points.T
    nearest = np.minimum(np.minimum(x - left, right - x), np.minimum(y - bottom, top - y))
    distance: Array = np.minimum(nearest, _FAR)
    return distance


def _inside(distance: Distance, points: Array) -> Array:
    return -distance(points)


def _box_around(points: Array) -> Array:
    return np.stack([points.min(axis=0), points.max(axis=0)], axis=1)
