"""Our planner and OMPL's, taking turns on the same queries."""

from __future__ import annotations

import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from audit import Audit
from problems import Arena, Query
from tqdm import tqdm

from rrrt_ros import Plan, Planner, PlanningError
from rrrt_ros.arrays import Array

CHECKPOINTS = (0.03, 0.1, 0.3, 1.0)  # seconds
GIVE_UP = 5.0
OURS, PEERS = "R-RRT*", ("RRT", "SST")


@dataclass(frozen=True)
class Results:
    """One planner on Q queries. Without a plan, times and costs are infinite."""

    first_s: Array
    """(Q,)."""
    ratios: Array
    """Cost ÷ floor, (Q, 1 + checkpoints): of the first plan, then at each checkpoint."""


def build_driver(folder: Path) -> Path:
    """Compile the C++ driver against Debian's libompl-dev."""
    source, driver = Path(__file__).with_name("ompl_driver.cpp"), folder / "ompl_driver"
    includes = [f"-I{path}" for path in Path("/usr/include").glob("ompl-*")]
    command = ["g++", "-O3", "-std=c++17", *includes, "-I/usr/include/eigen3", str(source)]
    try:
        subprocess.run([*command, "-lompl", "-o", str(driver)], check=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit("cannot build the OMPL driver: apt install g++ libompl-dev libeigen3-dev")
    return driver


def race(arena: Arena, queries: list[Query], driver: Path, audit: Audit) -> dict[str, Results]:
    """Each planner's results. Our plans are kept for the `audit`."""
    rows: dict[str, list[list[float]]] = {name: [] for name in (OURS, *PEERS)}
    for query in tqdm(queries, arena.name, leave=False, disable=None):
        row, plans = _ours(arena, query)
        rows[OURS].append(row)
        for peer in PEERS:
            rows[peer].append(_peer(peer, arena, query, driver))
        audit.keep(arena.text(query), plans)
    floors = np.array([[query.floor] for query in queries])
    tables = {name: np.array(table) for name, table in rows.items()}
    return {
        name: Results(np.where(table[:, 1] < np.inf, table[:, 0], np.inf), table[:, 1:] / floors)
        for name, table in tables.items()
    }


def _ours(arena: Arena, query: Query) -> tuple[list[float], list[Plan]]:
    """A new planner for each query, so that it has nothing left over from another."""
    planner = Planner(arena.scenario, seed=query.seed)
    began = time.perf_counter()
    try:
        plans = [planner.plan(query.start, query.goal, time_limit=GIVE_UP, first=True)]
    except PlanningError:
        return [np.inf] * (2 + len(CHECKPOINTS)), []
    row = [time.perf_counter() - began, plans[0].cost]
    for checkpoint in CHECKPOINTS:
        if (left := checkpoint - (time.perf_counter() - began)) > 0:
            plans.append(planner.improve(time_limit=left))
        row.append(plans[-1].cost if row[0] <= checkpoint else np.inf)
    return row, list({plan.cost: plan for plan in plans}.values())


def _peer(name: str, arena: Arena, query: Query, driver: Path) -> list[float]:
    scenario, grid = arena.scenario, driver.with_name("grid")
    grid.write_bytes(arena.free.tobytes())
    system = scenario.system
    accel = system.input_bounds[0, 1] * (1 - scenario.control.reserve)
    world = (*arena.free.shape, *arena.corner, arena.resolution, system.dt, accel, system.max_speed)
    line = (name, query.seed, *query.start, *query.goal, arena.reach, GIVE_UP, *CHECKPOINTS)
    answer = subprocess.check_output(
        [driver, grid, *map(str, world)], input=" ".join(map(str, line)), text=True
    )
    return [float(word) for word in answer.split()]
