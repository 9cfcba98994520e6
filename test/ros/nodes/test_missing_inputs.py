"""A robot that cannot start says why, in its status and its log. The test plays the drivers."""

import math
import re
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import qos_profile_sensor_data
from ros_bench import LATCHED, NODES, fix_at
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from rrrt_ros.ros.io.conversions import header

ODOMETRY = {"type": "odometry", "topic": "odom", "drift": 0.03}
POSE = {"type": "pose", "topic": "pose", "noise": 0.0004, "rate": 10}
LASER = {"type": "scan", "topic": "scan", "noise": 1e-4, "rate": 10, "max_range": 5.0}
PAGE = (Path(__file__).parents[3] / "docs/troubleshooting.md").read_text()


def start(bench, scenario, **parameters):
    return bench.robot(scenario, **{"use_sim_time": False} | parameters).start(*NODES[:4])


def drive(robot, topic, make, offset=0.0):
    """Publish `make(time)` ten times a second, stamped `offset` s from now. Returns the timer."""
    client = robot.client
    publisher = client.create_publisher(type(make(1.0)), topic, 10)
    return client.create_timer(
        0.1, lambda: publisher.publish(make(client.get_clock().now().nanoseconds / 1e9 + offset))
    )


def odometry(time):
    return Odometry(header=header(time, "odom"), child_frame_id="base_link")


def pose(time):
    return fix_at(1.0, 1.5, header(time, "map").stamp)


def scan(time):
    angles = {"angle_min": -math.pi, "angle_increment": math.tau / 90}
    return LaserScan(header=header(time, "laser"), range_max=5.0, ranges=[3.0] * 90, **angles)


def until_named(robot, quoted, *details):
    """Wait for a status with the words that the manual has `quoted`, where … stands for any."""
    assert f"`{quoted}`" in PAGE
    pattern = re.compile("failed: .*" + ".*".join(map(re.escape, quoted.split("…"))))
    details = [detail.replace("~", robot.namespace) for detail in details]
    robot.until(lambda: pattern.match(robot.status) and all(d in robot.status for d in details))


def test_a_topic_without_a_publisher_is_named_with_a_similar_one_until_it_has_one(
    bench, drive_room
):
    robot = bench.robot(drive_room(sensors=[ODOMETRY, POSE]), use_sim_time=False)
    robot.spawn("monitor").start("planner", "estimator", "controller")
    drive(robot, "pose", pose)
    drive(robot, "wheels/odom", odometry)
    until_named(robot, "nobody publishes …", "~/odom (did you mean ~/wheels/odom")
    assert f"nobody publishes {robot.namespace}/odom" in robot.log("monitor")
    drive(robot, "odom", odometry)
    robot.until(lambda: robot.status == "idle")


def test_a_linear_models_sensor_and_a_publisher_that_says_nothing_are_named(bench, room):
    sensors = [{"type": "position", "noise": 0.01}, {"type": "velocity", "noise": 0.01}]
    robot = start(bench, room(sensors=sensors))
    robot.publisher(Odometry, "sensors/velocity")
    until_named(robot, "nothing comes on …", "~/sensors/velocity", "~/sensors/position")


def test_a_wrong_type_and_a_wrong_qos_are_named(bench, drive_room):
    robot = bench.robot(drive_room(sensors=[ODOMETRY, POSE]), use_sim_time=False)
    robot.spawn("estimator").start("monitor", "controller")
    robot.client.create_publisher(PoseStamped, "pose", 10)
    robot.client.create_publisher(PoseWithCovarianceStamped, "initialpose", qos_profile_sensor_data)
    until_named(robot, "wrong type on …", "~/pose: ", "theirs is geometry_msgs/PoseStamped")
    until_named(robot, "wrong QoS on …", "~/initialpose: best effort")


def test_a_base_on_another_topic_is_named(bench, drive_room):
    robot = start(bench, drive_room(ros={"cmd_vel_topic": "cmd_vel_nav"}))
    until_named(robot, "nobody listens on …", "~/cmd_vel_nav (did you mean ~/cmd_vel")


def test_a_base_of_another_type_than_the_one_that_was_set_is_named(bench, drive_room):
    robot = bench.robot(drive_room(), use_sim_time=False, enable_stamped_cmd_vel=True)
    robot.record(Twist, "cmd_vel")
    robot.spawn("controller").start("monitor")
    until_named(robot, "wrong type on …", TwistStamped.__name__, "leave enable_stamped_cmd_vel")


def test_a_missing_transform_is_named(bench, drive_room):
    robot = start(bench, drive_room(sensors=[ODOMETRY, LASER]))
    drive(robot, "odom", odometry)
    drive(robot, "scan", scan)
    until_named(robot, "no transform from … to …", "'laser' to 'base_link'")


def test_a_missing_map_is_named_until_one_comes(bench, drive_room):
    sensors = [ODOMETRY, LASER | {"pose": [0, 0, 0]}]
    robot = start(bench, drive_room(sensors=sensors, world={}, start=None))
    drive(robot, "odom", odometry)
    drive(robot, "scan", scan)
    robot.client.create_publisher(OccupancyGrid, "slam/map", LATCHED)
    until_named(robot, "no map: …", "did you mean ~/slam/map")
    grid = OccupancyGrid(header=header(0.0, "map"), data=[0] * 9)
    grid.info.width, grid.info.height, grid.info.resolution = 3, 3, 1.0
    robot.publisher(OccupancyGrid, "map", LATCHED).publish(grid)
    robot.until(lambda: "no map" not in robot.status)


def test_a_missing_initial_pose_is_named_until_one_is_given(bench, drive_room):
    robot = start(bench, drive_room(sensors=[ODOMETRY, POSE], start=None))
    drive(robot, "odom", odometry)
    robot.publisher(PoseWithCovarianceStamped, "pose")
    until_named(robot, "no initial pose …", "initialpose")
    robot.publisher(PoseWithCovarianceStamped, "initialpose").publish(fix_at(1.0, 1.5))
    robot.until(lambda: robot.status == "idle")


@pytest.mark.parametrize(
    ("offset", "advice"), [(40.0, "synchronise the machines"), (-1e9, "set use_sim_time")]
)
def test_stamps_from_another_clock_are_named(bench, drive_room, offset, advice):
    robot = start(bench, drive_room(sensors=[ODOMETRY, POSE]))
    if "sim" in advice:
        robot.client.create_publisher(Clock, "clock", 1)
    drive(robot, "odom", odometry, offset)
    until_named(robot, "the stamps on … are from another clock", "~/odom", advice)


def test_simulated_time_without_a_clock_is_named(bench, drive_room):
    robot = start(bench, drive_room(), use_sim_time=True)
    until_named(robot, "use_sim_time is set, but nobody publishes …", "~/clock")
