"""What planning expects of the laser, held against what the matcher then states."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from laser_bench import FLAT, Trolley, corridor, problem

import rrrt_ros as rr
from rrrt_ros.estimation.differential_drive.scan_update import expected_covariances, scan_update
from rrrt_ros.perception.matching import ScanMatcher, thinned
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.perception.walls import walls_of

HALL = rr.World([[0, 30], [0, 30]])


def sigmas(information):
    return np.sqrt(np.diag(np.linalg.inv(information + np.eye(3))))


@pytest.mark.parametrize(
    "laser", [{}, {"max_range": 3}, {"field_of_view": 3.14, "pose": [0.15, 0, 1.0]}]
)
def test_the_prediction_is_cautious_and_near(laser):
    scenario, rng = problem(FLAT, **laser), np.random.default_rng(0)
    matcher = ScanMatcher(walls_of(FLAT), scenario.laser)
    poses = rng.uniform([0, 0, -3], [12, 8, 3], (60, 3))
    poses, ratios = poses[FLAT.distance(poses[:, :2]) > 0.4], []
    for pose, predicted in zip(poses, scenario.scan_information.information(poses), strict=True):
        scan = ScanReader(scenario.laser, scenario.body).read(
            *Trolley(scenario, pose).reading()[1:]
        )
        stated = matcher.refine(pose[None], thinned(scan), scan.origin, near=True).information[0]
        ratios.append(sigmas(stated) / sigmas(predicted))
    assert np.percentile(ratios, 95) < 1.05
    assert np.median(ratios) > 0.7


def test_nothing_is_expected_along_a_corridor():
    information = problem(corridor(0.0)).scan_information.information(np.zeros((1, 3)))[0]
    assert (sigmas(information) > [0.99, 0, 0]).all()
    assert sigmas(information)[1] < 0.03


def test_range_and_field_of_view_count():
    expected = problem(HALL, max_range=4, field_of_view=math.pi / 2).scan_information
    facing, away, far = expected.information(np.array([[2, 15, 3.14], [2, 15, 0], [6, 15, 3.14]]))
    assert sigmas(facing)[0] < 0.05
    assert not away.any()
    assert not far.any()


def test_blind_areas():
    leeway = problem(HALL, max_range=4).scan_information.blind_areas.leeway
    assert leeway(np.array([1.0, 15])) > 1
    assert leeway(np.array([15.0, 15])) < -10
    assert problem(FLAT).scan_information.blind_areas is None


def test_a_goal_that_one_wall_cannot_fix_is_told_the_radius_that_it_needs():
    def plan(radius):
        planner = rr.Planner(problem(rr.World([[0, 8], [0, 6]]), max_range=3.5))
        return planner.plan([2.0, 3.0], rr.Goal([4.5, 3.5], radius), iterations=100, first=True)

    with pytest.raises(rr.NoPlanFound, match=r"a sigma of 0\.0[5-9]\d* m at the goal") as caught:
        plan(0.22)
    radius = float(re.search(r"goal.radius of (\S+) m", str(caught.value))[1])
    assert math.dist(plan(radius).states[-1, :2], [4.5, 3.5]) < radius < 0.4


def test_a_pose_sensor_takes_the_place_of_matching():
    scenario = problem(FLAT)
    both = replace(scenario, sensors=[*scenario.sensors, rr.PoseSensor(scenario.system, 0.01)])
    assert (scenario.matches_scans, both.matches_scans) == (True, False)
    assert both.scan_information is None


def test_an_update_keeps_the_smaller_variance_on_each_axis():
    prior, information = np.diag([0.04, 0.0001, 0.01]), np.diag([2500.0, 2500, 0])
    gain, after = scan_update(prior, information)
    assert after == pytest.approx(np.diag([0.0004, 0.0001, 0.01]), abs=1e-9)
    assert np.diag(gain) == pytest.approx([1, 0.36, 0], abs=1e-4)
    assert expected_covariances(prior, 0 * prior[None], information[None])[1] == pytest.approx(
        after
    )


def test_a_plan_does_not_count_on_a_match_from_metres_off():
    after = expected_covariances(
        np.diag([9, 0.04, 0.01]), np.zeros((1, 3, 3)), 2500 * np.eye(3)[None]
    )[1]
    assert np.diag(after) == pytest.approx([9, 0.0004, 0.0004])


def test_the_covariances_along_a_path_are_those_of_one_scan_after_another():
    rng, steps = np.random.default_rng(0), 300
    axes = np.array([np.linalg.qr(each)[0] for each in rng.normal(size=(steps // 10, 3, 3))])
    sizes = rng.choice([0, 300, 3000, 1e4], (steps // 10, 1, 3), p=[0.1, 0.1, 0.4, 0.4])
    information = ((axes * sizes) @ axes.swapaxes(1, 2)).repeat(10, axis=0)
    added = rng.choice([1e-6, 1e-4, 1.0], (steps, 1, 3), p=[0.2, 0.79, 0.01]) * np.eye(3)
    along = expected_covariances(np.zeros((3, 3)), added, information)
    for step in range(steps):
        alone = expected_covariances(along[step], added[[step]], information[[step]])[1]
        assert along[step + 1] == pytest.approx(alone, rel=1e-6, abs=1e-10)
