"""The drive's filter and its linearised closed loop, against Monte Carlo of the nonlinear robot."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrrt_ros as rr
from rrrt_ros.estimation.differential_drive.closed_loop import LinearisedLoop
from rrrt_ros.estimation.kalman import mahalanobis
from rrrt_ros.simulation.robots import make_robot

RUNS = 500
GOOD, CHEAP = (0.14, 0.03, 0.02), (0.3, 0.15, 0.08)  # lag, command error, drift


def make_problem(lag, command_error, drift, rate=10):
    system = rr.DifferentialDrive(0.1, 1.0, 2.0, 2.5, 5.0, 0.5, lag, command_error)
    fixes = [rr.PoseSensor(system, 4e-4, rate=rate)] if rate else []
    return rr.Problem(
        system=system,
        sensors=[rr.OdometrySensor(system, drift), *fixes],
        start=rr.Belief([0, 0, 2.5, 0, 0], [2e-4, 2e-4, 2e-4, 0, 0]),
        goal=rr.Goal([0, 0], 1.0),
        world=rr.World([[-50, 50], [-50, 50]]),
        collision_probability=0.01,
    )


def tour(problem):
    """A turn on the spot through a yaw of π, an S at top speed, a stop, and some reversing."""
    time, system = np.arange(0, 7.51, 0.1), problem.system
    speed = np.interp(time, [1, 2, 4.5, 5.8, 6.3, 7.5], [0, 1, 1, 0, -0.25, 0])
    turn_rate = np.interp(time, [0, 0.6, 1.4, 2, 2.6, 3.8, 4.5], [0, 1.2, 0, 0, 1, -1, 0])
    states = [problem.start.mean]
    inputs = system.clip(system.inputs_for(np.c_[speed, turn_rate]))
    for u in inputs:
        states.append(system.step(states[-1], u))
    return SimpleNamespace(states=np.array(states), inputs=inputs)


def drive(problem, plan, delay=0):
    """Each step's (clocks, true states, beliefs), for a base whose lag is `delay` steps in part."""
    base = replace(problem.system, lag=problem.system.lag - delay * problem.system.dt)
    robot = make_robot(replace(problem, system=base), list(map(np.random.default_rng, range(RUNS))))
    belief = rr.Belief(np.tile(problem.start.mean, (RUNS, 1)), problem.start.covariance)
    clock, commands, kalman = np.zeros(RUNS), [np.zeros((RUNS, 2))] * delay, problem.filter
    for step in range(1, len(plan.states)):
        commands.append(problem.tracker.input(plan, clock, belief.mean))
        robot.step(commands.pop(0))
        readings = robot.readings(step)
        belief = kalman.correct(kalman.predict(belief, None, readings, None), readings)
        clock = problem.tracker.advance(plan, clock, belief.mean)
        yield clock, robot.state, belief


def forecast(problem, plan, **start):
    loop = LinearisedLoop(problem.tracker, problem.sensors)
    return loop.along(plan.states, plan.inputs, problem.start.covariance, **start)


def variances(covariances):
    return np.einsum("...ii->...i", covariances)[..., :3]


@pytest.mark.parametrize(
    ("parts", "rate", "delay", "least"),
    [
        (GOOD, 10, 0, 0.6),
        (GOOD, 2, 0, 0.55),
        (GOOD, None, 0, 0.8),
        (CHEAP, 10, 0, 0.5),
        (CHEAP, 10, 1, 0.5),
    ],
    ids=["good", "slow fixes", "no fixes", "cheap", "cheap and late"],
)
def test_the_forecast_holds_the_true_robot_and_the_filter_is_consistent(parts, rate, delay, least):
    problem = make_problem(*parts, rate)
    plan = tour(problem)
    errors, true, estimated, nees, growth = forecast(problem, plan), [], [], [], []
    for clock, states, belief in drive(problem, plan, delay):
        nominal = problem.tracker.nominal(plan, clock)
        index = clock.round().astype(int).clip(0, len(plan.inputs))
        true.append((states - nominal)[:, :3] ** 2 / variances(errors.true)[index])
        estimated.append((belief.mean - nominal)[:, :3] ** 2 / variances(errors.deviations)[index])
        nees.append(mahalanobis((states - belief.mean)[:, :3], belief.covariance[:, :3, :3]) / 3)
        growth.append(variances(belief.covariance) / variances(errors.covariances)[index])
    assert least < np.mean(true) < 1.0
    assert np.mean(np.array(true) > 2.576**2) < 0.01
    assert np.mean(estimated) < 1.0
    assert 0.85 < np.mean(nees) < 1.1
    assert np.sqrt(np.quantile(growth, 0.99)) < 1.15


