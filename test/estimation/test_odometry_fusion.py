"""The live filter of a differential drive: odometry in its own frame, pose fixes, and faults."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrrt_ros as rr
from rrrt_ros.estimation.differential_drive.filter import DifferentialDriveFilter
from rrrt_ros.estimation.estimate import AppliedInput, Estimate
from rrrt_ros.estimation.fusion import Fusion, FusionSettings
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.differential_drive.chassis import DifferentialDriveChassis
from rrrt_ros.models.differential_drive.poses import compose, wrap
from rrrt_ros.models.differential_drive.tracker import DifferentialDriveTracker

ROBOT = rr.DifferentialDrive(0.1, 1.0, 2.0, 1.5, 4.0)
SENSORS = [rr.OdometrySensor(ROBOT, 0.02), rr.PoseSensor(ROBOT, 4e-4, rate=10)]
START = rr.Belief(np.array([2.0, 1.0, 2.8, 0, 0]), np.diag([4e-4, 4e-4, 4e-4, 0, 0]))
FIRST = 18_000_000_000  # a step in Unix time
ELSEWHERE = np.array([-7.0, 4.0, 3.0])  # where the odometry says that the robot starts
CIRCLING, STILL = np.array([0.8, 0.5]), np.zeros(2)


def arc(motion):
    """The change of pose along an arc of this length and angle."""
    length, turn = motion
    return np.array(
        [length * np.sinc(turn / np.pi), length * np.sinc(turn / math.tau) * np.sin(turn / 2), turn]
    )


def truth(time, velocity=CIRCLING, origin=START.mean[:3]):
    return compose(origin, arc(velocity * time))


def reading(sensor, time, pose):
    value = np.r_[pose[:2], wrap(pose[2])]
    return Reading(sensor, 0.1 * FIRST + time, value, SENSORS[sensor].noise, value[2])


def odometry(begin, end, velocity=CIRCLING, origin=ELSEWHERE, period=0.02):
    times = np.arange(begin, end, period)
    return [reading(0, time, truth(time, velocity, origin)) for time in times]


def fixes(begin, end, velocity=CIRCLING, origin=START.mean[:3]):
    return [reading(1, t, truth(t, velocity, origin)) for t in np.arange(begin + 0.037, end, 0.1)]


def started(sensors=SENSORS, start=START, report=lambda *_: None):
    model = DifferentialDriveFilter(DifferentialDriveTracker(ROBOT), sensors)
    chassis = DifferentialDriveChassis(ROBOT)
    fusion = Fusion(model, chassis, start, FusionSettings(), ["odom", "pose"], report)
    fusion.set_clock(0.1 * FIRST)
    return fusion


def run(fusion, steps, readings, delays=0.0, command=None):
    """The estimates of steps 1 to `steps`, with each reading arriving after its delay."""
    arrivals = np.array([each.time for each in readings]) + delays
    estimates = []
    for step in range(FIRST + 1, FIRST + steps + 1):
        fusion.set_clock(0.1 * step)
        for index in np.flatnonzero(np.ceil(arrivals / 0.1 + 1e-4) == step):
            fusion.add_reading(readings[index])
        if command is not None:
            fusion.add_input(AppliedInput(step - 1, command))
        estimates.append(fusion.estimate(step))
    return estimates


@pytest.mark.parametrize("period", [0.02, 0.13])
def test_odometry_in_its_own_frame_carries_the_pose_and_gives_the_velocity(period, faults):
    estimates = run(started(SENSORS[:1], report=faults), 30, odometry(0, 3, period=period))
    last = estimates[-1]
    assert_allclose(last.belief.mean, [*truth(3.0), *CIRCLING], atol=2e-3)
    assert last.heading == pytest.approx(wrap(truth(3.0)[2]), abs=1e-3)
    assert last.belief.covariance[2, 2] == pytest.approx(4e-4 + 0.02**2 * (2.4 + 1.5), rel=0.01)
    assert all(each.located and not each.blind and not each.overdue for each in estimates)
    assert faults == []


def test_commands_do_not_move_a_robot_that_stands_still():
    last = run(started(SENSORS[:1]), 20, odometry(0, 2, STILL), command=CIRCLING)[-1]
    assert_allclose(last.belief.mean, START.mean)
    assert_allclose(last.belief.covariance, START.covariance)


def test_readings_on_the_grid_give_the_offline_filter():
    rng, model = (
        np.random.default_rng(0),
        DifferentialDriveFilter(DifferentialDriveTracker(ROBOT), SENSORS),
    )
    fusion, belief, wheels, seen = started(), START, ELSEWHERE, np.array(True)
    fusion.add_reading(reading(0, 0.0, wheels))
    for step in range(1, 25):
        change, fix = rng.normal(arc(0.1 * CIRCLING), 0.005), rng.normal(truth(0.1 * step), 0.02)
        readings, wheels = {0: (change, seen), 1: (fix, seen)}, compose(wheels, change)
        belief = model.correct(model.predict(belief, None, readings, None), readings)
        fusion.set_clock(0.1 * (FIRST + step))
        fusion.add_reading(reading(1, 0.1 * step, fix))
        fusion.add_reading(reading(0, 0.1 * step, wheels))
        live = fusion.estimate(FIRST + step).belief
    assert_allclose(live.mean, belief.mean, atol=1e-5)
    assert_allclose(live.covariance, belief.covariance, rtol=1e-3, atol=1e-8)


def test_any_delays_within_the_window_give_the_same_estimate():
    readings = odometry(0, 2.9, 1.03 * CIRCLING) + fixes(0, 2.9)
    delays = np.random.default_rng(0).uniform(0, 0.15, len(readings))
    delays[[20, 60, -15, -20]] = 0.8
    one, other = (run(started(), 31, readings, late)[-1].belief for late in (0.0, delays))
    assert_allclose(other.mean, one.mean, atol=1e-9)
    assert_allclose(other.covariance, one.covariance, atol=1e-12)


def test_fixes_hold_a_biased_odometry_through_a_yaw_of_pi(faults):
    estimates = run(started(report=faults), 40, odometry(0, 4, 1.03 * CIRCLING) + fixes(0, 4))
    poses = [estimate.belief.mean[:3] for estimate in estimates]
    assert_allclose(poses, [truth(0.1 * step) for step in range(1, 41)], atol=0.015)
    assert faults == []


def test_a_duplicate_of_odometry_is_refused():
    fusion, readings = started(), odometry(0, 0.5)
    run(fusion, 5, readings)
    with pytest.raises(Refused) as refusal:
        fusion.add_reading(readings[10])
    assert refusal.value.fault is Fault.DUPLICATE


def test_a_reset_of_the_odometry_is_left_out(faults):
    readings = odometry(0, 1) + odometry(1, 2, origin=truth(-1.0, origin=np.zeros(3)))
    estimates = run(started(SENSORS[:1], report=faults), 20, readings, command=CIRCLING)
    assert_allclose(estimates[-1].belief.mean[:3], truth(2.0), atol=2e-3)
    assert faults == [Fault.JUMP]
    assert len({estimate.epoch for estimate in estimates}) == 1


def test_a_driver_that_restarts_while_the_robot_is_parked_costs_nothing():
    readings = odometry(0, 1, STILL, np.array([2.0, 0, 0])) + odometry(6, 7, STILL, np.zeros(3))
    estimates = run(started(SENSORS[:1]), 70, readings, command=STILL)
    assert (estimates[30].blind, estimates[-1].blind) == (True, False)
    assert_allclose(estimates[-1].belief.mean, START.mean)
    assert_allclose(estimates[-1].belief.covariance, START.covariance)


def test_a_reset_after_a_silence_on_the_move_is_admitted_as_uncertainty():
    readings = odometry(0, 1) + odometry(2, 3, origin=np.array([30.0, 0, 0]))
    last = run(started(SENSORS[:1]), 30, readings, command=CIRCLING)[-1].belief
    assert (np.abs(last.mean[:3] - truth(3.0)) < 2 * np.sqrt(np.diag(last.covariance)[:3])).all()


def test_motion_during_a_silence_longer_than_the_window_is_not_lost():
    readings = odometry(0, 1) + odometry(3, 4)
    estimates = run(started(SENSORS[:1]), 40, readings, command=CIRCLING)
    assert (estimates[20].blind, estimates[20].silent) == (True, (0,))
    assert_allclose(estimates[-1].belief.mean[:3], truth(4.0), atol=2e-3)


def test_with_silent_odometry_the_robot_is_blind_but_follows_its_fixes(faults):
    readings = odometry(0, 1) + odometry(3, 4) + fixes(0, 4)
    estimates = run(started(report=faults), 40, readings, command=CIRCLING)
    assert estimates[24].blind
    assert_allclose(estimates[24].belief.mean[:3], truth(2.5), atol=0.1)
    assert_allclose(estimates[-1].belief.mean[:3], truth(4.0), atol=0.01)
    assert set(faults) == {Fault.SILENT_SENSOR}


def test_poses_that_a_busy_node_missed_cost_little_certainty():
    whole, gapped = (
        run(started(), 15, readings + fixes(0, 1.5), command=CIRCLING)[-1].belief
        for readings in (odometry(0, 1.5), odometry(0, 1) + odometry(1.3, 1.5))
    )
    assert_allclose(gapped.mean, whole.mean, atol=2e-3)
    assert (np.diag(gapped.covariance) < 1.1 * np.diag(whole.covariance)).all()


def test_one_late_fix_is_not_overdue_and_a_quiet_localiser_has_only_paused():
    estimates = run(started(), 20, odometry(0, 2) + fixes(0, 1))
    assert [each.overdue for each in estimates[9:14]] == [False, False, False, True, True]
    assert (estimates[-1].blind, estimates[-1].silent, estimates[-1].paused) == (False, (), (1,))
    assert estimates[-1].belief.covariance[0, 0] > 2 * estimates[9].belief.covariance[0, 0]


@pytest.mark.parametrize(
    ("readings", "silent"),
    [(odometry(0, 2), (1,)), (odometry(0, 1) + fixes(0, 1), (0, 1))],
    ids=["it has never spoken", "odometry has ended too"],
)
def test_a_quiet_localiser_is_silent_if(readings, silent):
    last = run(started(), 20, readings)[-1]
    assert (last.blind, last.silent, last.paused) == (True, silent, ())


def test_the_one_jump_of_a_localiser_that_waits_for_motion_is_believed():
    elsewhere = START.mean[:3] + np.array([1.0, 0, 0])
    readings = odometry(0, 5, STILL) + fixes(0, 0.2, STILL) + [reading(1, 2.03, elsewhere)]
    estimates = run(started(), 50, readings)
    assert (estimates[21].disputed, estimates[21].blind) == (True, True)
    assert_allclose(estimates[-1].belief.mean[:3], elsewhere, atol=1e-9)
    assert (estimates[-1].epoch - estimates[0].epoch, estimates[-1].blind) == (1, False)


def test_an_outlier_is_gated_and_a_lasting_half_turn_is_believed(faults):
    turned = compose(START.mean[:3], np.array([0, 0, math.pi]))
    jumping = [
        reading(1, t, np.add(turned, [0, 0, 0.01 * (-1) ** k]))
        for k, t in enumerate(np.arange(1.03, 3, 0.1))
    ]
    readings = odometry(0, 3, STILL) + fixes(0, 1, STILL) + jumping
    estimates = run(started(report=faults), 30, readings)
    assert_allclose(estimates[15].belief.mean, START.mean, atol=1e-9)
    assert wrap(estimates[-1].belief.mean[2] - turned[2]) == pytest.approx(0, abs=0.01)
    assert estimates[-1].epoch == estimates[0].epoch + 1
    assert {Fault.OUTLIER, Fault.JUMP} <= set(faults)


def test_without_a_start_the_first_fix_locates_the_robot():
    estimates = run(started(start=None), 20, odometry(0, 2) + fixes(1, 2))
    assert [each.located for each in estimates] == [False] * 10 + [True] * 10
    assert_allclose(
        ROBOT.difference(estimates[10].belief.mean, np.r_[truth(1.1), CIRCLING]), 0, atol=2e-3
    )
    assert np.diag(estimates[10].belief.covariance)[:3] == pytest.approx([4e-4] * 3, rel=0.2)


def test_without_a_start_or_fixes_the_pose_is_the_odometrys():
    estimates = run(started(SENSORS[:1], None), 20, odometry(0.51, 2))
    assert [each.located for each in estimates] == [False] * 5 + [True] * 15
    expected = np.r_[truth(2.0, origin=ELSEWHERE), CIRCLING]
    assert_allclose(ROBOT.difference(estimates[-1].belief.mean, expected), 0, atol=2e-3)


def test_an_initial_pose_locates_the_robot_and_odometry_goes_on_from_it():
    fusion = started(start=None)
    fusion.relocate(reading(1, 0.0, START.mean[:3]))
    last = run(fusion, 3, odometry(0, 0.3))[-1]
    assert last.located
    assert_allclose(last.belief.mean[:3], truth(0.3), atol=1e-3)


@pytest.mark.parametrize("located", [True, False])
def test_a_restarted_filter_resumes_from_a_belief_that_was_located(located):
    fusion = started(SENSORS[:1], None)
    fusion.add_input(AppliedInput(FIRST, STILL, estimate=Estimate(FIRST, START, located=located)))
    last = run(fusion, 3, odometry(0, 0.3, STILL))[-1]
    assert_allclose(last.belief.mean[:3], START.mean[:3] if located else ELSEWHERE)


def test_a_clock_that_jumps_ahead_keeps_the_pose_and_one_that_goes_far_back_does_not():
    fusion = started(start=None)
    before = run(fusion, 10, odometry(0, 1, STILL) + fixes(0, 1, STILL))[-1]
    fusion.set_clock(0.1 * (FIRST + 1000))
    ahead = fusion.estimate(FIRST + 1000)
    assert_allclose(ahead.belief.mean, before.belief.mean)
    assert ahead.epoch != before.epoch
    fusion.set_clock(0.1 * FIRST)
    assert not fusion.estimate(FIRST).located
