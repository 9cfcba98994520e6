"""What a caller of the planner can rely on."""

import itertools
import json
import weakref
from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr

GAPS = {0: 0, 0.5: -11, 3.5: 18, 5.5: 18}  # epsilon, and the x of the gap that it fits


@pytest.mark.parametrize("epsilon", GAPS)
def test_a_larger_ball_takes_a_wider_gap(scenario, assert_sound, epsilon):
    problem = replace(scenario("corridors"), epsilon=epsilon)
    for seed in range(3):
        plan = rr.Planner(problem, seed).plan(iterations=500)
        x, y = problem.system.positions(plan.states).T
        assert x[np.abs(y - 15).argmin()] == pytest.approx(GAPS[epsilon], abs=3)
        assert not plan.states[-1, [1, 3]].any()
        assert_sound(problem, plan)


def test_the_boat_goes_north_to_stay_in_radio_range(scenario, assert_sound):
    plan = rr.Planner(scenario("radio")).plan(iterations=400)
    assert plan.states[:, 1].max() > 34
    assert_sound(scenario("radio"), plan)


def test_the_robot_listens_to_beacons_before_the_door(scenario, assert_sound):
    problem = scenario("beacons")
    plan = rr.Planner(problem).plan(first=True)
    before_door = plan.states[plan.states[:, 0] < 15]
    assert sum(beacon.sees(before_door).any() for beacon in problem.sensors) >= 2
    assert_sound(problem, plan)


@pytest.mark.parametrize(
    "change",
    [
        {"measure": rr.VaR(0.99), "epsilon": 0.5},
        {"measure": rr.Expectation()},
        {"measure": rr.MeanVariance(2)},
        {"epsilon": rr.Growing(1, max=5.5)},
        {"epsilon": rr.Growing(0.01, power=2, max=3.5), "ball": "state"},
        {"cost": rr.Cost(0, 0, 1)},
        {"control": rr.Control("none", reserve=0)},
    ],
    ids=str,
)
def test_each_measure_schedule_and_cost(scenario, assert_sound, change):
    problem = replace(scenario("corridors"), **change)
    assert_sound(problem, rr.Planner(problem).plan(iterations=300))


@pytest.mark.parametrize("yaw", [0.0, 0.3, -0.7])
def test_a_gap_with_a_centimetre_to_spare_is_found(scenario, assert_sound, yaw):
    problem = scenario("bugtrap")
    half = rr.Planner(problem).summary().gap / 2 + 0.01
    along = np.array([np.sin(-yaw), np.cos(yaw)])
    walls = [rr.Box((3.07, 2.2) + side * (half + 5) * along, (0.4, 10), yaw) for side in (-1, 1)]
    problem = replace(problem, world=replace(problem.world, obstacles=walls))
    assert_sound(problem, rr.Planner(problem).plan(start=(0.5, 3), first=True))


def test_the_same_seed_and_iterations_give_the_same_plan(scenario):
    planner = rr.Planner(scenario("bugtrap"), seed=3)
    first = planner.plan(iterations=400)
    planner.plan(goal=(1, 1), iterations=300)
    again, other = (
        planner.plan(iterations=400),
        rr.Planner(scenario("bugtrap"), 4).plan(iterations=400),
    )
    assert np.array_equal(first.states, again.states)
    assert first.cost != other.cost
    assert first.stats.iterations == 400


def test_improve_grows_the_same_tree(scenario):
    planner = rr.Planner(scenario("bugtrap"))
    with pytest.raises(rr.PlanningError, match="call plan first"):
        planner.improve()
    first, later = planner.plan(first=True), planner.improve(iterations=700)
    assert later.cost < first.cost <= 1.3 * 28.4  # the cost floor
    assert later.stats.iterations == first.stats.iterations + 700
    assert later.stats.first_plan_s == first.stats.first_plan_s
    assert 100 < len(planner.tree_edges(limit=300)) <= 300


def test_a_search_can_be_stopped_at_any_moment_and_go_on(scenario, assert_sound):
    planner = rr.Planner(scenario("corridors"))
    planner.plan(first=True)
    for checks in range(1, 30):
        calls = itertools.count()
        plan = planner.improve(iterations=10**6, stop=lambda c=calls, n=checks: next(c) >= n)
    assert_sound(scenario("corridors"), plan)


