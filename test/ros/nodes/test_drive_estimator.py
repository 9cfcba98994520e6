"""The estimator and the simulator with a differential drive."""

import math

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from ros_bench import fix_at, xy

from rrrt_ros.ros.io.conversions import from_stamp, heading_of, set_pose
from rrrt_ros.scenario.shipped import shipped_scenarios


@pytest.fixture
def rover(tmp_path):
    """Writes the shipped rover's scenario without these keys."""

    def write(*without):
        keys = yaml.safe_load(shipped_scenarios()["rover"].read_text())
        path = tmp_path / "rover.yaml"
        path.write_text(yaml.safe_dump({k: v for k, v in keys.items() if k not in without}))
        return str(path)

    return write


def test_the_estimate_follows_a_robot_that_is_driven_by_hand(bench, rover):
    robot = bench.robot(rover(), speed=1, patience=0.01, send_goal=False)
    cmd_vel, twist = robot.start("estimator", "simulator").publisher(Twist, "cmd_vel"), Twist()
    twist.linear.x, twist.angular.z = 0.3, 1.2
    robot.until(lambda: robot.estimates)

    def turned_round():
        cmd_vel.publish(twist)
        return robot.truths and heading_of(robot.truths[-1].pose.pose) < -2

    robot.until(turned_round)
    truth = robot.truths[-1]
    stamp = truth.header.stamp
    robot.until(lambda: from_stamp(robot.estimates[-1].header.stamp) >= from_stamp(stamp))
    estimate = min(
        robot.estimates, key=lambda e: abs(from_stamp(e.header.stamp) - from_stamp(stamp))
    )
    assert xy(estimate.pose) == pytest.approx(xy(truth.pose), abs=0.15)
    assert heading_of(estimate.pose.pose) == pytest.approx(heading_of(truth.pose.pose), abs=0.3)
    assert 0 < estimate.pose.covariance[35] < 0.05**2


def test_without_a_start_there_is_no_estimate_until_an_initial_pose(bench, rover):
    robot = bench.robot(rover("start"), use_sim_time=False).start("estimator")
    robot.until(lambda: "waiting" in robot.diagnostics["estimator"].get("estimate", ""))
    assert robot.estimates == []
    click = fix_at(0, 0, variance=0.25)
    set_pose(click.pose.pose, [3.0, 1.0], 2.0)
    click.pose.covariance[35] = 0.07
    robot.publisher(PoseWithCovarianceStamped, "initialpose").publish(click)
    pose = robot.until(lambda: robot.estimates)[-1].pose
    assert (*xy(pose), heading_of(pose.pose)) == pytest.approx((3.0, 1.0, 2.0))
    assert pose.covariance[[0, 7, 35]] == pytest.approx([0.25, 0.25, 0.07])


def test_odometry_without_a_usable_pose_is_dropped(bench, rover):
    robot = bench.robot(rover(), use_sim_time=False).start("estimator")
    wheels, nowhere, unturned = (
        robot.publisher(Odometry, "sensors/odometry"),
        Odometry(),
        Odometry(),
    )
    nowhere.pose.pose.position.x, unturned.pose.pose.orientation.w = math.nan, 0.0
    for message in (nowhere, unturned):
        wheels.publish(message)
    robot.until(lambda: robot.diagnostics["estimator"].get("invalid messages dropped") == "2")
    assert np.allclose(xy(robot.until(lambda: robot.estimates)[-1].pose), [1.0, 1.0])
