"""A goal's disc reaches through a wall. It counts only on its centre's side."""

from dataclasses import replace

import numpy as np
import pytest
from mission_loop import robot_in

import rrrt_ros as rr
from rrrt_ros.navigation.monitor import Monitor
from rrrt_ros.world.seen import SeenObstacles

GOAL = rr.Goal([2.9, 3.0], 1.2)
BOUNDS = [[0, 6], [0, 6]]
WALL = rr.Box([2.55, 3.0], [0.1, 6.0])


def walled_map():
    cells = np.zeros((60, 60), int)
    cells[:, 25] = 100
    return rr.OccupancyMap(cells, 0.1)


def standing_at(scenario, *xs):
    means = np.array([scenario.system.at_rest([x, 3.0]) for x in xs])
    return rr.Belief(means, scenario.start.covariance)


@pytest.fixture(params=["linear", "drive"])
def scenario(request):
    return replace(robot_in(rr.World(BOUNDS), request.param), goal=GOAL)


@pytest.mark.parametrize(
    "world",
    [rr.World(obstacles=[WALL]), rr.World(map=walled_map()), rr.World(keep_out=[WALL])],
    ids=["shape", "map", "keep-out"],
)
def test_the_far_side_of_a_wall_is_not_in_the_goal(scenario, world):
    monitor = Monitor(replace(scenario, world=world))
    passes = monitor.in_goal(standing_at(scenario, 0.5, 2.0, 3.5))
    assert passes.tolist() == [False, False, True]


def test_a_wall_that_only_the_laser_has_shown_counts_too(scenario):
    hits = SeenObstacles(np.linspace([2.5, 0.0], [2.5, 6.0], 150), radius=0.01)
    world, belief = scenario.world.with_seen(hits), standing_at(scenario, 2.0, 3.5)
    assert Monitor(scenario).in_goal(belief, world=world).tolist() == [False, True]


def test_a_simulated_laser_robot_goes_round_a_wall_that_it_sees_in_the_goal():
    scenario = robot_in(rr.World(), "drive")
    problem = replace(
        scenario,
        goal=GOAL,
        sensors=scenario.sensors[:1],
        laser=rr.ScanSensor(noise=1e-4),
        simulation=rr.Simulation([rr.Box([2.55, 3.0], [0.1, 1.5])]),
    )
    run = rr.simulate(problem, rr.Planner(problem).plan(first=True))[0]
    assert run.reached
    assert run.truth[-1, 0] > 2.5
