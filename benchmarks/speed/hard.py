"""Problems that are hard in one way each: a long maze, many beacons, a tiny time step."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from checkouts import Checkout
from response import displaced
from tables import percentile, print_table

from rrrt_ros import Planner, PlanningError, Scenario, double_integrator, load_scenario

CASES = Path(__file__).parents[2] / "test" / "cases"
_STEPS = (0.2, 0.05, 0.01, 0.002)  # s
_REPLANS = 100
PATIENCE = 10.0  # s, after which a search that has not given up is stopped


def run(versions: list[Checkout]) -> None:
    """Print the tables."""
    names = [version.name for version in versions]

    def row(name: str, *call: object) -> tuple[object, ...]:
        return name, *(version.call(*call) for version in versions)

    rows = (
        ("long maze: first plan", _first_plan, "long_maze"),
        ("long maze: default budget", _first_plan, "long_maze", False),
        ("ten beacons: first plan", _first_plan, "ten_beacons"),
        ("four beacons, none near the goal: gives up", _refusal),
        ("`beacons`: first plan", _first_plan, "beacons"),
        ("`beacons`: replan, 95th percentile", _replans, "beacons"),
        ("tiny dt: first plan", _first_plan, "tiny_dt"),
    )
    print_table(("CPU time (ms)", *names), (row(*each) for each in rows))
    print_table(("dt (s)", *names), (row(f"{dt:g}", _trip, dt) for dt in _STEPS))


def _load(name: str) -> Scenario:
    path = CASES / f"{name}.yaml"
    return load_scenario(path if path.exists() else name)


def _first_plan(name: str, first: bool = True) -> float:
    """The median of three times, in ms, with `Planner()`; infinite without a plan."""
    times = []
    for seed in range(3):
        scenario, began = _load(name), time.process_time()
        try:
            Planner(scenario, seed).plan(first=first)
        except PlanningError:
            return math.inf
        times.append(1e3 * (time.process_time() - began))
    return percentile(times, 50)


def _refusal() -> float | str:
    """The time, in ms, in which the default budget runs out for a goal that has no plan."""
    scenario, began = _load("ten_beacons"), time.process_time()
    far_off = [sensor for sensor in scenario.sensors if sensor.beacon[1] < 14]
    try:
        planner = Planner(replace(scenario, sensors=far_off))
        planner.plan(stop=lambda: time.process_time() - began > PATIENCE)
    except PlanningError:
        took = time.process_time() - began
        return 1e3 * took if took < PATIENCE else f"over {1e3 * PATIENCE:.0f}"
    raise AssertionError("a goal was reached without a beacon")


def _replans(name: str) -> float:
    """The 95th percentile, in ms, of replans from just outside the ball, on five seeds' plans."""
    scenario, rng, times = _load(name), np.random.default_rng(0), []
    for seed in range(5):
        planner = Planner(scenario, seed)
        plan = planner.plan()
        for _ in range(_REPLANS // 5):
            start, began = displaced(scenario, plan, rng), time.process_time()
            planner.replan(start, plan)
            times.append(1e3 * (time.process_time() - began))
    return percentile(times, 95)


def _trip(dt: float) -> str:
    """The default plan of the tiny-dt case at another step, with the same noise per second."""
    scenario = _load("tiny_dt")
    old = scenario.system
    noise = old.process_noise * dt / old.dt
    system = double_integrator(dt, old.input_bounds[0, 1], old.max_speed, noise)
    plan = Planner(replace(scenario, system=system)).plan()
    return f"{plan.steps * dt:.1f} s, cost {plan.cost:.1f}"
