"""The planner node's orientations, for a differential drive with no start in its scenario."""

import math
from dataclasses import replace

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from nav_msgs.srv import GetPlan
from ros_bench import xy

import rrrt_ros as rr
from rrrt_ros.ros.io import conversions
from rrrt_ros.ros.nodes.planner import PlannerNode


def pose(x, y, yaw):
    message = PoseStamped(header=conversions.header(0.0, "map"))
    conversions.set_pose(message.pose, (x, y), yaw)
    return message


@pytest.fixture
def robot(bench):
    """A planner alone, which therefore has no estimate."""
    robot = bench.robot("rover")
    scenario = replace(rr.load_scenario("rover"), start=None, settings=rr.Settings(iterations=100))
    robot.nodes["planner"] = PlannerNode(scenario, context=bench.context, namespace=robot.namespace)
    bench.executor.add_node(robot.nodes["planner"])
    return robot


def test_make_plan_begins_and_ends_with_the_requested_headings(robot):
    path = robot.call("make_plan", GetPlan, start=pose(1, 1, 1.0), goal=pose(1, 4, 3.0)).plan
    first, last = path.poses[0], path.poses[-1]
    assert (*xy(first), conversions.heading_of(first.pose)) == pytest.approx((1, 1, 1.0))
    assert math.dist(xy(last), (1, 4)) < 0.2
    assert abs(math.remainder(conversions.heading_of(last.pose) - 3.0, math.tau)) < 0.2


def test_make_plan_from_a_robot_that_is_not_located_says_so(robot):
    assert robot.call("make_plan", GetPlan, goal=pose(1, 4, 3.0)).plan.poses == []
    robot.until_diagnosed("make_plan", "not located")
