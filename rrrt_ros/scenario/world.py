"""The `world` block: walls, shapes and a map."""

from __future__ import annotations

import math

from rrrt_ros.files.fields import Field
from rrrt_ros.scenario.blocks import Block, build_chosen
from rrrt_ros.world.map_file import load_map
from rrrt_ros.world.occupancy import OccupancyMap
from rrrt_ros.world.shapes import Box, Circle, Polygon
from rrrt_ros.world.world import World

MAX_SHAPES = 10_000
MAX_CORNERS = 1_000


def read_world(field: Field) -> World:
    """Everything that the robot must keep clear of."""
    optional = {
        "bounds": _bounds,
        "obstacles": _shapes,
        "keep_in": _shapes,
        "map": _map,
        "allow_unknown": Field.flag,
    }
    return Block(World, optional=optional).build(field)


def _bounds(field: Field) -> list[list[float]]:
    walls = field.read({}, {"x": _interval, "y": _interval})
    return [walls.get(axis, [-math.inf, math.inf]) for axis in "xy"]


def _interval(field: Field) -> list[float]:
    ends = [item.number() for item in field.items()]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise field.error(f"must be [low, high], with low below high{field.comma_hint()}")
    return ends


def _shapes(field: Field) -> tuple[Circle | Polygon, ...]:
    center = {"center": Field.numbers}
    types: dict[str, Block[Circle | Polygon]] = {
        "circle": Block(Circle, center | {"radius": Field.number}),
        "box": Block(Box, center | {"size": Field.numbers}, {"yaw": Field.number}),
        "polygon": Block(Polygon, {"points": _corners}),
    }
    return tuple(build_chosen(item, "type", types) for item in field.items(MAX_SHAPES))


def _corners(field: Field) -> list[object]:
    return [item.numbers() for item in field.items(MAX_CORNERS)]


def _map(field: Field) -> OccupancyMap:
    path = field.path()
    with field.blamed():
        return load_map(path)
