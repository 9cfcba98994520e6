"""Localisation from odometry and scans, in worlds whose truth is known."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from laser_bench import BARE_ROOM, FLAT, Trolley, corridor, problem
from scipy import ndimage

import rrrt_ros as rr
from rrrt_ros.arrays import rotation
from rrrt_ros.models.differential_drive.poses import compose
from rrrt_ros.perception.walls import walls_of

START = [6.0, 2.0, 0.0]


def started(scenario, pose=START, **truth):
    localizer, trolley = rr.Localizer(scenario), Trolley(scenario, pose, **truth)
    localizer.reset(pose, 0.0004)
    assert localizer.update(*trolley.reading()) is not None
    return localizer, trolley


def circle(localizer, trolley, scans=40):
    """The errors and the beliefs on a circle of radius 1 m."""
    for _ in range(scans):
        belief = localizer.update(*trolley.move(0.2, 0.2).reading())
        yield trolley.error(belief), belief


@pytest.mark.parametrize(
    "laser",
    [{}, {"field_of_view": math.pi}, {"pose": [0.15, -0.1, 2.0], "field_of_view": 4.7}],
    ids=["all round", "ahead", "turned and off centre"],
)
def test_it_follows_the_robot_within_its_covariance(laser):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for error, belief in circle(*started(problem(FLAT, **laser))):
            assert np.abs(error).max() < 0.04
            assert (error**2 < 9 * np.diag(belief.covariance).max()).all()
            assert np.diag(belief.covariance).max() < 0.08**2
            assert abs(belief.mean[2]) <= math.pi


def test_a_turned_map_whose_walls_are_one_cell_thick():
    cells = np.zeros((100, 160), np.int8)
    cells[[0, -1]] = cells[:, [0, -1]] = cells[:40, 110] = 100
    origin = np.array([3.0, -2.0, 0.7])
    scenario = problem(rr.World(map=rr.OccupancyMap(cells, 0.05, origin)))
    localizer, trolley = rr.Localizer(scenario), Trolley(scenario, compose(origin, np.r_[3, 1, 0]))
    assert max(np.abs(error).max() for error, _ in circle(localizer, trolley)) < 0.03


def test_people_and_unmapped_things_do_not_pull_the_estimate():
    cluttered = replace(FLAT, obstacles=[*FLAT.obstacles, rr.Box([6, 0.15], [2.5, 0.3])])
    localizer, trolley = started(problem(FLAT), world=cluttered)
    trolley.people = np.array([[4.4, 2.0], [4.5, 3.5], [7.6, 3.2], [7.6, 2.2], [6.0, 3.0]])
    assert max(np.abs(error).max() for error, _ in circle(localizer, trolley)) < 0.04


@pytest.mark.parametrize("yaw", [0.0, 0.1, 0.6])
def test_a_bare_corridor_tells_nothing_along_itself(yaw):
    pose = [-5 * math.cos(yaw), -5 * math.sin(yaw), yaw]
    localizer, trolley = started(problem(corridor(yaw)), pose)
    for _ in range(50):
        belief = localizer.update(*trolley.move(0.2).reading())
    along, across = np.diag(rotation(-yaw) @ belief.covariance[:2, :2] @ rotation(yaw))
    assert along == pytest.approx(0.0004 + 10 * 0.05**2, rel=0.15)
    assert across < 0.03**2
    assert abs(trolley.error(belief)[1]) < 0.03


def test_standing_still_neither_shrinks_nor_grows_the_covariance():
    localizer, trolley = started(problem(FLAT))
    beliefs = [localizer.update(*trolley.reading()) for _ in range(30)]
    assert np.diag(beliefs[-1].covariance) == pytest.approx(np.diag(beliefs[0].covariance), rel=0.2)


def test_a_rough_initial_pose_is_enough():
    localizer, trolley = rr.Localizer(problem(FLAT)), Trolley(problem(FLAT), START)
    localizer.reset(np.add(START, [0.7, -0.5, 0.4]), [0.25, 0.25, 0.0685])
    assert np.abs(trolley.error(localizer.update(*trolley.reading()))).max() < 0.03


@pytest.mark.parametrize(
    ("pose", "covariance"),
    [([2, 4, 2], 0.1), ([1e4, -1e4, 0], 0.1), ([2, 4, 2], 1e6), (START, [0, 0, 1e6])],
    ids=["another room", "off the map", "anywhere", "any heading"],
)
def test_a_useless_initial_pose_gives_no_wrong_answer(pose, covariance):
    localizer, trolley = rr.Localizer(problem(FLAT)), Trolley(problem(FLAT), START)
    localizer.reset(pose, covariance)
    beliefs = [localizer.update(*trolley.reading()) for _ in range(7)]
    assert beliefs[-1] is not None
    assert all(np.abs(trolley.error(each)).max() < 0.03 for each in beliefs if each is not None)


@pytest.mark.parametrize("pose", [START, [2, 4, 2.5], [10, 5, -1]])
def test_without_a_pose_the_map_is_searched(pose):
    trolley = Trolley(problem(FLAT), pose)
    belief = rr.Localizer(problem(FLAT)).update(*trolley.reading())
    assert np.abs(trolley.error(belief)).max() < 0.03


@pytest.mark.parametrize(("world", "pose"), [(BARE_ROOM, [2, 1, 0.3]), (corridor(0), [0, 0, 0])])
def test_there_is_no_answer_while_several_places_fit(world, pose):
    localizer, trolley = rr.Localizer(problem(world)), Trolley(problem(world), pose)
    assert localizer.update(*trolley.reading()) is None
    assert "several places" in localizer.trouble


def test_there_is_no_answer_in_another_building():
    localizer = rr.Localizer(problem(FLAT))
    walls = [rr.Circle([math.cos(a) * 3, math.sin(a) * 2], 0.5) for a in np.arange(0, 6.2, 0.4)]
    trolley = Trolley(problem(FLAT), [0, 0, 0], world=rr.World(obstacles=walls))
    assert localizer.update(*trolley.reading()) is None
    assert "no place" in localizer.trouble


def test_a_robot_that_is_carried_off_finds_itself_again():
    localizer, trolley = started(problem(FLAT))
    trolley.pose = np.array([10.0, 5.0, 2.0])
    beliefs = [localizer.update(*trolley.reading()) for _ in range(8)]
    assert beliefs[0] is None
    assert np.abs(trolley.error(beliefs[-1])).max() < 0.03


def test_a_robot_in_a_crowd_is_lost_until_the_crowd_leaves():
    localizer, trolley = started(problem(BARE_ROOM), [2.5, 2, 0])
    trolley.people = [2.5, 2] + 0.7 * np.array([rotation(a)[0] for a in np.arange(0, 6.2, 0.5)])
    assert [localizer.update(*trolley.reading()) for _ in range(7)][-1] is None
    assert localizer.trouble.startswith("lost")
    trolley.people = np.zeros((0, 2))
    assert np.abs(trolley.error(localizer.update(*trolley.reading()))).max() < 0.03


def test_with_no_wall_in_range_it_goes_on_by_odometry():
    scenario = problem(rr.World([[0, 30], [0, 30]]), max_range=4)
    localizer, trolley = started(scenario, [12, 15, 0])
    trolley.people = np.array([[14, 16.0], [13, 14], [15, 13.5]])
    for _ in range(20):
        belief = localizer.update(*trolley.move(0.2).reading())
    assert belief.covariance[0, 0] == pytest.approx(0.0004 + 4 * 0.05**2, rel=0.1)


def test_an_initial_pose_among_much_clutter_is_accepted():
    crates = [rr.Box([2.5 + x, 2 + y], [0.9, 0.9]) for x, y in [(1.2, 0), (0, 1.3), (-1.2, 0.2)]]
    localizer = rr.Localizer(problem(BARE_ROOM))
    trolley = Trolley(problem(BARE_ROOM), [2.5, 2, 0], world=replace(BARE_ROOM, obstacles=crates))
    localizer.reset([2.55, 2.05, 0], 0.01)
    beliefs = [localizer.update(*trolley.reading()) for _ in range(3)]
    assert np.abs(trolley.error(beliefs[-1])).max() < 0.04


def test_a_slip_of_the_wheels_is_corrected():
    localizer, trolley = started(problem(FLAT))
    trolley.pose += [0.3, -0.2, 0.25]
    assert np.abs(trolley.error(localizer.update(*trolley.reading()))).max() < 0.03


def test_understated_drift_is_named_and_survived():
    localizer, trolley = started(problem(FLAT, drift=0.01), drift=0.1)
    with pytest.warns(UserWarning, match="drift of the odometry is too small") as caught:
        errors = [error for error, _ in circle(localizer, trolley, 60)]
    assert len(caught) == 1
    assert np.abs(errors).max() < 0.15
    assert np.abs(errors[30:]).max() < 0.06


def test_understated_noise_is_named():
    localizer, trolley = started(problem(FLAT, noise=0.01**2), noise=0.04**2)
    with pytest.warns(UserWarning, match=r"noise of the scan is too small: .* 0\.001[3-7]"):
        list(circle(localizer, trolley, 50))


@pytest.mark.parametrize("sigma", [0.003, 0.03])
def test_a_true_datasheet_is_not_doubted_among_ragged_walls(sigma):
    cells = np.zeros((120, 160), np.int8)
    cells[:3] = cells[-3:] = cells[:, :3] = cells[:, -3:] = cells[:40, 50:53] = 100
    ragged = ndimage.binary_dilation(cells) & (np.random.default_rng(0).random(cells.shape) < 0.5)
    world = rr.World(map=rr.OccupancyMap(np.where(ragged, 100, cells), 0.05, [0.0, 0.0, 0.0]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        errors = [error for error, _ in circle(*started(problem(world, noise=sigma**2)), 100)]
    assert np.abs(errors).max() < 0.1


def test_real_lasers_conventions_and_empty_scans():
    localizer, trolley = started(problem(FLAT, max_range=4))
    for count in range(12):
        odometry, ranges, angles = trolley.move(0.1, 0.1).reading()
        ranges = np.where(np.isinf(ranges), 0, ranges)
        ranges[::17], ranges[5:30] = np.nan, 0.1
        beams = slice(0) if count == 5 else slice(None, None, -1 - count % 3)
        belief = localizer.update(odometry, ranges[beams], angles[beams])
    assert np.abs(trolley.error(belief)).max() < 0.04


def test_keep_ins_and_an_empty_map_are_no_walls():
    assert walls_of(rr.World(keep_in=[rr.Circle([0, 0], 5)])) is None
    with pytest.raises(rr.InputError, match="world must have a map"):
        rr.Localizer(problem(rr.World(map=rr.OccupancyMap(np.zeros((9, 9), int), 0.1))))


def test_bad_input_is_refused():
    with pytest.raises(rr.InputError, match="type scan"):
        rr.Localizer(replace(problem(FLAT), laser=None))
    with pytest.raises(rr.InputError, match="odometry_pose"):
        rr.Localizer(problem(FLAT)).update([0, math.nan, 0], [1.0], [0.0])
    with pytest.raises(rr.InputError, match="covariance"):
        rr.Localizer(problem(FLAT)).reset([0, 0, 0], -1)
