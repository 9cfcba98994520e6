"""Bases as they really are, over DDS: blocked, without a timeout, or with another message type."""

import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist, TwistStamped
from ros_bench import NODES, speed, xy
from scipy.spatial.distance import cdist

from rrrt_ros.ros.io.conversions import from_stamp

WITH_ODOMETRY = [{"type": "position", "noise": 0.0025}, {"type": "velocity", "noise": 0.0004}]
WEAK_BRAKES = {
    "double_integrator": (
        {"dt": 0.2, "process_noise": 1e-7},
        [{"type": "position", "noise": 1e-6}],
    ),
    "differential_drive": (
        {"dt": 0.1, "max_turn_rate": 1.5, "max_turn_accel": 3.0, "command_error": 0.01},
        [{"type": "odometry", "drift": 0.005}, {"type": "pose", "noise": 1e-6, "rate": 10}],
    ),
}
FOR_EVER = 1e9  # s, as a base's timeout


@pytest.fixture(params=["linear", "drive"])
def scenario(request, room, drive_room):
    return room() if request.param == "linear" else drive_room()


def all_but(name):
    return [other for other in NODES if other != name]


@pytest.mark.parametrize("model", ["linear", "drive"])
def test_blocked_wheels_reach_nothing_are_rested_and_are_tried_again(
    bench, room, drive_room, model
):
    goal = {"position": [2.7, 2.0] if model == "linear" else [1.7, 1.5], "radius": 0.45}
    path = room(goal=goal, sensors=WITH_ODOMETRY) if model == "linear" else drive_room(goal=goal)
    robot = bench.robot(path, drive="cmd_vel").start()
    plant = robot.nodes["simulator"].plant
    plant.blocked = True
    robot.until_status("failed: not making progress")
    robot.until(lambda: robot.commands[-1] == Twist())
    assert robot.time - from_stamp(robot.truths[0].header.stamp) < 10
    assert "reached" not in robot.statuses
    robot.until_diagnosed("monitor: ", "not making progress")
    plant.blocked = False
    robot.assert_arrives(goal["position"], goal["radius"])


@pytest.mark.parametrize("model", WEAK_BRAKES)
def test_a_cancelled_robot_brakes_along_its_plan_round_the_end_of_a_wall(bench, room, model):
    system, sensors = WEAK_BRAKES[model]
    wall = {"type": "box", "center": [3.0, 3.0], "size": [6.0, 0.2]}
    path = room(
        system=system | {"model": model, "max_accel": 0.4, "max_speed": 1.0},
        sensors=sensors,
        start={"position": [2.0, 2.0], "covariance": 1e-6},
        goal={"position": [2.0, 4.0], "radius": 0.6},
        world={"bounds": {"x": [0, 16], "y": [0, 10]}, "obstacles": [wall]},
    )
    robot = bench.robot(path).start()
    robot.until(lambda: robot.truths and robot.position[0] > 5.9)
    corners = np.array([xy(pose) for pose in robot.paths[-1].poses])
    assert robot.call("cancel").success
    robot.until(lambda: speed(robot.truths[-1].twist.twist) < 0.01)
    planned = np.linspace(corners[:-1], corners[1:], 20).reshape(-1, 2)
    assert cdist([xy(truth.pose) for truth in robot.truths], planned).min(axis=1).max() < 0.04


def test_the_monitor_stops_a_base_without_a_timeout_for_a_killed_controller(bench, scenario):
    options = {"drive": "cmd_vel", "command_timeout": FOR_EVER, "speed": 10, "patience": 1.0}
    robot = bench.robot(scenario, **options).spawn("controller").start(*all_but("controller"))
    robot.until_moving()
    robot.kill("controller")
    killed = robot.time
    robot.until(lambda: robot.commands[-1] == Twist())
    assert robot.time - killed <= 0.5 + 0.2  # `time` is that of the last whole step
    robot.until(lambda: speed(robot.truths[-1].twist.twist) < 0.01)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_controller_that_is_told_to_end_sends_zero_itself(bench, drive_room, number):
    """The clock waits for the controller, so the monitor's watchdog stays out of it."""
    robot = bench.robot(drive_room(), speed=3).spawn("controller").start(*all_but("controller"))
    robot.until_moving()
    process = robot.processes["controller"]
    process.send_signal(number)
    robot.until(lambda: process.poll() is not None and robot.commands[-1] == Twist())
    assert process.returncode == 0


def test_a_base_that_takes_twist_stamped_gets_it_with_no_setting(bench, scenario):
    robot = bench.robot(scenario, drive="cmd_vel", enable_stamped_cmd_vel=True)
    stamped = robot.start("simulator").record(TwistStamped, "cmd_vel")
    del robot.parameters["enable_stamped_cmd_vel"]
    robot.spawn("controller").start("planner", "estimator", "monitor").until_moving()
    assert stamped[-1].header.frame_id == "base_link"
    assert from_stamp(stamped[-1].header.stamp) == pytest.approx(robot.time, abs=0.5)


def test_a_stamped_base_that_starts_late_is_followed_by_the_watchdog_too(bench, drive_room):
    options = {"command_timeout": FOR_EVER, "speed": 10, "patience": 1.0}
    robot = bench.robot(drive_room(), enable_stamped_cmd_vel=True, **options)
    del robot.parameters["enable_stamped_cmd_vel"]
    robot.spawn("controller", "monitor").start("planner", "estimator")
    robot.until(lambda: robot.client.count_publishers(f"{robot.namespace}/cmd_vel") == 2)
    robot.parameters["enable_stamped_cmd_vel"] = True
    robot.start("simulator").until_moving()
    robot.kill("controller")
    robot.until(lambda: speed(robot.truths[-1].twist.twist) < 0.01)
    assert robot.nodes["simulator"].collisions == 0
