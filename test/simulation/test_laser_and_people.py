"""The simulator's laser, its people, and the obstacles that only it knows."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.simulation.laser import SimulatedLaser
from rrrt_ros.simulation.robots import make_robot
from rrrt_ros.world.boundary import Capsules
from rrrt_ros.world.unmapped import PERSON_RADIUS

NOBODY = Capsules(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0))


@pytest.mark.parametrize("field_of_view", [1.0, 4.7, 2 * np.pi])
def test_each_beam_is_free_up_to_its_range_and_ends_on_a_surface(field_of_view):
    cells = np.zeros((20, 20), int)
    cells[12:15, 3:9] = cells[4, 15] = 100
    shapes = [rr.Circle([-2, 0.1], 0.4), rr.Box([1, -2], [1, 0.3], 0.5)]
    grid = rr.OccupancyMap(cells, 0.2, (-1, 0, 0.3))
    world = rr.World([[-4, 4], [-3, 5]], shapes, map=grid, allow_unknown=True)
    sensor = rr.ScanSensor(max_range=20, field_of_view=field_of_view, pose=[0.2, 0, 1.0])
    laser = SimulatedLaser(sensor, world)
    ranges = laser.ranges(np.array([0.3, -0.2, np.pi / 2]), NOBODY)
    angles = laser.angles + 1.0 + np.pi / 2
    beams = ranges[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    assert np.abs(world.distance(np.array([0.3, 0]) + beams)).max() < 1e-6
    before = np.array([0.3, 0]) + np.linspace(0, 0.9, 30)[:, None, None] * beams
    assert world.distance(before).min() >= 0


def test_a_laser_sees_unmapped_shapes_and_people_but_no_keep_out():
    scenario = rr.load_scenario("clutter")
    world = rr.World(keep_out=[rr.Circle([1, 0], 0.3)])
    robot = make_robot(replace(scenario, world=world), np.random.default_rng(0))
    ranges, angles = robot.scan()
    assert ranges[np.abs(angles).argmin()] == pytest.approx(2.9 - 0.15, abs=0.05)
    alone = replace(scenario, simulation=rr.Simulation(people=20))
    robot = make_robot(alone, np.random.default_rng(0))
    ranges, angles = robot.scan()
    hits = (np.array([0.15, 0]) + (ranges * [np.cos(angles), np.sin(angles)]).T)[
        np.isfinite(ranges)
    ]
    apart = np.linalg.norm(hits[:, None] - robot.people, axis=2)
    assert len(hits) > 50
    assert np.abs(apart - PERSON_RADIUS).min(axis=1).max() < 0.05


def test_people_walk_but_neither_through_walls_nor_into_a_robot_that_stands():
    scenario = rr.load_scenario("clutter")
    crowded = replace(scenario, simulation=replace(scenario.simulation, people=30))
    robot = make_robot(crowded, np.random.default_rng(1))
    first = robot.people
    for _ in range(150):
        assert not robot.step(np.zeros(2))
        assert crowded.true_world.distance(robot.people).min() > PERSON_RADIUS
    assert np.median(np.linalg.norm(robot.people - first, axis=1)) > 1


@pytest.mark.parametrize("hidden", [{"unmapped": [rr.Circle([2, 0], 0.1)]}, {"people": 60}])
def test_a_robot_that_drives_blindly_collides_with_them(hidden):
    problem = replace(rr.load_scenario("clutter"), simulation=rr.Simulation(**hidden))
    robot = make_robot(problem, [np.random.default_rng(seed) for seed in range(3)])
    assert np.any([robot.step(np.tile([1.0, 0], (3, 1))) for _ in range(90)])


def test_bad_simulations_are_refused(hall):
    with pytest.raises(rr.InputError, match="people must be"):
        rr.Simulation(people=-1)
    with pytest.raises(rr.InputError, match="unmapped must be"):
        rr.Simulation(unmapped=[3])
    with pytest.raises(rr.InputError, match="simulation needs"):
        replace(hall, simulation=rr.Simulation(people=1))