@pytest.mark.parametrize("rate", [10, 3, None])
def test_both_ends_of_every_step_have_a_joint_covariance(rate):
    problem = make_problem(*CHEAP, rate)
    errors = forecast(problem, tour(problem))
    across = errors.across
    ends = np.block([[errors.true[:-1], across.swapaxes(1, 2)], [across, errors.true[1:]]])
    assert np.linalg.eigvalsh(ends).min() > -1e-12


def test_an_offset_at_the_start_dies_out_as_the_trackers_does():
    problem = make_problem(*GOOD)
    plan, offset = tour(problem), np.array([0.02, 0.03, -0.04, 0, 0])
    state, clock, seen = plan.states[0] + offset, 0.0, []
    for _ in plan.inputs:
        state = problem.system.step(state, problem.tracker.input(plan, clock, state))
        clock = problem.tracker.advance(plan, clock, state)
        seen.append((state - problem.tracker.nominal(plan, clock))[:3])
    assert_allclose(forecast(problem, plan, offset=offset).means[1:], seen, atol=0.015)


def test_errors_grow_with_speed_and_with_cheap_parts():
    velocities = np.array([[0.3, 0.0], [0.9, 0.0]])
    lateral = [
        LinearisedLoop(problem.tracker, problem.sensors).steady(velocities)[1][:, 1, 1]
        for problem in (make_problem(*GOOD), make_problem(*CHEAP))
    ]
    assert (np.diff(lateral, axis=0) > 0).all()
    assert (np.diff(lateral, axis=1) > 0).all()


@pytest.mark.parametrize("parts", [GOOD, CHEAP], ids=["good", "cheap"])
def test_a_predicted_start_holds_the_robot_three_steps_later(parts):
    problem = make_problem(*parts)
    plan, squares = tour(problem), []
    history = list(drive(problem, plan))
    for run, step in enumerate(np.tile(np.arange(5, 65), 2)):
        clock, _, batch = history[step]
        belief = rr.Belief(batch.mean[run], batch.covariance[run])
        start = rr.predict_start(problem, belief, 3, plan, clock[run])
        spread = np.diag(start.belief.covariance + start.deviation)
        squares.append((history[step + 3][1][run] - start.belief.mean) ** 2 / spread)
    assert (np.mean(squares, axis=0) < 1.25).all()
    assert (np.mean(squares, axis=0) > 0.2).all()


def test_a_robot_that_ignores_its_plan_is_predicted_from_where_it_stands():
    problem = make_problem(*GOOD)
    plan = tour(problem)
    stuck = rr.Belief(plan.states[30] * [1, 1, 1, 0, 0], problem.start.covariance)
    assert_allclose(rr.predict_start(problem, stuck, 0, plan, 30).belief.mean, stuck.mean)


@pytest.mark.parametrize("kinds", [[], [1], [0, 0, 1]])
def test_a_drive_needs_exactly_one_odometry(kinds):
    problem = make_problem(*GOOD)
    with pytest.raises(rr.InputError, match="one of type odometry"):
        _ = replace(problem, sensors=[problem.sensors[kind] for kind in kinds]).filter
