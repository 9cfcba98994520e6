"""What the layer keeps of the scans, and which space counts as seen free."""

import math

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.perception.surroundings import Surroundings
from rrrt_ros.simulation.laser import SimulatedLaser
from rrrt_ros.world.boundary import Capsules
from rrrt_ros.world.disc import Disc

SYSTEM, BODY = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0), Disc(0.2)
NOBODY = Capsules(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0))
WALL, CHAIR = rr.Box([1.1, 0], [0.2, 6]), rr.Circle([0.6, 0.5], 0.1)


class Viewer:
    def __init__(self, known=(), **datasheet):
        self.laser, self.rng = rr.ScanSensor(**datasheet), np.random.default_rng(0)
        self.seen = Surroundings(SYSTEM, self.laser, BODY, rr.World(obstacles=known))

    def look(self, shapes, pose=(0, 0, 0), believed=None, tamper=np.copy, least=0.0, yaw_sigma=0.0):
        laser, pose = SimulatedLaser(self.laser, rr.World(obstacles=shapes)), np.array(pose, float)
        ranges = tamper(laser.scan(pose, NOBODY, self.rng))
        scan = ScanReader(self.laser, BODY).read(ranges, laser.angles, least)
        self.seen.add(scan, pose if believed is None else np.array(believed, float), yaw_sigma)
        return self.seen.layer.points

    def is_free(self, *points):
        return self.seen.free.contains(np.array(points, float)).tolist()


def test_noise_does_not_thicken_a_wall_however_many_scans_show_it():
    viewer = Viewer(noise=0.03**2)
    counts = [len(viewer.look([WALL])) for _ in range(100)]
    points = viewer.seen.layer.points
    beside = points[np.abs(points[:, 1]) < 0.7]
    assert beside[:, 0].min() > 1.0 - 0.035  # single hits would reach 0.12 m out
    assert np.diff(np.sort(beside[:, 1])).max() < 0.07
    assert counts[-1] < 2 * counts[0]


def test_the_ends_of_a_surface_are_averaged_too_and_keep_their_place():
    viewer, board = Viewer(noise=0.03**2), rr.Box([0.6, 0], [0.2, 0.4])
    ends = np.array([points[points[:, 1].argmax()] for points in map(viewer.look, [[board]] * 100)])
    assert ends[:, 0].std() < 0.02
    assert ends.mean(axis=0) == pytest.approx([0.5, 0.2], abs=0.01)


def test_a_doubtful_yaw_leaves_no_ghost_of_a_far_wall_but_hides_nothing_near():
    far, post = rr.Box([4.0, 0.6], [1.5, 0.2]), rr.Circle([0.96, -0.5], 0.03)
    known, turned = [far, rr.Box([1.1, -1], [0.2, 1.6])], (0, 0, -0.02)
    ghosts = []
    for yaw_sigma in 0.0, 0.02:
        viewer = Viewer(known, noise=1e-6)
        points = viewer.look([*known, post], believed=turned, yaw_sigma=yaw_sigma)
        assert (post.distance(points) < 0.03).any()
        ghosts.append((points[:, 0] > 3).sum())
    assert ghosts[0] > ghosts[1] == 0


def test_a_leg_that_one_beam_hits_is_kept():
    viewer = Viewer(noise=1e-6)
    points = viewer.look([rr.Circle([3.0, 0.013], 0.008), rr.Box([4, 0], [0.2, 2])])
    assert np.linalg.norm(points - [3.0, 0.013], axis=1).min() < 0.02


def test_hits_that_the_map_explains_are_left_out():
    points = Viewer(known=[WALL], noise=1e-4).look([WALL, CHAIR])
    assert len(points) > 3
    assert np.abs(CHAIR.distance(points)).max() < 0.03


def test_an_obstacle_is_remembered_out_of_sight_and_cleared_when_it_has_gone():
    viewer = Viewer(field_of_view=math.pi)
    first = viewer.look([CHAIR])
    assert len(viewer.look([], pose=(0, 0, math.pi))) >= 0.8 * len(first)
    screen = rr.Box([0.35, 0.3], [0.02, 0.6])
    assert (CHAIR.distance(viewer.look([screen])) < 0.05).any()
    assert len(viewer.look([])) == 0


def test_beams_that_say_nothing_clear_nothing():
    viewer = Viewer()
    before = viewer.look([CHAIR])
    after = viewer.look([], tamper=lambda ranges: np.where(on_the_left(ranges), np.nan, ranges))
    assert len(after) >= 0.8 * len(before)


def on_the_left(ranges):
    return np.arange(len(ranges)) >= len(ranges) // 2


def test_what_is_in_view_moves_with_an_estimate_that_has_drifted():
    viewer = Viewer(noise=1e-6)
    viewer.look([WALL])
    points = viewer.look([WALL], believed=(0.3, 0, 0))
    assert points[np.abs(points[:, 1]) < 2, 0].min() > 1.29


