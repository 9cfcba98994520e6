"""The `world` block: walls, shapes and a map. And the `simulation` block: what they lack."""

from __future__ import annotations

import math
from functools import partial

from rrrt_ros.files.entry import Entry
from rrrt_ros.scenario.blocks import Block, build_chosen
from rrrt_ros.world.map_file import load_map
from rrrt_ros.world.occupancy import OccupancyMap
from rrrt_ros.world.shapes import Box, Circle, Polygon, Shape
from rrrt_ros.world.unmapped import Simulation
from rrrt_ros.world.world import World

MAX_SHAPES = 10_000
MAX_CORNERS = 1_000


def read_world(entry: Entry, grid: OccupancyMap | None = None) -> World:
    """The `world` block. `grid` takes the place of its map."""
    optional = {
        "bounds": _bounds,
        "obstacles": _shapes,
        "keep_in": _shapes,
        "map": _map if grid is None else lambda _: grid,
        "allow_unknown": Entry.flag,
        "keep_out": lambda entry: _map(entry) if entry.is_scalar else _shapes(entry),
    }
    return Block(partial(World, map=grid), optional=optional).build(entry)


def read_simulation(entry: Entry) -> Simulation:
    """The `simulation` block."""
    return Block(Simulation, optional={"unmapped": _shapes, "people": Entry.integer}).build(entry)


def _bounds(entry: Entry) -> list[list[float]]:
    walls = entry.read({}, {"x": _interval, "y": _interval})
    return [walls.get(axis, [-math.inf, math.inf]) for axis in "xy"]


def _interval(entry: Entry) -> list[float]:
    ends = [item.number() for item in entry.items()]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise entry.error(f"must be [low, high], with low below high{entry.comma_hint()}")
    return ends


def _shapes(entry: Entry) -> tuple[Shape, ...]:
    center = {"center": Entry.numbers}
    types: dict[str, Block[Shape]] = {
        "circle": Block(Circle, center | {"radius": Entry.number}),
        "box": Block(Box, center | {"size": Entry.numbers}, {"yaw": Entry.number}),
        "polygon": Block(Polygon, {"points": partial(Entry.numbers, limit=MAX_CORNERS)}),
    }
    return tuple(build_chosen(item, "type", types) for item in entry.items(MAX_SHAPES))


def _map(entry: Entry) -> OccupancyMap:
    path = entry.path()
    with entry.locating_errors():
        return load_map(path)
