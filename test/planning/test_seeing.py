"""A planner whose world changes with every scan."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.planning.guide.lattice import Lattice
from rrrt_ros.planning.relative import pose_error
from rrrt_ros.world.seen import SeenObstacles


@pytest.fixture(scope="module")
def problem():
    return rr.load_scenario("clutter")


def wall_with_gap(centre, width=0.8):
    y = np.arange(-4, 4, 0.04)
    y = y[np.abs(y - centre) > width / 2]
    return SeenObstacles(np.c_[np.full(len(y), 3.0), y], radius=0.01)


def crossing(plan):
    return plan.states[np.abs(plan.states[:, 0] - 3).argmin(), 1]


def test_each_snapshot_replaces_the_last_and_no_lattice_is_built(problem, monkeypatch):
    planner = rr.Planner(problem)
    planner.see(wall_with_gap(1.0))
    first = planner.plan(first=True)
    monkeypatch.delattr(Lattice, "_join")
    planner.see(wall_with_gap(-1.0))
    assert not planner.holds(first)
    second = planner.replan(None, first)
    assert [crossing(first), crossing(second)] == pytest.approx([1, -1], abs=0.2)
    assert 0 < second.collision_bound <= 0.01
    assert planner.holds(second)


@pytest.mark.parametrize("ahead", [2.5, 5.0])
@pytest.mark.parametrize("aside", [0.0, 0.2, 0.5])
def test_a_replan_does_not_crawl_round_what_blocks_the_old_plan(problem, ahead, aside):
    problem = replace(problem, goal=rr.Goal((12, 0), 0.4))
    old = rr.Planner(problem).plan(first=True)
    start = rr.Belief(old.states[20], old.covariances[20])
    box = rr.Box(np.add(start.mean[:2], (ahead, aside)), (1, 1))
    planner = rr.Planner(replace(problem, world=rr.World(obstacles=[box])))
    assert planner.replan(start, old).steps < 1.15 * planner.replan(start).steps


def test_a_robot_that_has_drifted_far_still_passes_a_gap_that_it_sees(problem):
    planner = rr.Planner(problem)
    planner.see(wall_with_gap(0.0, width=0.7))
    plan = planner.replan(rr.Belief(np.zeros(5), np.diag([4, 4, 0.25, 0, 0])))
    assert abs(crossing(plan)) < 0.1


def test_but_it_keeps_its_whole_error_from_a_keep_out(problem):
    keep_out = rr.Circle([4.5, 0.1], 0.5)
    problem = replace(problem, world=rr.World(keep_out=[keep_out]))
    start = rr.Belief(np.zeros(5), np.diag([0.09, 0.09, 0, 0, 0]))
    planner = rr.Planner(problem)
    planner.see(SeenObstacles(pose_error=pose_error(problem, start)))
    assert keep_out.distance(planner.replan(start).states[:, :2]).min() > 0.2 + 3.5 * 0.3


def test_a_narrowed_lattice_has_the_routes_of_one_that_is_built_anew():
    region, margin = np.array([[0.0, 8], [0, 6]]), 0.3
    old, new = rr.Box([2, 2], [0.3, 4]), SeenObstacles(wall_with_gap(1.0).points + np.array([2, 3]))

    def lattice(distance):
        return Lattice(region, margin, lambda p: distance(p) - margin, lambda p: np.ones(len(p)))

    prepared = lattice(old.distance)
    before, narrowed = prepared.graph().toarray(), copy(prepared)
    near = narrowed.cells_near(new.points, margin + 0.75 * narrowed.spacing)
    narrowed.narrow(lambda: near, lambda points: new.field(points) - margin)
    whole = lattice(lambda points: np.minimum(old.distance(points), new.field(points)))
    start, goal = prepared.cells(np.array([[0.5, 0.5], [7.5, 0.5]]))
    costs = [each.routes(each.graph(), goal).cost[start] for each in (narrowed, whole, prepared)]
    assert costs[0] == pytest.approx(costs[1], rel=0.02)
    assert costs[0] > costs[2]
    assert np.array_equal(prepared.graph().toarray(), before)


def test_a_planner_without_a_laser_cannot_see(hall):
    with pytest.raises(rr.InputError, match="laser"):
        rr.Planner(hall).see(SeenObstacles())
