"""The nonlinear differential drive, through a tight gap, against its collision probability."""

from dataclasses import replace
from pathlib import Path

import pytest
from scipy.stats import binom

import rrrt_ros as rr
from rrrt_ros.evaluation.consistency import nees, nis

RUNS, ASKED = 120, 0.05


@pytest.mark.parametrize("cheap", [False, True], ids=["good parts", "cheap parts"])
def test_trips_keep_their_probability_and_the_filter_is_consistent(cheap):
    problem = rr.load_scenario(Path(__file__).resolve().parents[2] / "benchmarks" / "gap.yaml")
    if cheap:
        system = replace(problem.system, lag=0.3, command_error=0.15)
        sensors = [rr.OdometrySensor(system, 0.08), problem.sensors[1]]
        walls = [rr.Box([3.5, y], [0.6, 1.625]) for y in (0.8125, 3.1875)]
        world = rr.World(problem.world.bounds, walls)
        problem = replace(problem, system=system, sensors=sensors, world=world)
    plan = rr.Planner(problem).plan(first=True)
    runs = rr.simulate(problem, plan, RUNS)
    assert plan.collision_bound <= problem.collision_probability == ASKED
    assert sum(bool(run.collisions) for run in runs) <= binom.ppf(0.99, RUNS, plan.collision_bound)
    assert all(run.reached for run in runs)
    assert 0.8 < nees(runs, axes=(0, 1, 2)).ratio < 1.1
    assert 0.9 < nis(problem, runs).ratio < 1.1
