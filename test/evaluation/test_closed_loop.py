from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rrrt_ros as rr
from rrrt_ros.evaluation.closed_loop import simulate
from rrrt_ros.navigation.monitor import Monitor


def first_plan(problem):
    return rr.Planner(problem).plan(first=True)


@pytest.fixture(scope="module")
def tight(hall):
    """A ball that most runs leave, and a plan for it."""
    problem = replace(hall, epsilon=0.01)
    return problem, first_plan(problem)


def test_runs_end_in_the_goal_once_the_plan_has_ended_or_lost_its_guarantee(hall):
    monitor = Monitor(hall)
    for run in simulate(hall, first_plan(hall), 10):
        passed = monitor.in_goal(rr.Belief(run.estimates, run.covariances))
        plan, start = run.plans[-1], run.plan_starts[-1]
        assert run.reached
        assert not run.collisions
        finished = [
            step
            for step in np.flatnonzero(passed)
            if step >= start + plan.steps
            or not monitor.in_ball(
                plan, step - start, rr.Belief(run.estimates[step], run.covariances[step])
            )
        ]
        assert finished == [run.steps]
        assert run.inputs.shape == (run.steps, 2)


def test_a_robot_with_no_noise_drives_the_plan_even_at_epsilon_zero(hall):
    system = rr.double_integrator(0.2, 1.5, 1.0, 0.0, process_bias=[0.0, 0.01, 0.0, 0.0])
    problem = replace(hall, system=system, start=rr.Belief(hall.start.mean, 0.0), epsilon=0.0)
    plan = first_plan(problem)
    (run,) = simulate(problem, plan)
    assert run.reached
    assert not run.replans
    assert_allclose(run.truth, plan.states[: run.steps + 1], atol=1e-9)


def test_the_filter_has_the_planned_covariance(hall):
    plan = first_plan(hall)
    (run,) = simulate(hall, plan, replan=False)
    assert_allclose(run.covariances, plan.covariances[: run.steps + 1], atol=1e-8)


def test_a_slow_sensor_reads_at_its_rate_and_does_not_outgrow_the_plan(hall):
    problem = replace(
        hall, sensors=[rr.position_sensor(hall.system, 0.001, rate=1.25)], epsilon=0.2
    )
    problem = replace(problem, goal=rr.Goal(hall.goal.position, 1.0))
    plan = first_plan(problem)
    (run,) = simulate(problem, plan, replan=False)
    variance = run.covariances[:, 0, 0]
    assert (np.flatnonzero(np.diff(variance) < 0) + 1).tolist() == list(range(4, run.steps + 1, 4))
    assert (variance <= plan.covariances[: run.steps + 1, 0, 0] + 1e-12).all()


def test_leaving_the_ball_brings_a_plan_for_the_next_step(tight):
    problem, plan = tight
    runs = [run for run in simulate(problem, plan, 4) if run.replans]
    assert runs
    for run in runs:
        assert run.reached
        assert run.left_ball == run.replans[0]
        assert run.plan_starts[1:] == tuple(step + 1 for step in run.replans)
        for step, new in zip(run.replans, run.plans[1:], strict=True):
            assert_allclose(
                new.states[0], problem.system.step(run.estimates[step], run.inputs[step])
            )


def test_without_replanning_the_same_noise_is_met_on_the_first_plan(tight):
    problem, plan = tight
    fixed, adaptive = (simulate(problem, plan, 4, replan=replan) for replan in (False, True))
    assert any(run.left_ball is not None for run in fixed)
    for one, other in zip(fixed, adaptive, strict=True):
        assert one.plans == (plan,)
        assert one.left_ball == other.left_ball
        assert_allclose(one.truth[: one.left_ball], other.truth[: one.left_ball], atol=1e-12)


def test_a_run_is_the_same_in_any_batch(tight):
    (alone,) = simulate(*tight, range(2, 3), seed=7)
    assert_allclose(alone.truth, simulate(*tight, 3, seed=7)[2].truth, atol=1e-6)


def test_open_loop_applies_the_plans_inputs_and_drifts(hall):
    plan = first_plan(hall)
    runs = simulate(hall, plan, 20, replan=False, open_loop=True)
    assert_array_equal(runs[0].inputs[:10], plan.inputs[:10])
    assert sum(run.left_ball is not None for run in runs) >= 18
    assert any(run.collisions for run in runs)


def test_with_no_plan_to_be_had_the_robot_brakes_and_keeps_trying(tight):
    problem, plan = tight
    walled = replace(problem, world=rr.World([[0, 10], [0, 6]], [rr.Box([7.5, 3.0], [0.2, 7.0])]))
    (run,) = simulate(walled, replace(plan, epsilon=0 * plan.epsilon))
    assert not run.reached
    assert run.plans[1:] == ()
    assert run.replans[:4] == (1, 2, 4, 8)
    assert np.abs(run.estimates[:, [1, 3]]).max() < 0.3


def test_a_robot_that_braked_goes_on_once_there_is_a_plan(tight, monkeypatch):
    problem, plan = tight
    refusals, replan = [rr.NoPlanFound("not yet")] * 2, rr.Planner.replan

    def reluctant(*args, **options):
        if refusals:
            raise refusals.pop()
        return replan(*args, **options)

    monkeypatch.setattr(rr.Planner, "replan", reluctant)
    (run,) = simulate(problem, replace(plan, epsilon=0 * plan.epsilon))
    assert run.plan_starts[:2] == (0, 5)
    assert run.reached


def test_a_start_in_the_goal_is_a_run_of_no_steps(hall):
    problem = replace(hall, goal=rr.Goal([1.0, 3.0], 1.0))
    (run,) = simulate(problem, first_plan(problem))
    assert run.reached
    assert run.steps == 0