def test_an_old_tree_is_freed_without_waiting_for_the_garbage_collector(scenario):
    planner = rr.Planner(scenario("corridors"))
    planner.plan(iterations=200)
    tree = weakref.ref(planner._search.tree)
    planner.plan(first=True)
    assert tree() is None


def test_a_start_in_the_goal_needs_no_step(scenario):
    plan = rr.Planner(scenario("corridors")).plan(start=(0, 30))
    assert (plan.steps, plan.cost) == (0, 0)


def test_without_stop_the_robot_arrives_at_speed(scenario):
    plan = rr.Planner(scenario("corridors")).plan(goal=rr.Goal((0, 30), 4, stop=False), first=True)
    assert np.hypot(*plan.states[-1, [1, 3]]) > 2


def test_an_open_world_has_no_edge(scenario, assert_sound):
    far = replace(scenario("corridors"), world=rr.World(obstacles=[rr.Circle((0, 15), 3)]))
    plan = rr.Planner(far).plan(goal=(-300, 400), first=True)
    assert_sound(replace(far, goal=rr.Goal((-300, 400), 4)), plan)


def test_a_stage_cost_is_driven_round(scenario, assert_sound):
    def mud(states):
        return 20.0 * (np.hypot(states[:, 0], states[:, 2] - 15) < 6)

    problem = replace(scenario("corridors"), world=rr.World(), cost=rr.Cost(stage=mud))
    plan = rr.Planner(problem).plan()
    assert not mud(plan.states).any()
    assert_sound(problem, plan)


def test_an_own_constraint_is_kept(scenario, assert_sound):
    ellipse = rr.Constraint(lambda p: np.hypot(p[:, 0], 3 * (p[:, 1] - 15)) - 9, lipschitz=3)
    problem = replace(scenario("corridors"), world=rr.World(constraints=[ellipse]), epsilon=0.5)
    plan = rr.Planner(problem).plan(iterations=300)
    assert np.abs(plan.states[:, 0]).max() > 9
    assert_sound(problem, plan)


def test_the_unconditional_covariance_grows_and_the_ignored_one_is_zero(scenario, assert_sound):
    problem = replace(scenario("radio"), goal=rr.Goal((20, 40), 6))
    filtered, unconditional, ignored = (
        rr.Planner(replace(problem, settings=rr.Settings(covariance=kind))).plan(first=True)
        for kind in ("filtered", "unconditional", "ignored")
    )
    assert unconditional.covariances[-1, 0, 0] == pytest.approx(0.25 + 0.04 * unconditional.steps)
    assert filtered.covariances[-1, 0, 0] < 0.25
    assert not ignored.covariances.any()
    assert_sound(problem, unconditional)


def test_a_slow_sensor_is_planned_for_as_if_its_reading_were_always_oldest(scenario):
    problem = scenario("bugtrap")
    slow = replace(problem, sensors=[rr.position_sensor(problem.system, 0.0009, rate=2)])
    variances = rr.Planner(slow).plan(first=True).covariances[-10:, 0, 0]
    assert variances == pytest.approx(variances[0])
    assert variances[0] > 2 * rr.Planner(problem).summary().sigma ** 2


def test_a_plan_holds_until_something_is_in_its_way(scenario):
    problem = scenario("corridors")
    plan = rr.Planner(problem).plan(first=True)
    between = problem.system.positions(plan.states[6:8]).mean(axis=0)
    blocked = rr.Planner(replace(problem, world=rr.World(obstacles=[rr.Circle(between, 0.01)])))
    assert rr.Planner(problem).holds(plan)
    assert not blocked.holds(plan)
    assert blocked.holds(plan, from_step=12)


def test_a_plan_survives_its_file(scenario):
    plan = rr.Planner(scenario("radio")).plan(first=True)
    assert rr.Plan.from_dict(json.loads(json.dumps(plan.to_dict()))).to_dict() == plan.to_dict()
    with pytest.raises(rr.InputError, match="inputs must be"):
        rr.Plan.from_dict(plan.to_dict() | {"inputs": [[0, 0]]})
