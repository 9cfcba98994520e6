"""`rrrt sim`, run as a user runs it."""

import os
import re
import shutil
import subprocess
from functools import partial

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from ros_bench import pose_at
from std_msgs.msg import String

from rrrt_ros.ros.process.isolation import confine_discovery, free_namespace

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
NEAR = {"position": [4.0, 2.0], "radius": 0.6}


@pytest.fixture
def sim(rrrt):
    return partial(rrrt, "sim", "--speed", 100)


def test_two_at_once_both_reach_the_goal_with_replans(sim, tmp_path):
    both = [sim("--stay", "--plot", tmp_path / "run.png"), sim("--stay")]
    for process in both:  # neither gives up its namespace before the other has one
        process.read_until("new plan")
    for process in both:
        process.read_until("reached the goal")
        process.interrupt()
    statuses, outputs = zip(*(process.finish() for process in both), strict=True)
    first, second = (re.search(r"corridors: goal reached\n(  .*\n)+", out)[0] for out in outputs)
    assert statuses == (0, 0)
    assert re.search(r"replans +[1-9]", first)
    assert re.search(r"replans +[1-9]", second)
    assert sum("under /sim2" in output for output in outputs) == 1
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_it_ends_by_itself_at_the_goal(sim, room):
    status, output = sim(room(goal=NEAR)).finish()
    assert status == 0
    assert "room: goal reached" in output


def test_the_turtlebot_crosses_the_flat_without_a_collision(sim):
    status, output = sim("turtlebot").finish()
    assert status == 0
    assert re.search(r"collisions +0", output)


def test_a_failure_of_one_scenario_does_not_stop_the_one_beside_it(sim, room, tmp_path):
    blocked = shutil.copy(room(goal={"position": [8.0, 1.5], "radius": 0.6}), tmp_path / "no.yaml")
    picture = tmp_path / "both.png"
    status, output = sim(blocked, "--beside", room(goal=NEAR), "--plot", picture).finish()
    assert status == 1
    assert re.findall(r"\w+: goal .*reached", output) == [
        "no: goal not reached",
        "room: goal reached",
    ]
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_it_crosses_the_depot_without_a_collision(sim, shared):
    status, output = sim(shared / "scenarios" / "depot.yaml").finish()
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
    process.read_until("reached the goal")
    robot.publisher(PoseStamped, "/goal_pose").publish(pose_at(4.0, 4.0))
    x, y = map(float, re.findall(r"[\d.]+", process.read_until("reached the goal"))[1:])
    process.interrupt()
    assert (x, y) == pytest.approx((4.0, 4.0), abs=0.6)
    assert process.finish()[0] == 0


def test_ctrl_c_on_the_way_still_gives_a_summary(sim, room):
    process = sim(room(), "--speed", 0.1)
    process.read_until("new plan")
    process.interrupt()
    status, output = process.finish()
    assert status == 130
    assert "room: goal not reached" in output


def test_a_blocked_goal_ends_it_with_the_reason(sim, room):
    status, output = sim(room(goal={"position": [8.0, 1.5], "radius": 0.6})).finish()
    assert status == 1
    assert re.search("rrrt: the goal was not reached: .*blocked", output)


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["--plot", "run.txt"], "must end in"), (["--show"], "no window")]
)
def test_what_cannot_be_shown_is_refused_before_the_run(sim, arguments, cause):
    status, output = sim(*arguments, MPLBACKEND="agg").finish()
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
    process.read_until("reached the goal")
    click = ["xdotool", "mousemove", "250", "300", "click", "1"]
    subprocess.run(click, env=os.environ | {"DISPLAY": display}, check=True)
    x, y = map(float, re.findall(r"[\d.]+", process.read_until("reached the goal"))[1:])
    process.interrupt()
    assert 2 < x < 6
    assert 3.5 < y < 7
    assert process.finish()[0] == 0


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
