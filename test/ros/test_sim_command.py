"""`rrrt sim`, run as a user runs it."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from ros_bench import pose_at
from std_msgs.msg import String

from rrrt_ros.ros.process.isolation import confine_discovery, free_namespace

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
NEAR = {"position": [4.0, 2.0], "radius": 0.6}


@pytest.fixture
def sim():
    """Starts the command, with its two outputs in one pipe."""
    processes = []

    def start(*arguments, **environment):
        command = [sys.executable, "-m", "rrrt_ros", "sim", "--speed", "100", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        processes.append(subprocess.Popen(command, env=os.environ | environment, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def finish(process):
    output = process.communicate(timeout=120)[0]
    assert "Traceback" not in output
    return process.returncode, output


def read_until(process, words):
    patience = threading.Timer(90, process.kill)
    patience.start()
    line = next((line for line in process.stdout if words in line), None)
    patience.cancel()
    assert line, f"it ended without saying {words!r}"
    return line


def test_two_at_once_both_reach_the_goal_with_replans(sim, tmp_path):
    both = [sim("--plot", tmp_path / "run.png"), sim()]
    statuses, outputs = zip(*map(finish, both), strict=True)
    first, second = (re.search(r"corridors: goal reached\n(  .*\n)+", out)[0] for out in outputs)
    assert statuses == (0, 0)
    assert re.search(r"replans +[1-9]", first)
    assert re.search(r"replans +[1-9]", second)
    assert sum("under /sim2" in output for output in outputs) == 1
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_it_crosses_the_depot_without_a_collision(sim, shared):
    status, output = finish(sim(shared / "scenarios" / "depot.yaml"))
    assert status == 0
    assert re.search(r"collisions +0", output)


def test_it_keeps_out_of_the_way_of_a_robot_that_it_has_discovered(bench):
    probe = bench.robot("corridors").client
    probe.create_publisher(String, "/status", 1)
    bench.until(lambda: probe.count_publishers("/status"))
    with free_namespace(probe) as first, free_namespace(probe) as second:
        assert (first, second) == ("/sim2", "/sim3")


def test_it_stays_for_more_goals_until_ctrl_c(sim, room, bench):
    robot = bench.robot(room())
    process = sim(room(goal=NEAR), "--stay")
    read_until(process, "reached the goal")
    robot.publisher(PoseStamped, "/goal_pose").publish(pose_at(4.0, 4.0))
    x, y = map(float, re.findall(r"[\d.]+", read_until(process, "reached the goal"))[1:])
    process.send_signal(signal.SIGINT)
    assert (x, y) == pytest.approx((4.0, 4.0), abs=0.6)
    assert finish(process)[0] == 0


def test_ctrl_c_on_the_way_still_gives_a_summary(sim, room):
    process = sim(room(), "--speed", 0.1)
    read_until(process, "new plan")
    process.send_signal(signal.SIGINT)
    status, output = finish(process)
    assert status == 130
    assert "room: goal not reached" in output


def test_a_blocked_goal_ends_it_with_the_reason(sim, room):
    status, output = finish(sim(room(goal={"position": [8.0, 1.5], "radius": 0.6})))
    assert status == 1
    assert re.search("rrrt: the goal was not reached: .*blocked", output)


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["--plot", "run.txt"], "must end in"), (["--show"], "no window")]
)
def test_what_cannot_be_shown_is_refused_before_the_run(sim, arguments, cause):
    status, output = finish(sim(*arguments, MPLBACKEND="agg"))
    assert (status, output.count("\n")) == (2, 1)
    assert cause in output


@pytest.fixture
def display():
    """A virtual screen."""
    pytest.importorskip("tkinter", reason="the window needs Tk")
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("the window's test needs Xvfb and xdotool")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1000x800x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def test_a_click_in_the_window_sets_the_goal(display, sim, room):
    process = sim(room(goal=NEAR), "--show", "--stay", DISPLAY=display)
    read_until(process, "reached the goal")
    click = ["xdotool", "mousemove", "250", "300", "click", "1"]
    subprocess.run(click, env=os.environ | {"DISPLAY": display}, check=True)
    x, y = map(float, re.findall(r"[\d.]+", read_until(process, "reached the goal"))[1:])
    process.send_signal(signal.SIGINT)
    assert 2 < x < 6
    assert 3.5 < y < 7
    assert finish(process)[0] == 0


@pytest.mark.parametrize(
    ("given", "changed"),
    [
        ({}, {RANGE: "LOCALHOST"}),
        ({RANGE: "SUBNET"}, {}),
        ({"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}, {}),
        ({"ROS_DISTRO": "jazzy", RANGE: "SUBNET"}, {RANGE: "LOCALHOST"}),
        ({"ROS_DISTRO": "jazzy", RANGE: "SYSTEM_DEFAULT"}, {}),
        ({"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0"}, {"ROS_LOCALHOST_ONLY": "1"}),
        ({"ROS_DISTRO": "humble", RANGE: "SUBNET"}, {}),
    ],
)
def test_discovery_stays_on_this_host_unless_the_user_has_chosen(given, changed):
    environment = dict(given)
    confine_discovery(environment)
    assert environment == given | changed
