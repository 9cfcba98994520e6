"""Which transform is used for a message, and when none may be. None of this needs tf2."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rrrt_ros.estimation.frames import (
    IDENTITY,
    NoTransform,
    NoTree,
    PoseTrack,
    Transform,
    Transforms,
    transformed_fix,
    transformed_velocity,
)
from rrrt_ros.estimation.map_to_odom import Corrections, OtherPublishers
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.robot_frames import RobotFrames

ROLLED = Transform(np.diag([1.0, -1.0, -1.0]), np.zeros(3))
PITCHED = Transform(np.array([[0.8, 0, 0.6], [0, 1, 0], [-0.6, 0, 0.8]]), np.zeros(3))


def planar(x, y, yaw, time=None):
    return Transform.planar(np.array([x, y, yaw], float), time)


class Links(Transforms):
    """Single links, by their (parent, child). One that moves does so at 1 m/s along x."""

    def __init__(self, links):
        self._links = links | {pair[::-1]: link.inverse() for pair, link in links.items()}

    def newest(self, target, source):
        if (target, source) not in self._links:
            raise NoTransform(target, source, "not connected")
        return self._links[target, source]

    def past(self, target, source, time):
        newest = self.newest(target, source)
        return planar(time - newest.time, 0, 0, time) @ newest


def test_a_transform_is_that_of_the_stamp_and_is_never_used_once_stale():
    tree = Links({("map", "cart"): planar(5, 1, 0, time=10.0)})
    assert [tree.at("map", "cart", time).pose[0] for time in (8.0, 10.0, 10.4)] == [3, 5, 5]
    with pytest.raises(NoTransform, match="from 'cart' to 'map': it is stale"):
        tree.at("map", "cart", 10.6)


def test_a_static_transform_holds_at_any_time():
    assert Links({("map", "dock"): planar(5, 1, 0)}).at("map", "dock", 1e9).pose[0] == 5


def test_only_the_same_frame_or_an_unnamed_one_gives_the_identity():
    tree = NoTree("tf2_ros is not installed")
    assert tree.at("map", "/map", 1.0) is tree.at("map", "", 1.0) is IDENTITY
    with pytest.raises(NoTransform, match="from 'laser' to 'base_link': tf2_ros is not installed"):
        tree.mount("base_link", "laser", 1.0)


@pytest.mark.parametrize(
    ("base", "child"),
    [
        ("base_link", "base_footprint"),
        ("base_footprint", "/base_link"),
        ("base_link", "robot1/base_footprint"),
        ("robot1/base_link", "robot1/base_footprint"),
    ],
)
def test_the_two_usual_names_of_the_base_need_no_tf(base, child):
    assert NoTree().mount(base, child, 1.0) is IDENTITY


def test_another_robots_base_is_not_ours():
    with pytest.raises(NoTransform):
        NoTree().mount("robot1/base_link", "robot2/base_footprint", 1.0)


def test_tf_overrules_the_usual_names_and_connects_through_them():
    offset = Links({("base_link", "base_footprint"): planar(-0.1, 0, 0)})
    assert offset.mount("base_link", "base_footprint", 1.0).pose[0] == -0.1
    without_base_link = Links({("base_footprint", "laser"): planar(0.2, 0, 0)})
    assert without_base_link.mount("base_link", "laser", 1.0).pose[0] == 0.2


def test_a_sensor_may_be_upside_down_but_not_tilted():
    tree = Links({("base_link", "hanging"): ROLLED, ("base_link", "tilted"): PITCHED})
    assert tree.mount("base_link", "hanging", 1.0).is_upside_down
    with pytest.raises(NoTransform, match="not level"):
        tree.mount("base_link", "tilted", 1.0)


def test_a_fix_turns_with_its_covariance():
    noise = np.array([[1.0, 0, 0.5], [0, 4.0, 0], [0.5, 0, 9.0]])
    fix = Reading(0, 0.0, np.array([1.0, 2.0, 0.25]), noise, 0.25)
    turned = transformed_fix(fix, planar(10, 20, math.pi / 2))
    assert_allclose(turned.value, [8, 21, math.pi / 2 + 0.25])
    assert_allclose(turned.noise, [[4, 0, 0], [0, 1, 0.5], [0, 0.5, 9]], atol=1e-12)
    mirrored = transformed_fix(fix, ROLLED)
    assert_allclose([*mirrored.value, mirrored.heading], [1, -2, -0.25, -0.25])


def test_a_sensor_that_circles_the_axle_shows_a_base_that_turns_on_the_spot():
    ahead_and_facing_left = planar(0.5, 0, math.pi / 2)
    measured = Reading(0, 0.0, np.array([1.0, 0.0]), np.diag([1.0, 4.0]), turn_rate=2.0)
    base = transformed_velocity(measured, ahead_and_facing_left)
    assert_allclose([*base.value, base.turn_rate], [0, 0, 2], atol=1e-12)
    assert_allclose(base.noise, np.diag([4, 1]), atol=1e-12)


def test_a_track_interpolates_across_a_half_turn_and_ends_with_its_poses():
    track = PoseTrack()
    track.add(1.0, np.array([0.0, 0.0, 3.0]))
    track.add(2.0, np.array([2.0, 0.0, -3.0]))
    assert_allclose(np.abs(track.at(1.5).pose), [1, 0, math.pi])
    assert (track.at(0.9), track.at(2.6)) == (None, None)


def test_the_robots_own_frames_need_no_tf_and_are_taken_at_one_instant():
    frames = RobotFrames("map", "base_link", NoTree())
    with pytest.raises(NoTransform, match="pose at the stamp is not known"):
        frames.at("base_link", 1.0)
    for time in (1.0, 1.1):
        frames.add_estimate(time, np.array([2.0, 2.0 + time, math.pi / 2]))
    for time in (1.0, 1.2):
        frames.add_odometry("odom", time, np.array([time, 0.0, 0.0]))
    assert_allclose(frames.at("base_link", 1.05).pose, [2, 3.05, math.pi / 2])
    assert_allclose(frames.at("odom", 1.2).pose, [2, 2, math.pi / 2])
    with pytest.raises(NoTransform):
        frames.at("odom", 5.0)


def test_another_publisher_keeps_its_frame_until_it_has_clearly_ended():
    others = OtherPublishers()
    assert not others.has_parent("odom", 0.0)
    for now in (0.0, 0.1):
        others.note("odom", now)
    assert [others.has_parent("odom", now) for now in (2.0, 2.2)] == [True, False]
    others.note("odom", 3.1)
    assert others.has_parent("odom", 8.0), "one that has paused for 3 s may do so again"
    others.note("odom", 9.0, static=True)
    assert others.has_parent("odom", 1e6)
    assert not others.has_parent("robot2/odom", 9.0)


def test_a_repeated_transform_is_a_fix_only_after_motion():
    corrections = Corrections()
    steps = [(0.0, 0.0), (0.0, 0.0), (0.0, 0.3), (0.01, 0.3), (0.01, 0.7), (0.01, 0.9)]
    news = [corrections.is_new(planar(shift, 0, 0), planar(x, 0, 0)) for shift, x in steps]
    assert news == [True, False, False, True, False, True]
