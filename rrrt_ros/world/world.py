"""Everything that the robot must stay clear of."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_array, as_number, bounding_box, store
from rrrt_ros.errors import InputError
from rrrt_ros.world.disc_tree import disc_distances
from rrrt_ros.world.field import Distance, Field
from rrrt_ros.world.map_change import MapChange
from rrrt_ros.world.map_distance import map_distance
from rrrt_ros.world.occupancy import OCCUPIED, OccupancyMap
from rrrt_ros.world.seen import SeenObstacles
from rrrt_ros.world.shapes import Circle, Shape
from rrrt_ros.world.stack import stack_shapes

_FAR = 1e13  # metres: finite, yet further than any coordinate


@dataclass(frozen=True)
class Constraint:
    """A constraint of the user's own, which the planner treats like an obstacle's signed distance.

    Args:
        distance: Maps (N, 2) positions in m to (N,) values, negative where the robot may not be.
        lipschitz: A constant L with |distance(p) - distance(q)| <= L ‖p - q‖ for all p and q. The
            guarantee holds only if this is true.
        name: What to call the constraint in an error message.

    Raises:
        InputError: `distance` is not a function, or `lipschitz` is not above 0.
    """

    distance: Distance
    lipschitz: float = 1.0
    name: str = ""

    def __post_init__(self) -> None:
        if not callable(self.distance):
            raise InputError("distance must be a function of (N, 2) positions")
        store(self, lipschitz=as_number(self.lipschitz, "lipschitz", above=0))

    def __call__(self, points: Array) -> Array:
        """The (N,) values at (N, 2) points. A NaN counts as forbidden."""
        values = np.asarray(self.distance(points), float)
        if values.shape != (len(points),):
            raise InputError(f"distance must give one value for each position, not {values.shape}")
        return np.clip(np.nan_to_num(values, nan=-_FAR), -_FAR, _FAR)


@dataclass(frozen=True, eq=False)
class World:
    """Everything that the robot must stay clear of. All parts are optional, and all apply at once.

    Args:
        bounds: Walls at [[x low, x high], [y low, y high]], in m. An infinite entry is no wall.
        obstacles: Shapes to stay outside of.
        keep_in: Shapes to stay inside of, all of them at once.
        map: An occupancy map, whose blocked cells are obstacles.
        allow_unknown: Whether the map's unknown cells, and everything outside it, count as free.
        constraints: Further constraints on the position.
        keep_out: Shapes or masks to stay outside of, which a laser does not see. As in Nav2, a mask
            forbids its occupied cells, and neither its unknown ones nor what lies outside it.
        seen: What a laser has shown. `with_seen` sets it without computing the rest anew.

    Raises:
        InputError: An argument has the wrong type or shape, or the bounds are empty.
    """

    bounds: Array | None = None
    obstacles: Sequence[Shape] = ()
    keep_in: Sequence[Shape] = ()
    map: OccupancyMap | None = None
    allow_unknown: bool = False
    constraints: Sequence[Constraint] = ()
    keep_out: Sequence[Shape | OccupancyMap] = ()
    seen: SeenObstacles | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.bounds is not None:
            bounds = as_array(self.bounds, (2, 2), "bounds", infinite=True)
            if (bounds[:, 0] >= bounds[:, 1]).any():
                raise InputError("bounds must be [low, high] for x and for y, with low below high")
            store(self, bounds=bounds)
        for name, kind in ("obstacles", Shape), ("keep_in", Shape), ("constraints", Constraint):
            store(self, **{name: tuple(getattr(self, name))})
            if not all(isinstance(item, kind) for item in getattr(self, name)):
                raise InputError(f"{name} must be a list of {kind.__name__} objects")
        if self.map is not None and not isinstance(self.map, OccupancyMap):
            raise InputError("map must be an OccupancyMap: read a file with load_map")
        given = self.keep_out
        store(self, keep_out=(given,) if isinstance(given, OccupancyMap) else tuple(given))
        if not all(isinstance(item, Shape | OccupancyMap) for item in self.keep_out):
            raise InputError("keep_out must be a list of Shape objects, or an OccupancyMap")

    def with_seen(self, seen: SeenObstacles) -> World:
        """This world with a snapshot of the obstacle layer, in place of any that it has."""
        world = copy(self)
        vars(world).pop("fields", None)
        store(world, seen=seen, known=self.known)
        return world

    def change_since(self, old: World) -> MapChange | None:
        """Where the map differs from that of `old`; None if more than its cells and size does."""
        parts = "obstacles", "keep_in", "allow_unknown", "constraints", "keep_out"
        same = all(getattr(self, name) == getattr(old, name) for name in parts)
        if not same or self.map is None or old.map is None:
            return None
        same_bounds = np.array_equal(np.asarray(self.bounds), np.asarray(old.bounds))
        change = MapChange.between(old.map, self.map) if same_bounds else None
        return change if change is not None and change.in_place else None

    @cached_property
    def known(self) -> World:
        """The world without what a laser has shown. `with_seen` keeps this very object."""
        return self if self.seen is None else replace(self, seen=None)

    @cached_property
    def visible(self) -> World:
        """The part of the `known` world that a laser sees: its bounds, obstacles and map."""
        if self.known is not self:
            return self.known.visible
        return replace(self, keep_in=(), constraints=(), keep_out=()) if self.invisible else self

    @cached_property
    def invisible(self) -> tuple[World, ...]:
        """The rest of the `known` world, in parts that have no `keep_out` of their own."""
        if self.known is not self:
            return self.known.invisible
        rules = [World(keep_in=self.keep_in, constraints=self.constraints)]
        return (*rules[: bool(self.keep_in or self.constraints)], *self.kept_out)

    @cached_property
    def kept_out(self) -> tuple[World, ...]:
        """`keep_out` as worlds of obstacles: one for the shapes, and one for each mask."""
        shapes = [item for item in self.keep_out if isinstance(item, Shape)]
        worlds = [_masked(item) for item in self.keep_out if isinstance(item, OccupancyMap)]
        return (World(obstacles=shapes), *worlds) if shapes else tuple(worlds)

    def distance(self, points: ArrayLike) -> Array:
        """The (...) signed distances of (..., 2) points from the nearest forbidden region, in m."""
        points = np.asarray(points, float)
        return np.stack([f(points) * (f.lipschitz or 1) for f in self.fields]).min(axis=0)

    @cached_property
    def enclosure(self) -> Array:
        """The box [[x low, x high], [y low, y high]] that the robot cannot leave, in m.

        A side that is open is infinite.
        """
        boxes = [np.array([[-np.inf, np.inf]] * 2), *(shape.extent() for shape in self.keep_in)]
        if self.bounds is not None:
            boxes.append(self.bounds)
        if self.map is not None and not self.allow_unknown:
            boxes.append(bounding_box(self.map.corners()))
        return np.stack([np.max(boxes, axis=0)[:, 0], np.min(boxes, axis=0)[:, 1]], axis=1)

    def extent(self) -> Array | None:
        """A finite box [[x low, x high], [y low, y high]] around the world, in m.

        It is the enclosure, with each open side moved in to the obstacles and the map. None if a
        side is open and there are neither.
        """
        corners = [shape.extent().T for shape in self.obstacles]
        if self.map is not None:
            corners.append(self.map.corners())
        corners += [box.T for part in self.kept_out if (box := part.extent()) is not None]
        closed = np.isfinite(self.enclosure)
        if closed.all():
            return self.enclosure
        if not corners:
            return None
        return np.sort(np.where(closed, self.enclosure, bounding_box(np.concatenate(corners))))

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        """The world grouped into distance fields, at least one. Cached: a map makes it slow."""
        if self.seen is not None:
            return (*self._visible_fields, *self.changing_fields)
        fields = self._shape_fields()
        if self.keep_in:
            insides = tuple(partial(_negated, stack_shapes([shape])[0]) for shape in self.keep_in)
            fields.append(Field("the edge of a keep-in region", insides))
        if self.map is not None:
            distance = map_distance(self.map, self.allow_unknown)
            fields.append(Field("a wall or unknown area of the map", (distance,)))
        fields += [
            Field(f"constraint {custom.name or number}", (custom,), lipschitz=custom.lipschitz)
            for number, custom in enumerate(self.constraints)
        ]
        for part in self.kept_out:
            fields += [replace(each, name="a keep-out region") for each in part.fields]
        return tuple(fields) or (Field("nothing", (partial(_walls, self.enclosure),), convex=True),)

    @property
    def changing_fields(self) -> tuple[Field, ...]:
        """The fields that depend on `seen`: its own, and the invisible ones, which it grows."""
        if self.seen is None:
            return ()
        error, name = self.seen.pose_error, "a region that is kept out of"
        invisible = (each for part in self.invisible for each in part.fields)
        return (*(replace(each.grown(error), name=name) for each in invisible), self.seen.field)

    @property
    def _visible_fields(self) -> tuple[Field, ...]:
        is_empty = self.bounds is None and self.map is None and not self.obstacles
        return () if is_empty else self.visible.fields

    def _shape_fields(self) -> list[Field]:
        """A field for each factor of four in disc radius, one for convex shapes, one for the rest.

        The margin around a disc is that of the largest in its field, hence the groups by size.
        """
        discs = defaultdict(list)
        for shape in self.obstacles:
            if isinstance(shape, Circle):
                discs[math.floor(math.log(shape.radius, 4))].append(shape)
        fields = [
            Field("an obstacle", disc_distances(group), True, max(c.radius for c in group))
            for group in discs.values()
        ]
        others = [shape for shape in self.obstacles if not isinstance(shape, Circle)]
        convex = stack_shapes(shape for shape in others if shape.convex)
        names = ["an obstacle"] if convex else []
        if self.bounds is not None:
            convex.append(partial(_walls, self.bounds))
            names.append("the world's bounds")
        if convex:
            fields.append(Field(" or ".join(names), tuple(convex), convex=True))
        if concave := stack_shapes(shape for shape in others if not shape.convex):
            fields.append(Field("an obstacle", tuple(concave)))
        return fields


_MASKS: WeakKeyDictionary[OccupancyMap, World] = WeakKeyDictionary()


def _masked(mask: OccupancyMap) -> World:
    """A mask's occupied cells as a world, which all the worlds that have this mask share."""
    if mask not in _MASKS:
        occupied = np.where(mask.cells == OCCUPIED, OCCUPIED, 0)
        grid = OccupancyMap(occupied, mask.resolution, mask.origin)
        _MASKS[mask] = World(map=grid, allow_unknown=True)
    return _MASKS[mask]


def _walls(bounds: Array, points: Array) -> Array:
    """The (N,) signed distances of (N, 2) points from the nearest side of `bounds`."""
    (left, right), (bottom, top) = bounds.tolist()
    x, y = points[:, 0], points[:, 1]
    nearest = np.minimum(np.minimum(x - left, right - x), np.minimum(y - bottom, top - y))
    return np.minimum(nearest, _FAR)


def _negated(distance: Distance, points: Array) -> Array:
    return -distance(points)
