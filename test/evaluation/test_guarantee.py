"""Seeded experiments on the closed loop: calibration, filter consistency and measured risk."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.evaluation.closed_loop import simulate
from rrrt_ros.evaluation.consistency import nees, nis, risk_slack
from rrrt_ros.evaluation.monte_carlo import evaluate


def runs_of(problem, count):
    return simulate(problem, rr.Planner(problem).plan(iterations=300), count, replan=False)


def assert_calibrated(problem, level):
    problem = replace(problem, settings=replace(problem.settings, iterations=300))
    (result,) = evaluate(problem, 2000, epsilons=[rr.Confidence(level)], replan=False).results
    assert result.failure is None
    assert result.rate("stayed_in_ball").high >= level


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
def test_confidence_is_calibrated_on_depot(shared, level):
    assert_calibrated(rr.load_scenario(shared / "scenarios" / "depot.yaml"), level)


@pytest.mark.parametrize(("ball", "rate"), [("position", None), ("state", None), ("position", 2)])
def test_confidence_is_calibrated(hall, ball, rate):
    sensors = [rr.position_sensor(hall.system, 0.0064, rate=rate)]
    goal = rr.Goal(hall.goal.position, 1.2)
    assert_calibrated(replace(hall, ball=ball, sensors=sensors, goal=goal), 0.9)


def test_confidence_allows_for_a_beacon_that_is_heard_sooner_than_planned():
    beacons = rr.load_scenario("beacons")
    problem = replace(beacons, epsilon=rr.Confidence(0.8), goal=rr.Goal(beacons.goal.position, 2.0))
    runs = simulate(problem, rr.Planner(problem).plan(first=True), 200, replan=False)
    assert np.mean([run.left_ball is None for run in runs]) >= 0.8


@pytest.mark.parametrize("name", ["corridors", "radio", "office"])
def test_the_filter_is_consistent(name):
    scenario = rr.load_scenario(name)
    runs = runs_of(scenario, 400)
    for statistic in nees(runs), nis(scenario, runs):
        assert statistic.ratio == pytest.approx(1, abs=0.05)
        assert statistic.share_within(0.99) >= 0.9


def test_the_extended_filter_is_consistent_far_from_its_beacons(hall):
    beacons = [rr.RangeSensor(hall.system, at, 0.01, bias=0.2) for at in ([-5, -9], [15, -9])]
    problem = replace(hall, sensors=beacons, goal=rr.Goal(hall.goal.position, 1.0))
    runs = runs_of(problem, 400)
    for statistic in nees(runs), nis(problem, runs):
        assert statistic.ratio == pytest.approx(1, abs=0.05)
        assert statistic.share_within(0.99) >= 0.9


def test_the_statistics_expose_a_filter_that_is_too_sure(hall):
    runs = [replace(run, covariances=0.8 * run.covariances) for run in runs_of(hall, 400)]
    assert nees(runs).share_within(0.99) < 0.1


@pytest.mark.parametrize(
    "measure", [rr.CVaR(0.95), rr.VaR(0.99), rr.Expectation(), rr.MeanVariance(20)], ids=repr
)
def test_runs_that_stay_in_the_ball_keep_the_risk_at_every_step(hall, measure):
    problem = replace(hall, measure=measure, epsilon=0.04)
    inside = [run for run in runs_of(problem, 2000) if run.left_ball is None]
    assert len(inside) > 500
    assert 0 <= risk_slack(problem, inside).min() < 0.3


@pytest.mark.parametrize("name", ["corridors", "beacons"])
def test_wherever_the_monitor_is_content_the_live_belief_keeps_the_risk(name):
    """Corollary 1, through replans, and with a filter that is linearised off the nominal."""
    scenario = rr.load_scenario(name)
    system, covered = scenario.system, 0
    for run in simulate(scenario, rr.Planner(scenario).plan(first=True), 5):
        covariances = system.position_covariance(run.covariances)
        slack = scenario.constraints.slack(system.positions(run.estimates), covariances, 0.0)
        for plan, start in zip(run.plans, run.plan_starts, strict=True):
            end = min([step for step in run.replans if step >= start], default=run.steps)
            certified = slack[start + plan.certified_from : end]
            assert (certified >= 0).all()
            covered += len(certified)
    assert covered > 50


def test_a_plan_that_ignores_the_covariance_breaks_the_risk(hall):
    blind = replace(hall, epsilon=0.0, settings=rr.Settings(covariance="ignored"))
    runs = simulate(hall, rr.Planner(blind).plan(), 500, replan=False)
    assert np.min(risk_slack(hall, runs)) < -0.05
