"""Goals that keep coming, have poses before them or are in the robot's frames, and new maps."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetPlan
from ros_bench import LATCHED, pose_at, speed, xy

import rrrt_ros as rr
from rrrt_ros.ros.io import conversions
from rrrt_ros.ros.io.conversions import heading_of

OPEN = {"bounds": {"x": [0.0, 12.0], "y": [0.0, 8.0]}}
LASER = [
    {"type": "odometry", "drift": 0.03},
    {"type": "scan", "noise": 0.0001, "max_range": 15.0, "pose": [0.0, 0.0, 0.0]},
]


@pytest.fixture(params=["linear", "differential drive", "laser"])
def scenario(request, room, drive_room):
    """Writes the scenario of a robot at (2, 3) in an empty room, with a top speed of 1 m/s."""

    def write(world=OPEN):
        start = {"position": [2.0, 3.0]}
        if request.param == "linear":
            return room(world=world, start=start | {"covariance": 0.0025})
        sensors = {"sensors": LASER} if request.param == "laser" else {}
        return drive_room(world=world, start=start, goal={"radius": 0.25}, **sensors)

    return write


@pytest.fixture
def robot(bench, scenario):
    robot = bench.robot(scenario(), send_goal=False).start()
    robot.until(lambda: robot.estimates and robot.truths)
    robot.radius = robot.nodes["planner"].scenario.goal.radius
    return robot


def until_past(robot, x):
    """Yields for as long as the robot is short of `x`, but fails after half a minute."""
    deadline = robot.time + 30
    while robot.position[0] < x:
        assert robot.time < deadline, (robot.position, robot.statuses[-8:], robot.faults())
        yield


def least_speed(robot, left, right):
    """Between two values of x."""
    return min(speed(t.twist.twist) for t in robot.truths if left < xy(t.pose)[0] < right)


def test_it_keeps_its_speed_while_the_goal_jitters_and_then_moves(robot):
    rng = np.random.default_rng(0)
    for _ in until_past(robot, 7):
        robot.send_goal(*(goal := rng.normal([10, 3 + max(robot.position[0] - 4, 0) / 2], 0.001)))
        robot.run_for(0.09)
    assert least_speed(robot, 3.2, 7) > 0.5
    robot.assert_arrives(goal, robot.radius)


def test_it_passes_through_poses_without_stopping(robot):
    planner, through = robot.nodes["planner"], np.array([[4.5, 3.0], [6.5, 4.5]])
    planner.pursue(planner.scenario.goal.at([9.0, 4.5]), through)
    robot.assert_arrives((9.0, 4.5), robot.radius)
    track = np.array([xy(truth.pose) for truth in robot.truths])
    assert np.linalg.norm(track[:, None] - through, axis=2).min(axis=0).max() < robot.radius
    assert least_speed(robot, 3.2, 7.5) > 0.3


def test_the_status_says_why_a_goal_is_not_driven_to_until_one_in_base_link_is(robot):
    robot.send_goal(1.0, 1.0, "nowhere")
    robot.until_status("failed: goal refused: ")
    assert "nowhere" in robot.status
    robot.send_goal(15.0, 3.0)
    robot.until_status("failed: the goal at (15, 3) is blocked by the world's bounds")
    robot.send_goal(1.5, 0.5, "base_link")
    robot.assert_arrives((3.5, 3.5), robot.radius + 0.1)


def test_maps_that_keep_coming_cause_no_pause_and_one_that_blocks_the_way_is_heeded(
    bench, scenario
):
    robot = bench.robot(scenario(), send_goal=False).start()
    maps, rng = robot.publisher(OccupancyGrid, "map", LATCHED), np.random.default_rng(0)
    cells = np.zeros((2000, 2000), np.int8)
    cells[[0, 159], :240] = cells[:160, [0, 239]] = 100  # the room's walls

    def send():
        grid = rr.OccupancyMap(cells, 0.05, (0, 0, 0))
        maps.publish(conversions.to_grid(grid, conversions.header(0.0, "map")))
        robot.run_for(1.0)

    send()
    robot.send_goal(10.0, 3.0)
    robot.until_moving()
    for _ in until_past(robot, 8):
        cells[tuple(rng.integers(200, 2000, (2, 5)))] = 100
        cells[55:65, 158:162] = 100 * (robot.position[0] > 3.2)  # at (8, 3)
        send()
    track = np.array([xy(truth.pose) for truth in robot.truths])
    assert np.linalg.norm(track - [8, 3], axis=1).min() > 0.45
    assert least_speed(robot, 3.2, 8) > 0.5


def test_goals_in_the_robots_frames_are_transformed_and_a_refused_one_shows(bench, drive_room):
    start = {"position": [2.0, 3.0], "yaw": math.pi / 2}
    robot = bench.robot(drive_room(world=OPEN, start=start), send_goal=False).start()
    robot.until(lambda: robot.estimates)
    robot.run_for(1.0)
    here, there = pose_at(0, 1, "base_link"), pose_at(2, 0, "base_link")
    path = robot.call("make_plan", GetPlan, start=here, goal=there).plan
    assert xy(path.poses[0]) == pytest.approx([1, 3], abs=0.1)
    assert xy(path.poses[-1]) == pytest.approx([2, 5], abs=0.25)

    robot.send_goal(1.0, -1.0, "base_link", yaw=-math.pi / 2)
    robot.assert_parks(3.0, 4.0, yaw=0.0)
    robot.send_goal(math.nan, 1.0, "base_link")
    robot.until_status("failed: goal refused: ")

    odometry = robot.record(type(robot.truths[0]), "sensors/odometry")
    robot.until(lambda: odometry)
    (x, y), yaw = xy(odometry[-1].pose), heading_of(odometry[-1].pose.pose)
    goal = robot.position + np.array([1.0, 0.0])
    robot.send_goal(x + math.cos(yaw), y + math.sin(yaw), odometry[-1].header.frame_id, yaw)
    robot.assert_arrives(goal, radius=0.35)


def test_a_goal_whose_quaternion_is_zero_takes_any_heading(bench, drive_room):
    goals = bench.robot(drive_room()).start("planner").nodes["planner"].goals
    goal = goals.goal(pose_at(1, 2, yaw=2.5))
    assert (*goal.position, goal.yaw, goal.yaw_tolerance) == pytest.approx((1, 2, 2.5, 0.25))
    blank = PoseStamped()
    blank.pose.orientation.w = 0.0
    assert goals.goal(blank).yaw is None
