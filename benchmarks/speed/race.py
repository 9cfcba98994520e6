"""Our planner and OMPL's, taking turns on the same queries."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from audit import Audit
from checkouts import Checkout
from peers import GIVE_UP, OURS, PEERS
from problems import Arena, Query
from tables import until
from tqdm import tqdm

from rrrt_ros import Plan, Planner, PlanningError, load_scenario
from rrrt_ros.arrays import Array

CHECKPOINTS = (0.03, 0.1, 0.3, 1.0)  # seconds
_FOLLOWED = 0.25  # of the queries, which go on to the checkpoints

_scenario = cache(load_scenario)


@dataclass(frozen=True)
class Results:
    """One planner on Q queries. Without a plan, times and costs are infinite."""

    first_s: Array
    """(Q,) CPU times."""
    ratios: Array
    """Cost ÷ floor, (Q, 1 + checkpoints): of the first plan, then at each checkpoint.

    It is NaN for a query that ended with its first plan.
    """

    @classmethod
    def of(cls, rows: list[list[float]], floors: Array) -> Results:
        """From each query's time to a first plan and its costs, and the (Q, 1) `floors`."""
        table = np.array([row + [np.nan] * (2 + len(CHECKPOINTS) - len(row)) for row in rows])
        return cls(np.where(table[:, 1] < np.inf, table[:, 0], np.inf), table[:, 1:] / floors)


def race(
    versions: list[Checkout], arena: Arena, queries: list[Query], driver: Path, audit: Audit
) -> dict[str, Results]:
    """Each planner's results. The plans of the last of `versions` are kept for the `audit`."""
    names = [*(f"{OURS}, {version.name}" for version in versions[:-1]), OURS]
    rows: dict[str, list[list[float]]] = {name: [] for name in (*names, *PEERS)}
    for index, query in enumerate(tqdm(queries, arena.name, leave=False, disable=None)):
        checkpoints = CHECKPOINTS if index < _FOLLOWED * len(queries) else ()
        for name, version in zip(names, versions, strict=True):
            later = checkpoints if name == OURS else ()
            row, plans = version.call(_ours, arena.path, query, later)
            rows[name].append(row)
        for peer in PEERS:
            rows[peer].append(_peer(peer, arena, query, driver, checkpoints))
        audit.keep(arena.text(query), [Plan.from_dict(plan) for plan in plans])
    floors = np.array([[query.floor] for query in queries])
    return {name: Results.of(table, floors) for name, table in rows.items()}


def _ours(path: Path, query: Query, checkpoints: Sequence[float]) -> tuple[list[float], list[dict]]:
    """A new planner for each query, so that it has nothing left over from another."""
    planner = Planner(_scenario(path), seed=query.seed)
    began = time.process_time()
    try:
        plans = [planner.plan(query.start, query.goal, time_limit=GIVE_UP, first=True)]
    except PlanningError:
        return [np.inf] * (2 + len(checkpoints)), []
    row = [time.process_time() - began, plans[0].cost]
    for checkpoint in checkpoints:
        plans.append(planner.improve(**until(began + checkpoint)))
        row.append(plans[-1].cost if row[0] <= checkpoint else np.inf)
    distinct = {plan.cost: replace(plan, collision_bound=None) for plan in plans}
    return row, [plan.to_dict() for plan in distinct.values()]


def _peer(
    name: str, arena: Arena, query: Query, driver: Path, checkpoints: Sequence[float]
) -> list[float]:
    scenario, grid = arena.scenario, driver.with_name("grid")
    grid.write_bytes(arena.free.tobytes())
    system = scenario.system
    accel = system.input_bounds[0, 1] * (1 - scenario.control.reserve)
    world = (*arena.free.shape, *arena.corner, arena.resolution, system.dt, accel, system.max_speed)
    line = (name, query.seed, *query.start, *query.goal, arena.reach, GIVE_UP, *checkpoints)
    answer = subprocess.check_output(
        [driver, grid, *map(str, world)], input=" ".join(map(str, line)), text=True
    )
    return [float(word) for word in answer.split()]
