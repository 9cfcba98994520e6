"""Trips that replan collide no more often than asked, and not absurdly less often."""

from dataclasses import replace
from pathlib import Path

import pytest
from scipy import stats

import rrrt_ros as rr

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"


def drive(problem, count):
    plan = rr.Planner(problem).plan(iterations=400)
    assert plan.collision_bound <= problem.collision_probability
    runs = rr.simulate(problem, plan, count)
    hits = sum(bool(run.collisions) for run in runs)
    assert hits <= stats.binom.ppf(0.99, count, problem.collision_probability)
    assert all(run.reached for run in runs)
    return hits / count, sum(len(run.replans) for run in runs) / count


@pytest.mark.parametrize("probability", [0.2, 0.01])
@pytest.mark.parametrize("name", ["slalom", "doorway"])
def test_collisions_are_about_as_rare_as_asked(name, probability):
    scenario = rr.load_scenario(BENCHMARKS / f"{name}.yaml")
    rate, _ = drive(replace(scenario, collision_probability=probability), 150)
    assert probability < 0.2 or rate >= probability / 10


def test_replans_do_not_spend_the_budget_anew():
    doorway = rr.load_scenario(BENCHMARKS / "doorway.yaml")
    _, replans = drive(replace(doorway, collision_probability=0.2, epsilon=0.04), 30)
    assert replans > 0.8


def test_the_papers_corridors_can_be_had_at_five_per_cent():
    corridors = rr.load_scenario("corridors")
    drive(replace(corridors, collision_probability=0.05, measure=None, epsilon=None, margin=0), 100)


def test_a_generous_probability_still_finds_the_way_to_the_beacons():
    beacons = rr.load_scenario("beacons")
    problem = replace(beacons, collision_probability=0.2, measure=None, epsilon=None)
    plan = rr.Planner(problem).plan(first=True, iterations=600)
    assert problem.system.positions(plan.states)[:, 1].max() > 7
    assert plan.collision_bound <= 0.2
