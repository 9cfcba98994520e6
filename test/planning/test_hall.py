"""The shipped hall is wider than the laser's range, so a plan has to keep a wall in sight."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.arrays import largest_sigma


@pytest.fixture(scope="module")
def wide():
    return rr.load_scenario("hall")


@pytest.fixture(scope="module")
def plan(wide):
    return rr.Planner(wide).plan(first=True)


def test_the_plan_keeps_a_wall_in_range(wide, plan):
    assert wide.world.distance(plan.states[:, :2]).max() < wide.laser.max_range
    assert plan.collision_bound <= wide.collision_probability


def test_with_a_longer_range_it_drives_straight(wide):
    plan = rr.Planner(replace(wide, laser=replace(wide.laser, max_range=12))).plan(first=True)
    assert np.abs(plan.states[:, 1] - 6).max() < 0.5


def test_the_straight_route_is_told_what_it_risks(wide):
    careless = replace(wide, settings=rr.Settings(covariance="ignored"))
    plan = rr.Planner(careless).plan(first=True)
    assert np.abs(plan.states[:, 1] - 6).max() < 0.5
    assert plan.collision_bound > 0.5


def test_the_filter_does_as_well_as_planned(wide, plan):
    (run,) = rr.simulate(wide, plan, replan=False)
    assert run.reached
    assert not run.collisions
    live = largest_sigma(run.covariances[:, :2, :2])
    assert live.max() <= 1.05 * largest_sigma(plan.covariances[:, :2, :2]).max()
    assert (np.hypot(*(run.estimates - run.truth)[:, :2].T) < 4 * live).all()
