"""What a collision probability costs in time: the first plan, against the same under CVaR."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from problems import Arena
from tables import percentile, print_table

from rrrt_ros import Planner, PlanningError

_PROBABILITY = 0.05
_TIME_LIMIT = 1.0  # s


def run(arenas: list[Arena], seeds: int) -> None:
    """Print the table."""
    head = "problem", "CVaR (ms)", f"collision probability of {_PROBABILITY:g} (ms)", "ratio"
    print_table(head, (_row(arena, seeds) for arena in arenas))


def _row(arena: Arena, seeds: int) -> tuple[object, ...]:
    """Medians. The two take turns, each on a new planner, and ε follows from the probability."""
    stated = replace(arena.scenario, collision_probability=_PROBABILITY, measure=None, epsilon=None)
    times = [
        [_first_plan(Planner(problem, seed)) for problem in (arena.scenario, stated)]
        for seed in range(seeds)
    ]
    measure, probability = (1e3 * percentile(each, 50) for each in zip(*times, strict=True))
    return arena.name, measure, probability, probability / measure


def _first_plan(planner: Planner) -> float:
    """The CPU time, in s; infinite if there is no plan within the limit."""
    began = time.process_time()
    try:
        planner.plan(first=True, time_limit=_TIME_LIMIT)
    except PlanningError:
        return math.inf
    return time.process_time() - began
