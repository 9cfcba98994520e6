"""Time and memory at ten times the size of a job; a large map; and a long run."""

from __future__ import annotations

import gc
import itertools
import math
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from checkouts import Checkout
from hard import CASES, PATIENCE
from response import displaced
from scipy import ndimage
from tables import cpu_seconds, peak_megabytes, print_table, until

from rrrt_ros import (
    Box,
    Circle,
    Localizer,
    OccupancyMap,
    Planner,
    PlanningError,
    Polygon,
    RangeSensor,
    Scenario,
    World,
    load_scenario,
)
from rrrt_ros.arrays import Array, norm, path_length, rotation
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.perception.surroundings import Surroundings

_SIDE = 40.0  # metres
_SQUARE = np.array([[0, _SIDE]] * 2)
_ENOUGH = 1.0  # s, after which a measurement is not repeated

Work = Callable[[], object]


def run(versions: list[Checkout]) -> None:
    """Print the tables, for the bug trap's robot."""
    robot = load_scenario("bugtrap")
    head = "ten times the", "from", "version", "time (ms)", "× 10", "ratio"
    print_table((*head, "peak memory (MB)", "× 10", "ratio"), _tenfold(versions))
    head = "2000 × 2000 cells: ready (ms)", "one distance transform (ms)", "peak memory (MB)"
    print_table(head, [_large_map(robot)])
    print_table(("replans", "memory held (kB)"), _long_run(robot))


