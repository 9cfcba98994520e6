"""Plans from a live estimate: rejoining the last plan, and leading out of the margin."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation import kalman
from rrrt_ros.planning.start import predict_start


def belief(x, vx, y, vy):
    return rr.Belief(np.array([x, vx, y, vy], float), 0.3 * np.eye(4))


def test_a_replan_rejoins_the_last_plan_even_where_another_way_is_shorter(scenario, assert_sound):
    problem = scenario("corridors")
    wide, planner = rr.Planner(problem).plan(first=True), rr.Planner(replace(problem, epsilon=0))
    start = rr.Belief(wide.states[3] + [1, 0, 2, 0], wide.covariances[3])
    kept, fresh = planner.replan(start, wide), planner.replan(start)
    assert np.array_equal(kept.states[0], start.mean)
    assert kept.states[:, 0].max() > 14 > fresh.states[:, 0].max()
    assert_sound(planner.problem, kept)


def test_a_plan_to_another_goal_is_not_reused(scenario, assert_sound):
    planner = rr.Planner(scenario("corridors"))
    assert_sound(planner.problem, planner.replan(None, planner.plan(goal=(-15, 0), first=True)))


@pytest.mark.parametrize(
    "start",
    [belief(-5, 0, 10.5, 0), belief(-5, 0, 7.5, 4), belief(-5, 0, 12.3, 0)],
    ids=["in the margin", "about to enter it", "in the obstacle"],
)
def test_the_plan_leads_out_and_says_when_the_guarantee_begins(scenario, assert_sound, start):
    planner = rr.Planner(scenario("corridors"))
    plan = planner.replan(start)
    assert 0 < plan.certified_from <= 5
    assert_sound(planner.problem, plan)
    distances = planner.problem.world.distance(plan.states[:, [0, 2]])
    assert distances.min() >= min(distances[0], 3)


def test_a_start_with_a_millimetre_to_spare_is_not_stuck(scenario, assert_sound):
    planner = rr.Planner(scenario("corridors"))
    steady = planner.plan(first=True).covariances[-1]
    y = -10 + planner.summary().gap / 2 + 0.001
    assert_sound(planner.problem, planner.replan(rr.Belief(np.array([0, 0, y, 0]), steady)))


def test_a_robot_over_its_speed_limit_slows_down_and_keeps_the_guarantee(scenario):
    plan = rr.Planner(scenario("corridors")).replan(belief(0, 9, 0, 0))
    assert plan.certified_from == 0
    assert np.hypot(plan.states[3:, 1], plan.states[3:, 3]).max() <= 4 + 1e-8


def test_no_lead_goes_through_a_wall(scenario):
    planner = rr.Planner(scenario("bugtrap"))
    with pytest.raises(rr.StartBlocked, match="too fast"):
        planner.replan(rr.Belief(np.array([4.3, 2.0, 3, 0]), 1e-4))
    plan = planner.replan(rr.Belief(np.array([4.38, 0, 3, 0]), 1e-4))  # the goal is just beyond
    assert plan.states[plan.certified_from, 0] < 4.38


def test_the_predicted_start_is_the_mean_and_scatter_of_real_runs(scenario):
    problem, rng = scenario("bugtrap"), np.random.default_rng(0)
    system, (sensor,) = problem.system, problem.sensors
    plan = rr.Planner(problem).plan(first=True)
    now = rr.Belief(plan.states[20] + [0.02, 0, 0, 0], plan.covariances[20])
    predicted = predict_start(problem, now, 3, plan, 20)

    truth = rng.multivariate_normal(now.mean, now.covariance, 20_000)
    for step in 20, 21, 22:
        applied = plan.inputs[step] - (now.mean - plan.states[step]) @ problem.gain.T
        noise = rng.multivariate_normal(np.zeros(4), system.process_noise, len(truth))
        truth = system.step(truth, applied) + noise
        reading = sensor.expected(truth) + rng.normal(0, 0.03, (len(truth), 2))
        now = kalman.update(kalman.predict(system, now, applied), sensor, reading)
    assert predicted.belief.mean == pytest.approx(now.mean.mean(axis=0), abs=1e-3)
    assert predicted.belief.covariance == pytest.approx(now.covariance)
    assert np.diag(predicted.deviation) == pytest.approx(now.mean.var(axis=0), rel=0.05)


def test_a_confidence_covers_the_deviation_that_built_up_while_planning(scenario):
    problem = replace(scenario("bugtrap"), epsilon=rr.Confidence(0.9))
    planner = rr.Planner(problem)
    assert planner.replan(problem.start).epsilon[0] == 0
    assert planner.replan(predict_start(problem, problem.start, 2)).epsilon[0] > 1e-4
