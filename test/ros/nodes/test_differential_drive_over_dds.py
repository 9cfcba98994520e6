"""The nodes drive a differential-drive robot to a pose, through `cmd_vel`."""

import math
import re

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist
from nav_msgs.srv import GetPlan
from ros_bench import pose_at, xy

from rrrt_ros.ros.io.conversions import heading_of


@pytest.mark.parametrize(
    "changes",
    [{}, {"risk": {"measure": "cvar", "level": 0.95}, "epsilon": {"confidence": 0.95}}],
    ids=["collision probability", "cvar"],
)
def test_it_parks_at_the_goal_with_commands_within_the_datasheet(bench, drive_room, changes):
    robot = bench.robot(drive_room(**changes)).start()
    robot.assert_parks()
    assert all(0 <= command.linear.x <= 1.0 and command.linear.y == 0 for command in robot.commands)
    assert all(abs(command.angular.z) <= 1.5 for command in robot.commands)
    assert max(command.linear.x for command in robot.commands) > 0.6
    assert not [status for status in robot.statuses if status.startswith("failed")]
    assert 0 <= float(robot.fresh_diagnostics("planner")["planner"]["collision bound"]) <= 1


def test_the_diagnostics_hold_a_collision_bound_within_what_was_asked(bench, drive_room):
    robot = bench.robot(drive_room(risk={"collision_probability": 0.001})).start()
    robot.until_moving()
    assert 0 < float(robot.fresh_diagnostics("planner")["planner"]["collision bound"]) <= 0.001


def test_a_goal_that_differs_only_in_yaw_turns_it_on_the_spot(bench, drive_room):
    robot = bench.robot(drive_room(), send_goal=False).start()
    for yaw in (2.5, -2.5):
        robot.run_for(0.5)
        robot.send_goal(1.0, 1.5, yaw=yaw)
        robot.until_status("following")
        robot.assert_parks(1.0, 1.5, yaw)
    assert max(math.dist(xy(truth.pose), (1.0, 1.5)) for truth in robot.truths) < 0.25


def test_cancel_stops_it_and_a_new_goal_sends_it_back(bench, drive_room):
    robot = bench.robot(drive_room()).start()
    robot.until_moving()
    assert robot.call("cancel").success
    cancelled = robot.time
    robot.until(lambda: robot.commands[-1] == Twist() and robot.status == "idle")
    assert robot.time - cancelled <= 1.5  # 1 s to brake from the top speed, the lag, and some steps
    robot.send_goal(1.0, 3.0, yaw=3.0)
    robot.assert_parks(1.0, 3.0, 3.0)


def test_make_plan_ends_at_the_pose_that_was_asked(bench, drive_room):
    robot = bench.robot(drive_room()).start("planner")
    start, goal = pose_at(1.0, 3.0, yaw=-1.0), pose_at(5.0, 3.0, yaw=2.0)
    first, *_, last = robot.call("make_plan", GetPlan, start=start, goal=goal).plan.poses
    assert (*xy(first), heading_of(first.pose)) == pytest.approx((1.0, 3.0, -1.0))
    assert (*xy(last), heading_of(last.pose)) == pytest.approx((5.0, 3.0, 2.0), abs=0.25)


def test_rrrt_sim_drives_it_and_draws_the_run(rrrt, drive_room, tmp_path):
    picture = tmp_path / "run.png"
    status, output = rrrt("sim", drive_room(), "--speed", 100, "--plot", picture).finish()
    assert status == 0
    assert re.search(r"drive_room: goal reached\n(  .*\n)*  collisions +0\n", output)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_rrrt_run_needs_no_start_or_goal_and_ends_with_a_zero_command(bench, drive_room, rrrt):
    robot = bench.robot(drive_room(), send_goal=False).start("simulator")
    scenario = drive_room(start=None, goal={"radius": 0.25, "yaw_tolerance": 0.25})
    arguments = ["--namespace", robot.namespace, "--use-sim-time"]
    command = rrrt("run", scenario, *arguments, "--ros-args", "-r", "/clock:=clock")
    robot.service("replan")
    robot.until(lambda: robot.estimates and robot.status == "idle")
    assert "no goal" in robot.call("replan").message
    robot.send_goal(2.0, 3.0, yaw=1.0)
    robot.assert_parks(2.0, 3.0, 1.0)
    robot.send_goal(5.5, 3.0)
    robot.until_moving()
    robot.until(lambda: robot.commands[-1].linear.x > 0)
    command.interrupt()
    assert command.finish()[0] == 0
    robot.until(lambda: robot.commands[-1] == Twist())