def _tenfold(versions: list[Checkout]) -> Iterator[tuple[object, ...]]:
    maze = load_scenario(CASES / "long_maze.yaml")
    way = maze.system.positions(Planner(maze).plan(first=True).states)
    for name, first, job, sizes in (
        ("samples", "3,000", _samples, (3000, 30_000)),
        ("obstacles", "100", _obstacles, (100, 1000)),
        ("polygon's corners", "100", _corners, (100, 1000)),
        ("beacons", "10", _beacons, (10, 100)),
        ("route's length", f"{path_length(way) / 10:.0f} m", _route, way[[len(way) // 10, -1]]),
        ("beams", "360", _beams, (360, 3600)),
        ("map cells", "400,000", _cells, (632, 2000)),
        ("map cells, of which 16 change", "400,000", _revision, (632, 2000)),
    ):
        for version in versions:
            times, peaks = zip(*(version.call(_measure, job, size) for size in sizes), strict=True)
            ratios = times[1] / times[0], peaks[1] / peaks[0]
            yield name, first, version.name, *times, ratios[0], *peaks, ratios[1]


def _measure(job: Callable[..., Work], size: object) -> tuple[float, float]:
    """The least time, in ms, of up to five, and the peak memory; infinite without a plan."""
    work, times = job(size), []
    try:
        while len(times) < 5 and sum(times) < _ENOUGH:
            times.append(cpu_seconds(work))
        return 1e3 * min(times), peak_megabytes(work)
    except PlanningError:
        return math.inf, math.inf


def _samples(count: int) -> Work:
    return partial(Planner(load_scenario("bugtrap")).plan, iterations=count)


def _obstacles(count: int) -> Work:
    """`Planner()` and a default plan."""
    robot, world = load_scenario("bugtrap"), _scatter(count)
    return lambda: Planner(_across(robot, replace(world))).plan()


def _corners(count: int) -> Work:
    """`Planner()` and a first plan round a polygon with a wavy outline."""
    robot, turns = load_scenario("bugtrap"), np.linspace(0, 2 * np.pi, count, endpoint=False)
    points = _SIDE / 2 + ((10 + np.sin(7 * turns)) * [np.cos(turns), np.sin(turns)]).T
    return lambda: Planner(_across(robot, World(_SQUARE, [Polygon(points)]))).plan(first=True)


def _beacons(count: int) -> Work:
    """`Planner()` and a first plan, with the beacons on a ring about the middle."""
    scenario = load_scenario(CASES / "ten_beacons.yaml")
    ring = [_SIDE / 2 + 15 * rotation(2 * math.pi * i / count)[0] for i in range(count)]
    sensors = [RangeSensor(scenario.system, place, 0.01, 25) for place in ring]
    scenario = replace(scenario, sensors=sensors)
    return lambda: Planner(scenario).plan(first=True, **until(time.process_time() + PATIENCE))


def _route(goal: Array) -> Work:
    """A first plan in the maze."""
    return partial(Planner(load_scenario(CASES / "long_maze.yaml")).plan, goal=goal, first=True)


def _beams(count: int) -> Work:
    """One scan, which is matched to the map and added to the obstacle layer."""
    robot, pose = load_scenario("clutter"), np.zeros(3)
    laser, room = robot.laser, robot.true_world
    angles, ranges = np.linspace(-0.5, 0.5, count) * laser.field_of_view, np.zeros(count)
    for _ in range(100):  # each beam advances by the free distance around its end
        ends = laser.mount[:2] + (ranges * [np.cos(angles), np.sin(angles)]).T
        ranges = np.minimum(ranges + room.distance(ends), 2 * laser.max_range)
    ranges += np.random.default_rng(0).normal(0, laser.sigma, count)
    localizer, reader = Localizer(replace(robot, world=room)), ScanReader(laser, robot.body)
    localizer.reset(pose)
    surroundings = Surroundings(robot.system, laser, robot.body, robot.world)

    def take() -> None:
        assert localizer.update(pose, ranges, angles) is not None
        surroundings.add(reader.read(ranges, angles), pose)

    return take


def _cells(count: int) -> Work:
    """`Planner()` and a first plan on a map of `count` × `count` cells."""
    robot = load_scenario("bugtrap")
    return lambda: Planner(_across(robot, World(map=_hall(count, _SIDE)))).plan(first=True)


def _revision(count: int) -> Work:
    """A planner takes a map of 5 cm cells again, with a new obstacle each time."""
    robot, grid = load_scenario("bugtrap"), _hall(count, 0.05 * count)
    planner, columns = Planner(_on_a_large_map(robot, grid)), itertools.count(100, 8)

    def revise() -> None:
        nonlocal grid
        cells, column = grid.cells.copy(), next(columns)
        cells[100:104, column : column + 4] = 100
        newer = OccupancyMap(cells, grid.resolution)
        if hasattr(planner, "set_world"):
            grid = grid.revised(newer)
            planner.set_world(World(map=grid))
        else:  # a baseline that prepares everything anew
            Planner(_on_a_large_map(robot, newer))

    return revise


def _on_a_large_map(robot: Scenario, grid: OccupancyMap) -> Scenario:
    """With a body 0.5 m wide."""
    return replace(_across(robot, World(map=grid)), robot_radius=0.25, epsilon=0.0625)


def _large_map(robot: Scenario) -> tuple[float, float, float]:
    """5 cm cells."""
    grid = _hall(2000, 100.0)

    def prepare() -> Planner:
        return Planner(_on_a_large_map(robot, grid))

    ready = min(cpu_seconds(prepare) for _ in range(3))
    transform = min(cpu_seconds(ndimage.distance_transform_edt, grid.cells == 0) for _ in range(3))
    return 1e3 * ready, 1e3 * transform, peak_megabytes(prepare)


def _long_run(robot: Scenario) -> Iterator[tuple[int, float]]:
    planner, rng = Planner(robot), np.random.default_rng(0)
    plan = planner.plan()
    first = displaced(robot, plan, rng)
    tracemalloc.start()
    for count in range(1, 1001):
        reported = count % 250 == 0
        planner.replan(first if reported else displaced(robot, plan, rng), plan)
        if reported:  # always with the same tree in memory
            gc.collect()
            yield count, tracemalloc.get_traced_memory()[0] / 1e3
    tracemalloc.stop()


def _across(robot: Scenario, world: World) -> Scenario:
    start = replace(robot.start, mean=robot.system.at_rest([1.0, 1.0]))
    goal = replace(robot.goal, position=np.full(2, _SIDE - 1), radius=0.6)
    return replace(robot, world=world, start=start, goal=goal)


def _scatter(count: int) -> World:
    """Small discs and boxes all over a walled square, but for two corners."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(0, _SIDE, (2 * count, 2))
    centres = centres[np.minimum(norm(centres - 1), norm(centres + 1 - _SIDE)) > 2][:count]
    discs = [Circle(centre, rng.uniform(0.1, 0.2)) for centre in centres[::2]]
    boxes = [Box(centre, (0.4, 0.2), rng.uniform(0, np.pi)) for centre in centres[1::2]]
    return World(_SQUARE, [*discs, *boxes])


def _hall(cells: int, side: float) -> OccupancyMap:
    """A square hall, with a pillar 1 m thick every 5 m."""
    pillar = np.abs(np.arange(cells) * side / cells % 5 - 2.5) < 0.5
    return OccupancyMap(np.outer(pillar, pillar).astype(np.int8) * 100, side / cells)
