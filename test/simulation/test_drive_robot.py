"""The true differential drive: its errors, its collisions, and its base in the simulator node."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrrt_ros as rr
from rrrt_ros.models.chassis import Command
from rrrt_ros.models.differential_drive.poses import between, compose
from rrrt_ros.simulation.robots import make_plant, make_robot
from rrrt_ros.simulation.swept_body import body_collides


@pytest.fixture(scope="module")
def rover():
    return replace(rr.load_scenario("rover"), world=rr.World([[-90, 90], [-90, 90]]))


def test_commands_are_missed_by_their_share_and_odometry_drifts_by_its_figure(rover):
    problem = replace(rover, system=replace(rover.system, lag=0, max_accel=99, command_error=0.1))
    robot = make_robot(problem, list(map(np.random.default_rng, range(3000))))
    speeds, errors = [], []
    for _ in range(11):
        before = robot.state[:, :3]
        robot.step(np.array([1.0, 0.0]))
        speeds.append(robot.state[:, 3])
        errors.append(robot.read(problem.sensors[0])[0] - between(before, robot.state[:, :3]))
    assert (np.mean(speeds), np.std(speeds)) == pytest.approx((1.0, 0.1), abs=0.005)
    assert np.corrcoef(speeds[2], speeds[7])[0, 1] == pytest.approx(np.exp(-1), abs=0.05)
    assert_allclose(np.sum(errors[1:], axis=0).std(axis=0), 0.02, rtol=0.08)


def test_a_parked_robot_stays_and_its_odometry_says_so(rover):
    robot = make_robot(rover, np.random.default_rng(0))
    before = robot.state
    assert not robot.step(np.zeros(2), parked=True)
    assert_allclose(robot.state, before, atol=1e-9)
    assert_allclose(robot.readings(1)[0][0], 0, atol=1e-6)


@pytest.mark.parametrize(("distance", "hit"), [(0.400, True), (0.412, False)])
def test_a_corner_hits_a_pole_between_two_poses_that_are_clear(rover, distance, hit):
    system = replace(rover.system, dt=0.5)
    before = np.array([0, 0, 0, 0, 1.5])
    world = rr.World(obstacles=[rr.Circle(distance * np.array([np.cos(0.9), np.sin(0.9)]), 0.005)])
    after = system.step(before, before[3:])
    for pose in (before, after):
        assert not body_collides(world, rover.body, system, *[pose * [1, 1, 1, 0, 0]] * 2)
    assert body_collides(world, rover.body, system, before, after) == hit


@pytest.mark.parametrize("footprint", [True, False], ids=["polygon", "disc"])
def test_collisions_are_those_that_dense_sampling_finds(rover, footprint):
    problem = rover if footprint else replace(rover, footprint=None, robot_radius=0.3)
    system, body, rng = problem.system, problem.body, np.random.default_rng(0)
    world = rr.World(obstacles=[rr.Circle([0.6, 0.3], 0.1), rr.Box([-0.7, 0], [0.3, 1.0], 0.4)])
    before = rng.uniform([-0.3, -0.4, -3, -0.3, -1.5], [0.3, 0.4, 3, 1, 1.5], (150, 5))
    after = system.step(before, rng.uniform(-1, 1, (150, 2)))
    sides = np.linspace(body.corners, np.roll(body.corners, 1, axis=0), 60).reshape(-1, 2)
    poses = system.part_way(before[:, None], after[:, None, 3:], np.linspace(0, 1, 12))[..., :3]
    points = compose(poses[:, :, None], np.c_[sides, 0 * sides[:, 0]])[..., :2]
    least = world.distance(points).min(axis=(1, 2)) - body.rounding
    hit = body_collides(world, body, system, before, after)
    assert hit[least < -1e-3].all()
    assert not hit[least > 0.015].any()
    assert 20 < hit.sum() < 130


def test_the_base_obeys_cmd_vel_until_it_ceases_and_its_odometry_begins_at_zero(rover):
    plant, poses = make_plant(rover, "auto", 0, 0.0, 0.5), []
    start = plant.pose_and_velocity[0]
    plant.command(Command(0.4, 0.0, 0.5))
    for index in range(60):
        plant.run_slice(index)
        if index % 2:
            poses.append(plant.readings(index // 2 + 1)[0].value)
    pose, velocity = plant.pose_and_velocity
    assert_allclose(between(start, pose), [0.18, 0.03, 0.25], atol=0.04)
    assert_allclose(poses[-1], between(start, pose), atol=0.04)
    assert_allclose(velocity, 0, atol=1e-4)
