"""`rrrt run` with the simulator: however it ends, the base stops and no process is left."""

import importlib.util
import os
import signal
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist
from ros_bench import speed


@pytest.fixture
def driving(bench, room, rrrt):
    """A robot on its way, the command that drives it, and its four processes, oldest first."""
    robot = bench.robot(room(), speed=1).start("simulator")
    arguments = ["--namespace", robot.namespace, "--use-sim-time"]
    command = rrrt("run", room(), *arguments, "--ros-args", "-r", "/clock:=clock")
    robot.until_moving()
    robot.until(lambda: robot.commands and speed(robot.commands[-1]) > 0)
    pids = [int(name) for name in os.listdir("/proc") if name.isdigit()]
    children = [pid for pid in pids if stat(pid)[1] == str(command.process.pid)]
    return robot, command, sorted(children, key=lambda pid: (int(stat(pid)[19]), pid))


def stat(pid):
    """A process's state, parent and so on, as in proc(5). One that is gone has state Z."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return ["Z", ""]


def assert_stopped(robot, pids):
    assert len(pids) == 4
    robot.until(lambda: all(stat(pid)[0] == "Z" for pid in pids))
    robot.until(lambda: speed(robot.commands[-1]) == 0)


def test_it_drives_to_the_goal(bench, room, rrrt):
    goal = {"position": [4.0, 2.0], "radius": 0.6}
    robot = bench.robot(room(goal=goal)).start("simulator")
    arguments = ["--namespace", robot.namespace.lstrip("/"), "--use-sim-time"]
    command = rrrt("run", room(goal=goal), *arguments, "--ros-args", "-r", "/clock:=clock")
    robot.assert_arrives(goal["position"])
    command.interrupt()
    status, output = command.finish()
    assert status == 0
    assert f"send a goal on {robot.namespace}/goal_pose" in output


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_signal_to_the_command_stops_the_base(driving, name):
    robot, command, pids = driving
    command.process.send_signal(signal.Signals[name])
    assert_stopped(robot, pids)
    assert command.finish()[0] == (-9 if name == "SIGKILL" else 0)


def test_a_node_that_dies_ends_the_others_with_a_stop(driving):
    robot, command, pids = driving
    os.kill(pids[0], signal.SIGKILL)
    assert_stopped(robot, pids)
    status, output = command.finish()
    assert status == 1
    assert "rrrt: the planner was killed by signal 9, so the robot was stopped" in output


def test_a_killed_controller_is_followed_by_a_stop(driving):
    robot, command, pids = driving
    os.kill(pids[-1], signal.SIGKILL)
    assert_stopped(robot, pids)
    status, output = command.finish()
    assert status == 1
    assert "rrrt: the controller was killed by signal 9, so the robot was stopped" in output


def test_ros_arguments_reach_the_nodes(bench, room, rrrt):
    robot = bench.robot(room())
    remapped = robot.record(Twist, "base/cmd_vel")
    rrrt("run", room(), "--namespace", robot.namespace, "--ros-args", "-r", "cmd_vel:=base/cmd_vel")
    robot.until(lambda: remapped)
    assert not robot.commands


@pytest.mark.skipif(bool(importlib.util.find_spec("nav2_msgs")), reason="nav2_msgs is installed")
@pytest.mark.parametrize("arguments", [["--nav2"], ["--ros-args", "-p", "nav2:=true"]])
def test_nav2_without_its_messages_says_what_is_missing(room, rrrt, arguments):
    status, output = rrrt("run", room(), *arguments).finish()
    assert status == 2
    assert "nav2 needs nav2_msgs" in output


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--map", "nowhere.yaml"], "nowhere.yaml"),
        (["--namespace", "my robot"], "must be a ROS name"),
        (["--ros-args", "-p", "window:=soon"], "window must be a number"),
    ],
)
def test_bad_arguments_end_it_with_the_cause(room, rrrt, arguments, cause):
    status, output = rrrt("run", room(), *arguments).finish()
    assert status == 2
    assert cause in output
