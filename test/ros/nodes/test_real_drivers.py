"""What ordinary localisers and bases send, for a linear model and a differential drive alike."""

import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from relayed_robot import GOAL, MODELS, START, AfterMotion, relay, write_room
from ros_bench import LATCHED, fix_at, xy

from rrrt_ros.ros.io.conversions import set_pose, to_stamp


@pytest.fixture(params=MODELS)
def robot(request, bench, tmp_path):
    return bench.robot(write_room(tmp_path, request.param), send_goal=False)


def assert_arrives_without_failing(robot):
    seen = len(robot.statuses)
    robot.send_goal(*GOAL)
    robot.assert_arrives(GOAL, 0.4 + 0.15)  # the linear model steers a point ahead of the axle
    assert not [status for status in robot.statuses[seen:] if "silent" in status]


def test_a_localiser_may_publish_only_after_motion(robot):
    localiser = AfterMotion(robot)
    relay(robot, amcl_pose=localiser).run_for(20.0)
    assert localiser.count == 1
    assert robot.status == "idle"
    assert robot.estimates[-1].pose.covariance[0] < 0.05**2
    assert_arrives_without_failing(robot)
    assert robot.time < 20 + 15


def test_the_pose_that_a_localiser_latched_long_ago_places_a_standing_robot(robot):
    latched = robot.client.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    latched.publish(fix_at(4.0, 3.0, to_stamp(0.001), variance=0.001))
    relay(robot, amcl_pose=None).until(
        lambda: robot.estimates and math.dist(xy(robot.estimates[-1].pose), (4.0, 3.0)) < 0.05
    )
    assert robot.estimates[-1].pose.covariance[0] > 0.1**2, "it may have moved a little since"


def test_a_paused_localiser_and_silent_odometry_stop_the_robot(robot):
    relay(robot, amcl_pose=AfterMotion(robot), odom=lambda message: message).send_goal(*GOAL)
    robot.until(lambda: robot.truths and robot.position[0] > 2.6)
    robot.drivers["odom"] = lambda _message: None
    robot.until_status("failed: sensor silent")
    robot.until(lambda: robot.commands[-1] == Twist())


def test_a_localiser_that_has_died_on_the_way_is_named(robot):
    relay(robot, amcl_pose=lambda fix: fix).run_for(1.0)
    robot.drivers["amcl_pose"] = lambda _fix: None
    robot.send_goal(*GOAL)
    robot.until(lambda: robot.position[0] > 3.2)
    robot.call("cancel")
    robot.until(lambda: robot.status.endswith("amcl_pose for over 1 m"))


def test_variances_that_are_zero_but_for_rounding_are_taken(robot):
    def collapsed(fix):
        fix.pose.covariance[[0, 1, 6, 7, 35]] = -1e-13, 3e-14, 2e-14, 4e-15, -2e-16
        return fix

    def rounded(odometry):
        odometry.twist.covariance[[0, 7, 35]] = odometry.pose.covariance[[0, 7, 35]] = -1e-13
        return odometry

    assert_arrives_without_failing(relay(robot, amcl_pose=collapsed, odom=rounded))
    assert "dropped" not in robot.faults()


def test_odometry_of_base_footprint_needs_no_setting(robot):
    def of_the_footprint(odometry):
        odometry.child_frame_id = "base_footprint"
        return odometry

    assert_arrives_without_failing(relay(robot, odom=of_the_footprint))
    assert "dropped" not in robot.faults()


@pytest.mark.parametrize("pausing", [False, True], ids=["steady poses", "one pose"])
def test_the_estimate_stays_with_blocked_wheels(robot, pausing):
    def standing(message):
        set_pose(message.pose.pose, START, 0.0)
        return message

    def blocked(odometry):
        odometry.twist.twist = Twist()
        return standing(odometry)

    relay(robot, amcl_pose=standing, odom=blocked).run_for(2.0)
    if pausing:
        robot.drivers["amcl_pose"] = lambda _fix: None
    robot.send_goal(2.7, 3.0)
    robot.until(lambda: any(command.linear.x > 0 for command in robot.commands))
    robot.run_for(6.0)
    assert "reached" not in robot.statuses
    errors = [math.dist(xy(estimate.pose), START) for estimate in robot.estimates]
    assert max(errors) < 0.2
