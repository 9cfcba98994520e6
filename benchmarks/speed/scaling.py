"""Time and memory at ten times the nodes, obstacles and cells; a large map; and a long run."""

from __future__ import annotations

import gc
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from response import displaced
from scipy import ndimage
from tables import peak_megabytes, print_table, seconds

from rrrt_ros import Box, Circle, OccupancyMap, Planner, Scenario, World
from rrrt_ros.arrays import norm

_SIDE = 40.0  # metres


def run(robot: Scenario) -> None:
    """Print the tables, for the robot of the given scenario."""
    head = (
        "ten times the",
        "from",
        "time (ms)",
        "× 10",
        "ratio",
        "peak memory (MB)",
        "× 10",
        "ratio",
    )
    print_table(head, _tenfold(robot))
    head = "2000 × 2000 cells: ready (ms)", "one distance transform (ms)", "peak memory (MB)"
    print_table(head, [_large_map(robot)])
    print_table(("replans", "memory held (kB)"), _long_run(robot))


def _tenfold(robot: Scenario) -> Iterator[tuple[object, ...]]:
    """Obstacles and cells count both preparing the world and a plan of 1500 samples."""

    def nodes(count: int) -> Callable[[], object]:
        return partial(Planner(robot).plan, iterations=count)

    def obstacles(count: int) -> Callable[[], object]:
        world = _scatter(count)
        return lambda: Planner(_across(robot, replace(world))).plan()

    def cells(count: int) -> Callable[[], object]:
        grid = _hall(round(count**0.5), _SIDE)
        return lambda: Planner(_across(robot, World(map=grid))).plan()

    for name, job, size in (
        ("samples", nodes, 5000),
        ("obstacles", obstacles, 100),
        ("cells", cells, 10**6),
    ):
        jobs = job(size), job(10 * size)
        times = [1e3 * min(seconds(work) for _ in range(3)) for work in jobs]
        peaks = [peak_megabytes(work) for work in jobs]
        yield name, f"{size:,}", *times, times[1] / times[0], *peaks, peaks[1] / peaks[0]


def _large_map(robot: Scenario) -> tuple[float, float, float]:
    """5 cm cells, and a robot 0.5 m wide."""
    grid = _hall(2000, 100.0)

    def prepare() -> Planner:
        return Planner(replace(_across(robot, World(map=grid)), robot_radius=0.25, epsilon=0.0625))

    ready = min(seconds(prepare) for _ in range(3))
    transform = min(seconds(ndimage.distance_transform_edt, grid.cells == 0) for _ in range(3))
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
    return World(np.array([[0, _SIDE]] * 2), [*discs, *boxes])


def _hall(cells: int, side: float) -> OccupancyMap:
    """A square hall, with a pillar 1 m thick every 5 m."""
    pillar = np.abs(np.arange(cells) * side / cells % 5 - 2.5) < 0.5
    return OccupancyMap(np.outer(pillar, pillar).astype(np.int8) * 100, side / cells)
