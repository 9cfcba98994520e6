"""A robot that is inside a goal's disc has not arrived while a wall stands between."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import OccupancyGrid
from ros_bench import LATCHED

import rrrt_ros as rr
from rrrt_ros.ros.io.conversions import header, to_grid

ROOM = {"x": [0, 8], "y": [0, 6]}
GOAL = {"position": [4.4, 1.0], "radius": 1.6}
START = {"position": [3.3, 1.0], "covariance": 0.0004}


def wall(length):
    return {"type": "box", "center": [4.0, length / 2], "size": [0.1, length]}


@pytest.fixture(params=["linear", "differential drive"])
def walled_room(request, room, drive_room):
    write = room if request.param == "linear" else drive_room
    return lambda length: write(
        world={"bounds": ROOM, "obstacles": [wall(length)]}, start=START, goal=GOAL
    )


def test_a_sealed_wall_makes_it_unreachable(bench, walled_room):
    robot = bench.robot(walled_room(6.0)).start()
    robot.until(lambda: "unreachable" in robot.status or "reached" in robot.statuses)
    robot.run_for(1.0)
    assert "reached" not in robot.statuses


def test_the_robot_goes_round_an_open_wall(bench, walled_room):
    robot = bench.robot(walled_room(2.5)).start()
    robot.assert_arrives(GOAL["position"], GOAL["radius"])
    assert robot.position[0] > 4


def test_so_it_does_if_only_its_laser_knows_of_the_wall(bench, drive_room):
    sensors = [{"type": "odometry", "drift": 0.01}, {"type": "scan", "noise": 1e-4}]
    unmapped = {"unmapped": [wall(2.0)]}
    scenario = drive_room(world={}, simulation=unmapped, sensors=sensors, start=START, goal=GOAL)
    robot = bench.robot(scenario).start()
    robot.assert_arrives(GOAL["position"], GOAL["radius"])
    assert robot.position[0] > 4


def test_a_wall_of_the_map_counts_until_it_is_gone(bench, room):
    robot = bench.robot(room(world={"bounds": ROOM}, start=START, goal=GOAL), send_goal=False)
    maps = robot.start().publisher(OccupancyGrid, "map", LATCHED)
    cells = np.zeros((60, 80), int)
    cells[:, 40] = 100
    maps.publish(to_grid(rr.OccupancyMap(cells, 0.1), header(0.0, "map")))
    robot.run_for(3.0)
    robot.send_goal(*GOAL["position"])
    robot.until(lambda: "unreachable" in robot.status or "reached" in robot.statuses)
    robot.run_for(1.0)
    assert "reached" not in robot.statuses
    maps.publish(to_grid(rr.OccupancyMap(0 * cells, 0.1), header(0.0, "map")))
    robot.until(lambda: robot.status == "reached")
