"""The differential drive: first plans and replans in BARN's worlds, and Dynobench's problems."""

from __future__ import annotations

import importlib
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from tables import percentile, print_table

from rrrt_ros import Belief, Plan, Planner, PlanningError, Scenario, load_scenario, predict_start

_WORLDS = range(0, 300, 6)
_REPLANS = 4  # in each world
_PUBLISHED = {"bugtrap": 25.1, "kink": 17.7, "park": 5.8}  # s, of iDb-A*'s solutions
_TIME_LIMIT = 1.0  # s


def run(shared: Path, seeds: int, folder: Path) -> None:
    """Print the tables, from the worlds and problems in the folder `shared`."""
    head = "in BARN's worlds", "solved", "median (ms)", "95th percentile"
    print_table(head, _barn(shared, folder))
    head = "problem", "solved", "first plan (ms)", "longest duration (s)", "iDb-A* (s)", "ratio"
    print_table(head, (_dynobench(shared, name, min(seeds, 10)) for name in _PUBLISHED))


def barn_case(shared: Path, number: int, folder: Path) -> Path:
    """Write the scenario of a Jackal with pose fixes that knows every obstacle of a BARN world."""
    if (rig := str(shared / "rig")) not in sys.path:
        sys.path.insert(0, rig)
    course, path = importlib.import_module("courses").barn(number), folder / f"barn_{number}.yaml"
    content = course.scenario(laser=False) | {"start": {"position": [0, 0], "yaw": 0}}
    content["goal"]["position"] = course.goals[0][:2].tolist()
    path.write_text(json.dumps(content))
    return path


def _barn(shared: Path, folder: Path) -> list[tuple[object, ...]]:
    rng = np.random.default_rng(0)
    times: dict[str, list[float]] = {"`Planner()`": [], "first plan": [], "replan": []}
    for number in _WORLDS:
        scenario = load_scenario(barn_case(shared, number, folder))
        planner = _timed(times["`Planner()`"], Planner, scenario)
        plan = _timed(times["first plan"], planner.plan, first=True)
        for _ in range(_REPLANS if plan else 0):
            belief, step = _displaced(scenario, plan, rng)
            start = predict_start(scenario, belief, 1, plan, step)
            _timed(times["replan"], planner.replan, start, plan, time_limit=_TIME_LIMIT)
    return [
        (name, f"{np.isfinite(each).sum()}/{len(each)}", *(percentile(each, p) for p in (50, 95)))
        for name, each in times.items()
    ]


def _displaced(scenario: Scenario, plan: Plan, rng: np.random.Generator) -> tuple[Belief, int]:
    """An estimate just outside the ball, aside and askew, that does not yet touch anything."""
    while True:
        step, share = int(rng.integers(1, plan.steps)), rng.uniform()
        aside, askew = (
            1.1 * np.sqrt(plan.epsilon[step]) * rng.choice([-1, 1], 2) * (share, 1 - share)
        )
        yaw = plan.states[step, 2]
        shift = -aside * np.sin(yaw), aside * np.cos(yaw), askew / scenario.body.lever, 0, 0
        mean = plan.states[step] + shift
        if scenario.constraints.distances(mean[:3]).min() > scenario.clearance:
            return Belief(mean, plan.covariances[step]), step


def _dynobench(shared: Path, name: str, seeds: int) -> tuple[object, ...]:
    scenario = load_scenario(shared / "cases" / f"dynobench_{name}.yaml")
    found = (_timed([], Planner(scenario, s).plan, time_limit=_TIME_LIMIT) for s in range(seeds))
    plans = [plan for plan in found if plan]
    first = 1e3 * percentile([plan.stats.first_plan_s for plan in plans] or [np.inf], 50)
    longest = max((plan.steps * plan.dt for plan in plans), default=np.inf)
    published = _PUBLISHED[name]
    return name, f"{len(plans)}/{seeds}", first, longest, published, longest / published


def _timed(
    times: list[float], work: Callable, *args: object, **options: object
) -> Plan | Planner | None:
    """A call's result, or None if it finds no plan. Its CPU time, in ms, is added to `times`."""
    began = time.process_time()
    try:
        result = work(*args, **options)
    except PlanningError:
        times.append(np.inf)
        return None
    times.append(1e3 * (time.process_time() - began))
    return result
