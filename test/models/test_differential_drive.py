"""The differential drive's motion, and its tracker."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import rrrt_ros as rr
from rrrt_ros.models.chassis import Command
from rrrt_ros.models.differential_drive.chassis import DifferentialDriveChassis
from rrrt_ros.models.differential_drive.poses import between, compose
from rrrt_ros.models.differential_drive.tracker import DifferentialDriveTracker

ROBOT = rr.DifferentialDrive(0.1, 1.0, 2.0, 1.5, 4.0, max_reverse_speed=0.5, lag=0.15)
TRACKER = DifferentialDriveTracker(ROBOT)
MOVING = np.array([1.0, 2.0, 0.7, 0.8, -1.5])


def cruise(speed, turn_rate, seconds=8.0):
    """From rest to rest, at a constant velocity in between."""
    time = np.arange(0, seconds + 2.01, ROBOT.dt)
    share = np.interp(time, [0, 1, seconds + 0.5, seconds + 2], [0, 1, 1, 0])
    velocities = share[:, None] * [speed, turn_rate]
    states = ROBOT.rollout(np.array([0.0, 0.0, 3.0]), velocities)
    return SimpleNamespace(states=states, inputs=ROBOT.inputs_for(velocities))


def follow(plan, state, steps, robot=ROBOT, obeyed=1.0, delay=0):
    """The errors from the nominal, in its frame, and the last clock."""
    clock, errors, commands = 0.0, [], [np.zeros(2)] * delay
    for _ in range(steps):
        commands.append(TRACKER.input(plan, clock, state))
        assert (commands[-1] == ROBOT.clip(commands[-1])).all()
        state = robot.step(state, obeyed * commands.pop(0))
        clock = TRACKER.advance(plan, clock, state)
        errors.append(between(TRACKER.nominal(plan, clock)[:3], state[:3]))
    return np.abs(errors), clock


def test_a_step_is_the_integral_of_steadily_changing_velocities():
    after = ROBOT.step(MOVING, np.array([0.9, 2.0]))
    acceleration = [0.1 * -np.expm1(-0.1 / 0.15) / 0.1, 4.0]  # by the lag, and at the limit

    def rates(_, x):
        return [x[3] * np.cos(x[2]), x[3] * np.sin(x[2]), x[4], *acceleration]

    assert_allclose(after, solve_ivp(rates, (0, 0.1), MOVING, rtol=1e-12, atol=1e-12).y[:, -1])


def test_without_a_lag_a_command_is_reached_in_one_step():
    assert_allclose(replace(ROBOT, lag=0).step(MOVING, np.array([0.9, -1.2]))[3:], [0.9, -1.2])


def test_a_rollout_is_what_its_inputs_give_step_by_step():
    plan = cruise(0.6, -1.0)
    assert_allclose(ROBOT.step(plan.states[:-1], plan.inputs), plan.states[1:], atol=1e-12)


def test_the_jacobians_are_the_steps_derivatives():
    u, small = np.array([0.9, -1.2]), 1e-7
    A, B = ROBOT.jacobians(MOVING, u)
    after = ROBOT.step(MOVING, u)
    assert_allclose(A.T, (ROBOT.step(MOVING + small * np.eye(5), u) - after) / small, atol=1e-6)
    assert_allclose(B.T, (ROBOT.step(MOVING, u + small * np.eye(2)) - after) / small, atol=1e-6)


def test_a_difference_wraps_the_yaw():
    difference = ROBOT.difference(np.array([0, 0, 3.1, 0, 0]), np.array([0, 0, -3.1, 0, 0]))
    assert difference[2] == pytest.approx(6.2 - 2 * np.pi)


def test_a_change_of_pose_is_in_the_robots_frame():
    start = np.array([1.0, 1.0, np.pi / 2])
    end = compose(start, np.array([2, 2, np.pi / 2]))
    assert_allclose(end, [-1, 3, np.pi], atol=1e-12)
    assert_allclose(between(start, end), [2, 2, np.pi / 2], atol=1e-12)


@pytest.mark.parametrize("name", ["dt", "max_speed", "max_turn_accel", "lag", "command_error"])
def test_a_bad_figure_is_named(name):
    with pytest.raises(rr.InputError, match=f"^{name} must"):
        replace(ROBOT, **{name: -1})


def test_cmd_vel_stays_within_the_datasheet():
    u, commands = DifferentialDriveChassis(ROBOT).carry_out(MOVING, 0.0, np.array([-3.0, 9.0]))
    assert u.tolist() == [-0.5, 2.0]
    assert set(commands) == {Command(-0.5, 0.0, 2.0)}


def test_on_the_nominal_the_input_is_the_plans_and_the_clock_keeps_time():
    plan = cruise(0.6, 0.5)
    turned_once_more = plan.states[5] + [0, 0, 2 * np.pi, 0, 0]
    assert_allclose(TRACKER.input(plan, 5, turned_once_more), plan.inputs[5], atol=1e-12)
    assert TRACKER.advance(plan, 4, turned_once_more) == pytest.approx(5)


@pytest.mark.parametrize("velocity", [(0.9, 0), (0.2, 0), (0.6, 1.2), (-0.4, 0.3), (0, 1.5)])
@pytest.mark.parametrize("late", [False, True], ids=["lag", "lag that is mostly delay"])
def test_an_offset_dies_out(velocity, late):
    plan, robot = cruise(*velocity), replace(ROBOT, lag=0.05 if late else 0.15)
    start = plan.states[0] + [0.08, -0.08, 0.15, 0, 0]
    errors, _ = follow(plan, start, 80, robot, delay=int(late))
    assert errors[-1].max() < 0.01


def test_the_last_pose_is_held():
    plan = cruise(0.6, 0.0, seconds=1)
    pushed = np.r_[compose(plan.states[-1, :3], np.array([-0.1, 0.0, 0.2])), 0, 0]
    end = SimpleNamespace(states=plan.states[-1:], inputs=plan.inputs[:0])
    assert follow(end, pushed, 40)[0][-1, [0, 2]].max() < 1e-4


@pytest.mark.parametrize("velocity", [(1.0, 0.0), (0.0, 2.0)])
def test_a_slow_robot_stays_on_a_plan_at_top_speed_by_being_late(velocity):
    plan = cruise(*velocity)
    errors, clock = follow(plan, plan.states[0], 80, obeyed=0.85)
    assert errors.max() < 0.04
    assert clock == pytest.approx(0.85 * 80, abs=2)


def test_a_robot_that_is_stuck_is_left_behind():
    plan = cruise(0.6, 0.0)
    assert follow(plan, plan.states[0], 40, obeyed=0.0)[0][-1, 0] > 0.5


def test_it_brakes_without_a_plan_before_one_and_after_one_that_ends_moving():
    plan = cruise(0.6, 0.5)
    half = SimpleNamespace(states=plan.states[:31], inputs=plan.inputs[:30])
    for followed, clock in ((None, 0), (plan, -1), (half, 30)):
        assert not TRACKER.input(followed, clock, MOVING).any()


def test_open_loop_ignores_the_estimate():
    plan, tracker = cruise(0.6, 0.5), DifferentialDriveTracker(ROBOT, feedback=False)
    assert_allclose(tracker.input(plan, 20, MOVING), plan.inputs[20])
    assert tracker.advance(plan, 20, MOVING) == 21


def test_a_batch_gets_what_its_members_get():
    plan, clocks = cruise(0.6, 0.5), np.array([-1.0, 0.0, 12.3, 99.6, 140.0])
    estimates = TRACKER.nominal(plan, clocks) + np.random.default_rng(0).normal(0, 0.02, (5, 5))
    for method in (TRACKER.input, TRACKER.advance):
        singly = [method(plan, *member) for member in zip(clocks.tolist(), estimates, strict=True)]
        assert_allclose(method(plan, clocks, estimates), singly, atol=1e-12)
