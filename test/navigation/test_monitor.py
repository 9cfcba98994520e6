from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrrt_ros as rr
from rrrt_ros.arrays import rotation
from rrrt_ros.navigation.monitor import Monitor, Verdict


def belief_near(plan, step, offset=(0, 0, 0, 0), sigma_ratio=1.0):
    return rr.Belief(plan.states[step] + offset, sigma_ratio**2 * plan.covariances[step])


@pytest.mark.parametrize(
    ("ball", "offset", "verdict"),
    [
        ("position", (0.21, 0, 0.21, 0), Verdict.HOLDS),
        ("position", (0.22, 0, 0.22, 0), Verdict.LEFT_BALL),
        ("position", (0, 5, 0, 0), Verdict.HOLDS),
        ("state", (0.2, 0.2, 0, 0), Verdict.HOLDS),
        ("state", (0.2, 0.25, 0, 0), Verdict.LEFT_BALL),
    ],
)
def test_epsilon_is_a_squared_radius_over_the_balls_axes(hall, hop, ball, offset, verdict):
    assert Monitor(replace(hall, ball=ball)).check(hop, 4, belief_near(hop, 4, offset)) is verdict


def test_a_ball_of_radius_zero_holds_the_nominal_alone(hall, hop):
    plan, monitor = replace(hop, epsilon=np.zeros(11)), Monitor(hall)
    assert monitor.check(plan, 4, belief_near(plan, 4)) is Verdict.HOLDS
    assert monitor.check(plan, 4, belief_near(plan, 4, (1e-6, 0, 0, 0))) is Verdict.LEFT_BALL


def test_the_nominal_is_that_of_the_same_step(hall, hop):
    assert Monitor(hall).check(hop, 0, belief_near(hop, 10)) is Verdict.LEFT_BALL


def test_a_nan_is_in_no_ball(hall, hop):
    assert not Monitor(hall).in_ball(hop, 4, belief_near(hop, 4, (np.nan, 0, 0, 0)))


def test_the_guarantee_ends_with_the_plan(hall, hop):
    monitor, last = Monitor(hall), belief_near(hop, 10)
    assert monitor.check(hop, 10, last) is Verdict.HOLDS
    assert monitor.check(hop, 11, last) is Verdict.ENDED


@pytest.mark.parametrize(("radius", "reached"), [(1.55, False), (1.56, True)])
def test_the_goal_is_reached_by_risk_not_by_the_mean(hall, hop, radius, reached):
    """On the goal itself, CVaR(|X - goal|) is 1.557 for the paper's steady sigma."""
    belief = rr.Belief(hall.system.at_rest([20.0, 20.0]), 0.307518 * np.eye(4))
    verdict = Monitor(hall).check(hop, 4, belief, rr.Goal([20.0, 20.0], radius))
    assert (verdict is Verdict.REACHED) == reached


def test_a_slightly_larger_covariance_shrinks_the_ball(hall, hop):
    monitor, wider = Monitor(hall), belief_near(hop, 4, sigma_ratio=1.1)
    assert monitor.check(hop, 4, wider) is Verdict.HOLDS
    assert monitor.radius(hop, 4, wider) == pytest.approx(0.3 - 2.808 * 0.005, abs=1e-4)
    assert monitor.check(hop, 4, belief_near(hop, 4, (0.29, 0, 0, 0), 1.1)) is Verdict.LEFT_BALL


def test_a_smaller_covariance_does_not_widen_the_ball(hall, hop):
    assert Monitor(hall).radius(hop, 4, belief_near(hop, 4, sigma_ratio=0.5)) == pytest.approx(0.3)


def test_a_clearly_larger_covariance_has_its_own_verdict(hall, hop):
    assert Monitor(hall).check(hop, 4, belief_near(hop, 4, sigma_ratio=1.3)) is Verdict.OUTGROWN


@settings(deadline=None, derandomize=True)
@given(
    measure=st.sampled_from([rr.CVaR(0.95), rr.VaR(0.99), rr.Expectation(), rr.MeanVariance(9)]),
    obstacle=st.sampled_from([rr.Circle([0, 0], 0.05), rr.Box([0, 0], [1, 1])]),
    sigmas=st.tuples(st.floats(0.01, 0.08), st.floats(0.01, 0.08)),
    yaw=st.floats(0, np.pi),
)
def test_what_is_left_of_the_ball_keeps_the_planned_slack(
    hall, hop, measure, obstacle, sigmas, yaw
):
    problem = replace(hall, measure=measure, world=rr.World(obstacles=[obstacle]))
    real = rotation(yaw) @ np.diag(np.square(sigmas)) @ rotation(-yaw)
    belief = rr.Belief(hop.states[4], np.kron(real, np.eye(2)))
    radius = Monitor(problem).radius(hop, 4, belief)
    point, slack = np.array([1.5, 0.0]), problem.constraints.slack
    assert slack(point, real, radius**2) >= slack(point, 0.0025 * np.eye(2), 0.09) - 1e-9


def test_a_batch_gets_the_verdicts_of_its_members(hall, hop):
    members = [
        belief_near(hop, 4),
        belief_near(hop, 4, (0.29, 0, 0, 0), 1.1),
        belief_near(hop, 4, sigma_ratio=2.0),
        rr.Belief(hall.system.at_rest(hall.goal.position), hop.covariances[4]),
    ]
    batch = rr.Belief(
        np.array([b.mean for b in members]), np.array([b.covariance for b in members])
    )
    expected = [Verdict.HOLDS, Verdict.LEFT_BALL, Verdict.OUTGROWN, Verdict.REACHED]
    assert Monitor(hall).check_batch(hop, 4, batch).tolist() == expected
