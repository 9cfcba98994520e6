"""Goals that keep coming, and goals in the robot's own frames."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from nav_msgs.srv import GetPlan
from ros_bench import pose_at, speed, xy

from rrrt_ros.ros.io.conversions import heading_of

OPEN = {"bounds": {"x": [0.0, 12.0], "y": [0.0, 8.0]}}
LASER = [
    {"type": "odometry", "drift": 0.03},
    {"type": "scan", "noise": 0.0001, "max_range": 15.0, "pose": [0.0, 0.0, 0.0]},
]


@pytest.fixture(params=["linear", "differential drive", "laser"])
def robot(request, bench, room, drive_room):
    """At (2, 3) in an empty room, with a top speed of 1 m/s."""
    start = {"position": [2.0, 3.0]}
    if request.param == "linear":
        scenario = room(world=OPEN, start=start | {"covariance": 0.0025})
    else:
        sensors = {"sensors": LASER} if request.param == "laser" else {}
        scenario = drive_room(world=OPEN, start=start, goal={"radius": 0.25}, **sensors)
    return bench.robot(scenario, send_goal=False).start()


def test_it_keeps_its_speed_while_the_goal_jitters_and_then_moves(robot):
    rng = np.random.default_rng(0)
    robot.until(lambda: robot.estimates and robot.truths)
    while robot.position[0] < 7:
        robot.send_goal(*(goal := rng.normal([10, 3 + max(robot.position[0] - 4, 0) / 2], 0.001)))
        robot.run_for(0.09)
    cruising = [speed(truth.twist.twist) for truth in robot.truths if xy(truth.pose)[0] > 3.2]
    assert min(cruising) > 0.5
    robot.assert_arrives(goal, robot.nodes["planner"].scenario.goal.radius)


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