def test_with_odometry_alone_what_is_out_of_sight_follows_the_drift_too():
    room = [WALL, *(rr.Box([-1, y], [4, 0.1]) for y in (-1.5, 1.5))]
    behind, misses = rr.Circle([-1.5, 0.3], 0.1), []
    for odometry in None, rr.OdometrySensor(SYSTEM, 0.1):
        viewer = Viewer(noise=1e-4, field_of_view=4.0)
        viewer.seen.odometry = odometry
        viewer.look([*room, behind], pose=(-2, 0, 0))
        for x in np.linspace(-1.9, 0.5, 25):  # the estimate runs 10 % ahead, and slides left
            points = viewer.look([*room, behind], (x, 0, 0), (1.1 * x + 0.2, 0.1 * (x + 2), 0))
        remembered = points[np.linalg.norm(points - behind.center, axis=1) < 0.6]
        misses.append(np.linalg.norm(remembered.mean(axis=0) - behind.center - [0.25, 0.25]))
    assert misses[1] < 0.1 < 0.15 < misses[0]


def test_something_too_close_to_measure_is_an_obstacle():
    def too_close(ranges):
        return np.where(ranges < 0.45, -np.inf, ranges)

    points = Viewer().look([rr.Circle([0.4, 0], 0.05)], tamper=too_close, least=0.45)
    assert len(points) > 0
    assert np.linalg.norm(points, axis=1) == pytest.approx(0.45)


def test_a_snapshot_does_not_change():
    viewer = Viewer()
    viewer.look([CHAIR])
    snapshot = viewer.seen.snapshot()
    points = snapshot.points.copy()
    viewer.look([WALL])
    assert np.array_equal(snapshot.points, points)
    assert snapshot.field(np.zeros(2)) == pytest.approx(CHAIR.distance(np.zeros(2)), abs=0.03)


def test_memory_is_bounded_and_the_furthest_goes_first():
    viewer, walls = Viewer(noise=1e-6), [rr.Box([0, y], [1000, 0.1]) for y in (-1, 1)]
    for x in range(0, 300, 3):
        points = viewer.look(walls, pose=(x, 0, 0))
    assert 3000 < len(points) <= 6000
    assert points[:, 0].min() > 50
    assert viewer.is_free((297, 0.5), (290, 0.5), (297, 1.5), (0, 0)) == [True, True, False, False]


def test_space_is_free_only_where_a_beam_has_passed():
    viewer = Viewer(field_of_view=math.pi)
    viewer.look([rr.Circle([1, 0], 0.2)])
    assert viewer.is_free((0.6, 0), (1.6, 0), (-0.5, 0), (-0.18, 0)) == [True, False, False, True]
    viewer.look([], pose=(0, 0, math.pi))
    assert viewer.is_free((0.6, 0), (1.6, 0), (-0.5, 0)) == [True, False, True]


def test_forgetting_spares_what_is_recent_or_beside_the_robot():
    viewer, far = Viewer(field_of_view=math.pi, rate=10), rr.Circle([3, 0], 0.2)
    viewer.look([CHAIR, far])
    for _ in range(5):
        viewer.look([CHAIR, far], pose=(0, 0, math.pi))
    viewer.seen.forget_out_of_sight(np.zeros(2), seconds=1.0)
    assert (far.distance(viewer.seen.layer.points) < 0.1).any()
    viewer.seen.forget_out_of_sight(np.zeros(2))
    assert (CHAIR.distance(viewer.seen.layer.points) < 0.1).all()
    assert len(viewer.seen.layer.points) > 0
    assert viewer.is_free((0.5, -0.5), (2, -0.5)) == [True, False]


def test_what_is_near_but_hidden_is_forgotten_and_its_place_is_unseen_again():
    viewer, gone, screen = Viewer(), rr.Circle([1, 0], 0.1), rr.Circle([0.5, 0], 0.1)
    viewer.look([])
    viewer.look([gone])
    assert (gone.distance(viewer.look([screen])) < 0.05).any()
    viewer.seen.forget_out_of_sight(np.zeros(2))
    assert len(viewer.seen.layer.points) > 0
    assert (screen.distance(viewer.seen.layer.points) < 0.05).all()
    assert viewer.is_free((0.9, 0), (0.3, 0), (0.9, 0.5)) == [False, True, True]


def test_only_what_the_laser_does_not_face_is_beside_its_view():
    viewer = Viewer(field_of_view=1.5, max_range=2.0)
    viewer.look([CHAIR])
    hidden, far, beside = [1.2, 1.0], [3.0, 0.0], [0.2, 0.5]
    found = viewer.seen.is_beside_view(np.array([hidden, far, beside]))
    assert found.tolist() == [False, False, True]


def test_unseen_space_beside_the_body_is_avoided_from_a_gap_that_allows_a_plan():
    viewer, pose = Viewer(field_of_view=1.5), np.array([0.0, 2.0, 0.0])
    viewer.look([])
    viewer.seen.avoid_until_seen(np.array([[0.0, 2.2], [0.0, 1.4], [0.5, 0.0]]), pose, 0.04)
    assert viewer.seen.layer.points == pytest.approx(np.array([[0.0, 2.25], [0.0, 1.4]]))
