from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrrt_ros as rr


def drive(problem, plan, state, steps):
    tracker = problem.tracker
    for step in range(steps):
        state = problem.system.step(state, tracker.input(plan, step, state))
    return state


def test_on_the_nominal_the_input_is_the_plans(hall, hop):
    assert_allclose(hall.tracker.input(hop, 3, hop.states[3]), hop.inputs[3])


def test_feedback_removes_an_offset_and_holds_the_end(hall, hop):
    offset = np.array([0.2, 0.0, -0.3, 0.1])
    assert_allclose(drive(hall, hop, hop.states[0] + offset, 80), hop.states[-1], atol=1e-4)


def test_open_loop_ignores_the_estimate_until_it_brakes(hall, hop):
    problem = replace(hall, control=rr.Control(feedback="none"))
    assert_allclose(problem.tracker.input(hop, 3, hop.states[3] + 1.0), hop.inputs[3])
    assert_allclose(drive(problem, hop, hop.states[0] + 0.3, 30)[[1, 3]], 0, atol=1e-9)


def test_inputs_saturate(hall, hop):
    far = hop.states[0] + [100.0, 0.0, -100.0, 0.0]
    assert_allclose(hall.tracker.input(hop, 0, far), [-1.5, 1.5])


def test_without_a_plan_the_robot_stops(hall):
    assert_allclose(drive(hall, None, np.array([1.0, 1.0, 3.0, -0.5]), 6)[[1, 3]], 0, atol=1e-9)


def test_before_the_plan_begins_the_robot_brakes(hall, hop):
    assert hall.tracker.input(hop, -1, np.array([1.0, 0.5, 3.0, 0.0]))[0] < 0


def test_a_plan_that_ends_moving_is_followed_by_a_stop(hall, hop):
    half = replace(hop, states=hop.states[:6], inputs=hop.inputs[:5])
    end = drive(hall, half, hop.states[0], 20)
    assert_allclose(end[[1, 3]], 0, atol=1e-9)
    assert end[0] < half.states[-1, 0] + 0.2


def test_the_end_is_held_against_a_current(hall):
    boat = rr.LinearSystem(np.eye(2), np.eye(2), 1.0, 0.01, (0, 1), [[-2, 2]] * 2, [0.0, -0.3])
    start = rr.Belief([1.0, 3.0], 0.0)
    problem = replace(hall, system=boat, sensors=[rr.position_sensor(boat, 0.1)], start=start)
    moored = rr.Plan(1.0, np.array([[2.0, 2.0]]), np.zeros((0, 2)), np.zeros((1, 2, 2)), [1.0], 0)
    assert_allclose(drive(problem, moored, np.array([1.0, 3.0]), 60), [2.0, 2.0], atol=1e-6)


@pytest.mark.parametrize("step", [-1, 0, 9, 10, 50])
def test_a_batch_gets_the_inputs_of_its_members(hall, hop, step):
    estimates = hop.states[4] + np.random.default_rng(0).normal(0, 0.5, (5, 4))
    tracker = hall.tracker
    singly = [tracker.input(hop, step, estimate) for estimate in estimates]
    assert_allclose(tracker.input(hop, step, estimates), singly, atol=1e-12)
