"""Long ways, many beacons and small time steps. The work is counted in samples, never timed."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation.sensors import RangeSensor


@cache
def case(name):
    return rr.load_scenario(Path(__file__).parents[1] / "cases" / f"{name}.yaml")


@pytest.fixture(scope="module")
def maze():
    return rr.Planner(case("long_maze"))


def test_the_first_route_through_a_maze_gives_a_plan(maze, assert_sound):
    plan = maze.replan(None, rounds=1)
    assert plan.steps > 3000
    assert_sound(maze.problem, plan)


def test_the_default_budget_grows_with_the_way_and_a_stated_one_does_not(maze):
    far, near = maze.plan(), maze.plan(goal=(2.3, 2.3))
    assert near.stats.iterations == 1500
    assert far.stats.iterations > 2 * 1500
    assert maze.plan(iterations=1000).stats.iterations == 1000


def test_the_default_budget_usually_improves_a_long_way(maze):
    costs = [rr.Planner(case("long_maze"), seed).plan().cost for seed in range(3)]
    assert np.median(costs) < maze.plan(first=True).cost


def test_a_long_way_round_is_preferred_to_many_gaps_that_are_too_narrow(assert_sound):
    problem = replace(case("long_maze"), goal=rr.Goal((0.8, 5), 0.4))
    posts = [rr.Circle((x, 3), 0.15) for x in np.arange(0, 60, 1.0)]  # 0.7 m apart
    problem = replace(problem, world=rr.World([[0, 62], [0, 6]], posts))
    assert_sound(problem, rr.Planner(problem).replan(None, rounds=1))


def test_too_few_samples_are_blamed_on_the_length_of_the_way(maze):
    with pytest.raises(rr.NoPlanFound, match=r"about 5\d\d m long.*allow more samples") as failure:
        maze.plan(iterations=300)
    assert "epsilon" not in str(failure.value)


def test_a_way_of_too_many_steps_is_blamed_on_dt():
    problem = replace(case("long_maze"), system=rr.double_integrator(0.2, 1.5, 0.08, 2e-5))
    with pytest.raises(rr.NoPlanFound, match="over 30000 steps; raise dt"):
        rr.Planner(problem).plan()


def test_a_gap_that_the_ball_outgrows_is_blamed_on_epsilon():
    problem = replace(case("long_maze"), goal=rr.Goal((0.8, 5), 0.8))
    walls = [rr.Box((5, 2.5), (10, 0.2)), rr.Box((11.5, 2.5), (1, 0.2))]
    problem = replace(
        problem, world=rr.World([[0, 12], [0, 6]], walls), epsilon=rr.Growing(1e-4, 2, 0.1)
    )
    with pytest.raises(rr.NoPlanFound, match=r"m wide at \(10.5, 2.\d+\).*lower epsilon"):
        rr.Planner(problem).replan(None, rounds=2)


def test_the_first_route_among_ten_beacons_gives_a_plan(assert_sound):
    assert_sound(case("ten_beacons"), rr.Planner(case("ten_beacons")).replan(None, rounds=1))


def test_a_goal_that_no_beacon_reaches_is_given_up_early_and_blamed_on_the_sensors():
    problem = case("ten_beacons")
    far_off = [sensor for sensor in problem.sensors if sensor.beacon[1] < 15]
    with pytest.raises(rr.NoPlanFound, match=r"in 1200 samples.*too few sensors reach"):
        rr.Planner(replace(problem, sensors=far_off)).plan()


def test_a_missed_beacon_is_listened_to_again_in_the_second_round(scenario, assert_sound):
    problem = scenario("beacons")
    straight = rr.Planner(replace(problem, start=rr.Belief(problem.start.mean, 1e-4))).plan(
        first=True
    )
    assert_sound(problem, rr.Planner(problem).replan(problem.start, straight, rounds=2))


def test_a_replan_that_just_fails_on_the_goals_rim_goes_on_to_the_middle(scenario, assert_sound):
    problem = scenario("beacons")
    planner = rr.Planner(problem)
    plan = planner.plan()
    less_sure = rr.Belief(plan.states[-12], 1.2 * plan.covariances[-12])
    replan = planner.replan(less_sure, plan, rounds=1)
    assert_sound(problem, replan)
    assert problem.system.positions(replan.states[-1]) == pytest.approx(problem.goal.position)


def test_beacons_taken_together_give_what_they_give_one_by_one():
    class Apart(RangeSensor):
        """A subclass, which the planner must ask by itself."""

    problem = case("ten_beacons")

    def plan(kind):
        beacons = [
            kind(
                problem.system,
                each.beacon,
                0.01 + 0.001 * index,
                25 + index,
                rate=5 / (1 + index % 2),
            )
            for index, each in enumerate(problem.sensors)
        ]
        sensors = [*beacons, rr.position_sensor(problem.system, 0.1)]
        return rr.Planner(replace(problem, sensors=sensors)).plan(goal=(15, 15), first=True)

    together, apart = plan(RangeSensor), plan(Apart)
    assert together.covariances == pytest.approx(apart.covariances)
    assert together.epsilon == pytest.approx(apart.epsilon)


def test_the_cost_of_a_trip_does_not_depend_on_dt(assert_sound):
    costs = []
    for dt in 0.2, 0.05, 0.01, 0.002, 0.001:
        system = rr.double_integrator(dt, 1.5, 1.0, dt * np.array([1e-4, 1e-3, 1e-4, 1e-3]))
        problem = replace(case("tiny_dt"), system=system)
        plan = rr.Planner(problem).plan(first=True)
        costs.append(plan.cost)
        if dt == case("tiny_dt").system.dt:
            assert plan.steps * dt == pytest.approx(10.5, rel=0.05)
            assert_sound(problem, plan)
    assert max(costs) < 1.05 * min(costs)
