"""The live filter: order, the window, the gate, silence and the clock."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import AppliedInput, Estimate
from rrrt_ros.estimation.fusion import Fusion, FusionSettings
from rrrt_ros.estimation.kalman import predict, update
from rrrt_ros.estimation.linear.partial_step import PartialStep
from rrrt_ros.estimation.readings import Reading, checked_noise
from rrrt_ros.faults import Fault, Refused

NOISE = 0.0064 * np.eye(2)
FIRST = 9_000_000_000  # a step of 0.2 s in Unix time


def started(scenario, report=lambda *_: None):
    fusion = Fusion(
        scenario.filter, scenario.chassis, scenario.start, FusionSettings(), ["a", "b"], report
    )
    fusion.set_clock(0.2 * FIRST)
    return fusion


def fix(steps, x=1.0, y=3.0, sensor=0):
    return Reading(sensor, 0.2 * (FIRST + steps), np.array([x, y]), NOISE)


def step_to(fusion, steps, *readings):
    fusion.set_clock(0.2 * (FIRST + steps))
    for reading in readings:
        fusion.add_reading(reading)
    return fusion.estimate(FIRST + steps)


def test_readings_on_the_grid_give_the_offline_filter(scenario):
    fusion, belief, rng = started(scenario), scenario.start, np.random.default_rng(0)
    for k in range(1, 30):
        u = rng.uniform(-1, 1, 2)
        belief = predict(scenario.system, belief, u)
        z = rng.normal(belief.mean[[0, 2]], 0.08)
        belief = update(belief, scenario.sensors[0], z)
        fusion.add_input(AppliedInput(FIRST + k - 1, u))
        live = step_to(fusion, k, fix(k, *z)).belief
    assert live.mean == pytest.approx(belief.mean, abs=1e-12)
    assert live.covariance == pytest.approx(belief.covariance, abs=1e-12)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 4), min_size=45, max_size=45))
def test_any_delays_within_the_window_give_the_same_estimate(scenario, delays):
    readings = [fix(0.37 * k, 1 + 0.01 * k + 3 * (k == 7), 3 + 2 * (k > 11)) for k in range(1, 31)]
    inputs = [AppliedInput(FIRST + k, np.array([math.sin(k), 0.1])) for k in range(15)]
    due = [math.ceil(0.37 * k) for k in range(1, 31)] + list(range(15))
    results = []
    for lateness in ([0] * 45, delays):
        fusion = started(scenario)
        for k in range(20):
            fusion.set_clock(0.2 * (FIRST + k))
            for event, arrival in zip(readings + inputs, np.add(due, lateness), strict=True):
                if arrival == k:
                    (fusion.add_reading if isinstance(event, Reading) else fusion.add_input)(event)
            belief = fusion.estimate(FIRST + k).belief
        results.append(np.append(belief.mean, belief.covariance))
    assert results[1] == pytest.approx(results[0], abs=1e-9)


@pytest.mark.parametrize(
    ("steps", "fault"), [(4, Fault.LATE), (16, Fault.EARLY), (9, Fault.DUPLICATE)]
)
def test_what_the_window_cannot_take_is_refused(scenario, steps, fault):
    fusion = started(scenario)
    step_to(fusion, 10, fix(9))
    with pytest.raises(Refused) as refusal:
        fusion.add_reading(fix(steps))
    assert refusal.value.fault is fault


def test_the_parts_of_a_step_add_up_to_the_whole_and_follow_the_arc(scenario):
    motion, u = PartialStep(scenario.system), np.array([1.0, -0.5])
    start = rr.Belief(np.array([0.0, 1.0, 0.0, 0.0]), np.diag([1.0, 2.0, 3.0, 4.0]))
    part = motion.predict(start, u, 0.0, 0.3)
    assert part.mean == pytest.approx([0.06 + 0.0018, 1.06, -0.0009, -0.03])
    whole, parts = predict(scenario.system, start, u), motion.predict(part, u, 0.3, 1.0)
    assert parts.mean == pytest.approx(whole.mean)
    assert parts.covariance == pytest.approx(whole.covariance)


def test_a_system_with_no_state_between_steps_moves_once_a_step():
    system = rr.LinearSystem(np.zeros((2, 2)), np.eye(2), 1.0, 0.1, (0, 1), [[-1, 1]] * 2)
    motion, u = PartialStep(system), np.array([1.0, 0.5])
    part = motion.predict(rr.Belief(np.ones(2), np.eye(2)), u, 0.0, 0.4)
    assert motion.predict(part, u, 0.4, 1.0).covariance == pytest.approx(0.1 * np.eye(2))


def test_an_outlier_changes_nothing_and_a_lasting_jump_begins_an_epoch(scenario, faults):
    fusion = started(scenario, faults)
    calm = [step_to(fusion, k, fix(k, x=1 + 3 * (k == 5))) for k in range(1, 10)]
    assert faults == [Fault.OUTLIER]
    assert {estimate.belief.mean[0] for estimate in calm} == {1.0}
    jumped = [step_to(fusion, k, fix(k, x=4.0)) for k in range(10, 17)]
    assert [estimate.epoch - calm[0].epoch for estimate in jumped] == [0] * 5 + [1] * 2
    assert jumped[-1].belief.mean == pytest.approx([4, 0, 3, 0], abs=1e-3)


def test_readings_that_disagree_with_each_other_are_never_a_jump(scenario):
    fusion = started(scenario)
    step_to(fusion, 1, fix(1))
    estimates = [step_to(fusion, k, fix(k, x=20.0 * (-1) ** k)) for k in range(2, 20)]
    assert estimates[-1].belief.mean[0] == 1.0
    assert estimates[-1].blind


def test_one_sensor_cannot_move_the_estimate_while_its_twin_agrees_with_it(scenario):
    fusion = started(replace(scenario, sensors=scenario.sensors * 2))
    estimates = [step_to(fusion, k, fix(k), fix(k, x=5.0, sensor=1)) for k in range(1, 20)]
    assert (estimates[-1].belief.mean[0], estimates[-1].silent) == (1.0, (1,))
    assert not estimates[-1].blind


def test_only_a_first_reading_and_those_on_the_grid_are_awaited(scenario):
    fusion = started(scenario)
    assert [fusion.awaits(FIRST + k) for k in range(3)] == [False, True, False]
    step_to(fusion, 1, fix(1))
    assert [fusion.awaits(FIRST + k) for k in range(1, 4)] == [False, True, False]
    step_to(fusion, 2, fix(1.5))
    assert not fusion.awaits(FIRST + 3)


def test_the_first_fix_locates_a_robot_that_is_not_at_the_start(scenario):
    fusion = started(scenario)
    assert not step_to(fusion, 1).located
    estimate = step_to(fusion, 2, fix(2, x=7.0))
    assert estimate.located
    assert estimate.belief.mean[0] == pytest.approx(7.0, abs=1e-3)


def test_a_parked_robot_out_of_every_beacons_range_is_neither_blind_nor_lost(scenario):
    beacon = rr.RangeSensor(scenario.system, [9.0, 3.0], 0.01, max_range=2.0)
    fusion = started(replace(scenario, sensors=[beacon]))
    last = [step_to(fusion, k) for k in range(1, 100)][-1]
    assert (last.located, last.blind, last.silent) == (True, False, ())
    assert (last.belief.covariance == scenario.start.covariance).all()


def test_a_new_filter_resumes_from_the_controllers_belief_but_not_from_its_own(scenario):
    far = rr.Belief(scenario.system.at_rest([6.0, 1.0]), 0.01 * np.eye(4))
    for own, x in ((False, 6.0), (True, 1.0)):
        fusion = started(scenario)
        first = step_to(fusion, 0)
        echo = Estimate(FIRST, far, epoch=first.epoch if own else 0)
        fusion.add_input(AppliedInput(FIRST, np.zeros(2), parked=True, estimate=echo))
        after = step_to(fusion, 1)
        assert (first.informed, after.informed, after.belief.mean[0]) == (False, True, x)


def test_only_a_clock_that_goes_far_back_loses_the_belief(scenario):
    fusion = started(scenario)
    estimates = [
        step_to(fusion, 1, fix(1, x=7.0)),
        *(step_to(fusion, k) for k in (10**6, 10**6 - 1, 5)),
    ]
    assert [e.belief.mean[0] for e in estimates] == pytest.approx([7, 7, 7, 1], abs=1e-3)
    assert len({estimate.epoch for estimate in estimates}) == 4


@pytest.mark.parametrize(
    ("stated", "used"),
    [
        ([[0, 0], [0, 0]], NOISE),
        ([[0.1, 0.02], [0.02, 0.2]], [[0.1, 0.02], [0.02, 0.2]]),
        ([[0.1, 0], [0, 0]], [[0.1, 0], [0, 0.0064]]),
        ([[0.1, 5], [5, 1e308]], [[0.1, 0], [0, 1e6]]),
    ],
)
def test_a_covariance_is_used_where_it_is_sound(stated, used):
    assert checked_noise(np.array(stated, float), NOISE) == pytest.approx(np.array(used))


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.floats() | st.sampled_from([0.0, 0.01, 1.0]), min_size=4, max_size=4))
def test_any_four_numbers_are_refused_or_make_a_covariance(numbers):
    try:
        noise = checked_noise(np.reshape(numbers, (2, 2)), NOISE)
    except Refused:
        return
    assert np.isfinite(np.linalg.cholesky(noise)).all()
    assert min(numbers[0], numbers[3]) >= -1e-9


def test_a_variance_is_refused_only_if_it_is_negative_by_more_than_rounding():
    collapsed = np.array([[-1e-13, 2e-14], [2e-14, 3e-13]])
    assert checked_noise(collapsed, NOISE) == pytest.approx(NOISE)
    assert checked_noise(np.diag([0.1, -1e-13]), NOISE) == pytest.approx(np.diag([0.1, 0.0064]))
    with pytest.raises(Refused, match="negative variance"):
        checked_noise(np.diag([0.1, -1e-6]), NOISE)


def test_rounding_above_zero_is_no_certainty():
    far_from_the_origin = np.diag([3e-11, 2e-10])
    assert checked_noise(far_from_the_origin, NOISE) == pytest.approx(NOISE)
    assert checked_noise(1e-9 * np.eye(2), NOISE)[0, 0] == 1e-9


def test_particles_on_a_line_get_the_sensors_noise_across_it():
    on_a_line = 0.01 * np.ones((2, 2)) - 1e-13 * np.eye(2)
    assert np.linalg.eigvalsh(checked_noise(on_a_line, NOISE)) == pytest.approx([0.0064, 0.02])
    with pytest.raises(Refused, match="not positive definite"):
        checked_noise(np.array([[0.01, 0.009], [0.009, 0.001]]), NOISE)
