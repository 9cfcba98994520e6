"""Placing live scans, noticing a failed laser, and braking in the middle of a step."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Refused
from rrrt_ros.navigation.controller import Controller
from rrrt_ros.navigation.messages import Guidance, Mission, State
from rrrt_ros.navigation.scan_log import ScanLog
from rrrt_ros.navigation.second_look import SecondLook
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.world.seen import SeenObstacles


@pytest.fixture(scope="module")
def scenario():
    return rr.load_scenario("clutter")


def scan_of(scenario, distance):
    reader = ScanReader(scenario.laser, scenario.body)
    return reader.read(np.full(90, distance), np.linspace(-2, 2, 90))


def estimate_at(step, *state):
    return Estimate(step, rr.Belief(np.r_[state, np.zeros(5 - len(state))], np.zeros((5, 5))))


def straight(steps, y=0.0):
    states = np.c_[0.1 * np.arange(steps + 1), np.tile([y, 0, 1, 0], (steps + 1, 1))]
    covariances, epsilon = np.zeros((steps + 1, 5, 5)), np.ones(steps + 1)
    return rr.Plan(0.1, states, states[1:, 3:], covariances, epsilon, 0.0)


def add_odometry(log, *times):
    for time in times:  # at 1 m/s along its own x axis
        log.add_odometry(Reading(0, time, np.array([time, 7.0, 0.0]), np.eye(3)))


def test_a_scan_is_placed_where_the_robot_was_at_its_stamp(scenario):
    log, scan = ScanLog(scenario, "scan"), scan_of(scenario, 2.0)
    log.add_estimate(estimate_at(99))
    add_odometry(log, 9.7, 9.8, 9.9, 10.0)
    log.add_estimate(estimate_at(100, 1, 2, np.pi / 2))
    log.add_scan(scan, 9.75, now=10.01)
    log.add_scan(scan, 10.08, now=10.08)
    assert [pose for _, pose, _ in log.placed()] == [pytest.approx([1, 1.75, np.pi / 2])]
    add_odometry(log, 10.1)
    assert [pose for _, pose, _ in log.placed()] == [pytest.approx([1, 2.08, np.pi / 2])]


@pytest.mark.parametrize(("stamp", "cause"), [(8.0, "old"), (12.0, "ahead"), (9.9, "no newer")])
def test_a_scan_with_an_unusable_stamp_is_refused(scenario, stamp, cause):
    log = ScanLog(scenario, "scan")
    log.add_scan(scan_of(scenario, 2.0), 9.9, now=10.0)
    with pytest.raises(Refused, match=cause):
        log.add_scan(scan_of(scenario, 2.0), stamp, now=10.0)


@pytest.mark.parametrize("covered", [np.nan, 0.0, -np.inf, 0.05, np.inf, None])
def test_a_failed_laser_is_named_until_it_works_again(scenario, covered):
    log, faults = ScanLog(scenario, "scan"), []
    for step, distance in enumerate([2.0] * 3 + [covered] * 10 + [2.0], 100):
        if distance is not None:
            log.add_scan(scan_of(scenario, distance), step / 10, now=step / 10)
        log.add_estimate(estimate_at(step))
        faults.append(log.fault)
    assert not any(faults[:6] + faults[-1:])
    assert faults[-2].startswith("laser silent" if covered is None else "laser blinded")


def test_open_space_is_no_fault(scenario):
    log = ScanLog(scenario, "scan")
    for step in range(100, 140):
        log.add_scan(scan_of(scenario, np.inf), step / 10, now=step / 10)
        log.add_estimate(estimate_at(step))
        assert not log.fault


def test_a_plan_that_is_withdrawn_during_a_step_is_left_at_once(scenario, faults):
    controller, estimate = Controller(scenario, 0.5, faults), estimate_at(100, 0, 0, 0, 1)
    controller.add_mission(Mission(1, State.FOLLOWING, plan=straight(30), start=100))
    controller.add_guidance(Guidance(estimate, tracking=1))
    assert controller.update(10.001)[1].forward > 0.9
    assert controller.update(10.01) == (None, None)
    controller.add_guidance(Guidance(estimate, tracking=0))
    assert controller.update(10.02)[1].forward == 0
    assert controller.update(10.03) == (None, None)


def test_a_detour_is_given_up_when_the_short_way_opens_again(scenario):
    look, short, detour = SecondLook(scenario), straight(30), straight(120, y=3.0)
    empty, blocked = (
        scenario.world.with_seen(SeenObstacles(np.reshape(points, (-1, 2)), 0.01))
        for points in ([], [2.0, 0.0])
    )
    cleared = []
    for plan, world in [(short, empty)] + [(detour, blocked)] * 20 + [(detour, empty)] * 7:
        assert look.forgets(State.FOLLOWING) is None
        look.follow(plan, 0, world)
        cleared.append(look.cleared)
    assert not any(cleared[:21])
    assert cleared[-1]
    look.follow(replace(short), 0, empty)
    assert not look.cleared


def test_a_robot_without_a_way_forgets_ever_less_often(scenario):
    look = SecondLook(scenario)
    steps = [step for step in range(160) if look.forgets(State.FAILED) == 0]
    assert np.diff(steps, prepend=0) == pytest.approx([20, 40, 80], abs=2)
