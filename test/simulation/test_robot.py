from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrrt_ros as rr
from rrrt_ros.simulation.linear import LinearRobot, collides

RUNS = 20_000


def robots(problem, runs=RUNS):
    return LinearRobot(problem, [np.random.default_rng(0)] * runs)


def test_the_start_is_drawn_from_the_start_belief(hall):
    state = robots(hall).state
    assert_allclose(state.mean(axis=0), hall.start.mean, atol=1e-3)
    assert_allclose(np.cov(state.T), hall.start.covariance, atol=1e-4)


def test_a_step_has_the_systems_bias_noise_and_limits(hall):
    noise = [[0.04, 0.01], [0.01, 0.02]]
    boat = rr.LinearSystem(np.eye(2), np.eye(2), 1.0, noise, (0, 1), [[-2, 2]] * 2, [0.0, -0.3])
    robot = robots(replace(hall, system=boat, sensors=[], start=rr.Belief([1.0, 3.0], 0.0)))
    robot.step(np.array([9.0, 1.0]))
    assert_allclose(robot.state.mean(axis=0), [3.0, 3.7], atol=5e-3)
    assert_allclose(np.cov(robot.state.T), noise, atol=1e-3)


def test_a_reading_has_the_sensors_bias_and_noise(hall):
    noise = [[1.0, 0.3], [0.3, 0.5]]
    robot = robots(hall)
    reading, seen = robot.read(rr.position_sensor(hall.system, noise, bias=[0.4, 0.0]))
    error = reading - hall.system.positions(robot.state)
    assert seen.all()
    assert_allclose(error.mean(axis=0), [0.4, 0.0], atol=0.02)
    assert_allclose(np.cov(error.T), noise, atol=0.03)


def test_a_beacon_is_heard_by_the_true_range(hall):
    robot = robots(hall, 100)
    _, seen = robot.read(rr.RangeSensor(hall.system, [1.0, 0.0], 0.01, max_range=3.0))
    assert 0 < seen.sum() < 100
    assert (seen == (np.hypot(robot.state[:, 0] - 1, robot.state[:, 2]) <= 3)).all()


def test_one_robot_has_no_batch_axis(hall):
    robot = LinearRobot(hall, np.random.default_rng(0))
    assert robot.step(np.zeros(2)).shape == ()
    assert robot.state.shape == (4,)
    assert robot.read(hall.sensors[0])[0].shape == (2,)


def test_a_step_reports_a_collision(hall):
    robot = robots(hall, 2)
    robot.state = np.array([[4.0, 10.0, 2.5, 0.0], [4.0, 10.0, 5.0, 0.0]])
    assert robot.step(np.zeros(2)).tolist() == [True, False]


@pytest.mark.parametrize(
    "world",
    [
        rr.World(obstacles=[rr.Box([0.37, 0.0], [0.001, 2.0])]),
        rr.World(map=rr.OccupancyMap([[100]] * 200, 0.01, (0.37, -1, 0)), allow_unknown=True),
        rr.World(constraints=[rr.Constraint(lambda p: 50 * np.abs(p - [0.37, 0]).max(1) - 1, 50)]),
    ],
    ids=["box", "map", "steep constraint"],
)
def test_a_point_cannot_jump_something_thin(world):
    start, end = np.array([[-5.0, 0.0], [-5.0, 1.1]]), np.array([[5.0, 0.0], [5.0, 1.1]])
    assert collides(world, 0.0, start, end).tolist() == [True, False]


@pytest.mark.parametrize(("y", "hit"), [(1.249, True), (1.251, False)])
def test_a_disc_touches_at_its_radius(y, hit):
    world = rr.World(obstacles=[rr.Circle([0.3, 0.0], 1.0)])
    assert collides(world, 0.25, np.array([-3.0, y]), np.array([3.0, y])) == hit


def test_the_arc_counts_and_not_its_chord():
    world = rr.World(bounds=[[-9, 9], [-0.2, 9]])
    start, end = np.array([0.0, 0.0]), np.array([1.0, 0.0])
    assert collides(world, 0.0, start, end, np.array([0.0, 0.81]))
    assert not collides(world, 0.0, start, end, np.array([0.0, 0.79]))


def test_leaving_a_keep_in_region_counts():
    world = rr.World(keep_in=[rr.Circle([0.0, 0.0], 1.0)])
    assert collides(world, 0.0, np.zeros(2), np.array([1.01, 0.0]))
