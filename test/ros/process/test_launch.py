"""The launch files, under the real `ros2 launch`."""

import importlib.util
import os
import signal
import subprocess
from contextlib import contextmanager, suppress

import pytest
import yaml

STAND_IN = """#!/bin/sh
[ "$1" = -d ] && cp "$2" "$0.rviz"
echo "$@" > "$0.part" && mv "$0.part" "$0.arguments"
"""


@pytest.fixture(autouse=True)
def installed():
    if importlib.util.find_spec("launch_ros") is None:
        pytest.skip("launch_ros is not installed: the launch files need a ROS 2 distribution")
    from ament_index_python.packages import get_packages_with_prefixes

    if "rrrt_ros" not in get_packages_with_prefixes():
        pytest.skip("rrrt_ros is not in a sourced workspace: run colcon build and source it")


def command(file, **arguments):
    pairs = ({"rviz": "false"} | arguments).items()
    return ["ros2", "launch", "rrrt_ros", file, *(f"{name}:={value}" for name, value in pairs)]


@contextmanager
def started(bench, file, **arguments):
    """Runs a launch file, and leaves none of its processes behind."""
    log = bench.folder / "log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command(file, **arguments), stdout=output, stderr=output, start_new_session=True
        )
    bench.logs[process] = log
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def launched(bench, file, **arguments):
    """Runs a launch file, and then checks that Ctrl-C ends it cleanly."""
    with started(bench, file, **arguments) as process:
        yield
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(timeout=60) == 0
    text = (bench.folder / "log").read_text()
    assert text.count("process started") == text.count("process has finished cleanly"), text
    assert "Traceback" not in text


def test_the_simulation_plans_replans_and_takes_a_goal(bench, room, tmp_path):
    from nav_msgs.msg import Path
    from ros_bench import LATCHED

    scenario = room(goal={"position": [4.0, 2.0], "radius": 0.6})
    robot = bench.robot(scenario)
    params = tmp_path / "params.yaml"
    params.write_text("/**/simulator: {ros__parameters: {speed: 2, use_sim_time: false}}")
    arguments = {"scenario": scenario, "namespace": robot.namespace, "params_file": params}
    with launched(bench, "sim.launch.py", seed=3, **arguments):
        robot.service("replan")
        robot.assert_arrives((4.0, 2.0))
        robot.send_goal(14.0, 2.0)  # the first trip may have been over before we were discovered
        robot.until_moving()
        late = robot.record(Path, "plan", LATCHED)
        first = bench.until(lambda: late)[0]
        assert first.poses
        assert robot.call("replan").success
        bench.until(lambda: late[-1].poses and late[-1] != first)
        robot.send_goal(3.0, 5.0)
        robot.assert_arrives((3.0, 5.0))
        assert robot.client.count_publishers(f"{robot.namespace}/clock") == 1
        assert robot.client.count_publishers("/clock") == 0


def test_a_robot_waits_for_its_goal_and_may_have_an_outside_estimator(bench, room):
    robot = bench.robot(room())
    arguments = {"scenario": room(), "namespace": robot.namespace, "estimator": "false"}
    with launched(bench, "robot.launch.py", **arguments):
        waiting = f"failed: nobody publishes {robot.namespace}/odometry/filtered"
        bench.until(lambda: len(robot.diagnostics) >= 3 and robot.status == waiting)
        # Until discovery is complete, other topics may seem to lack their peer too.
        assert all(status.startswith(("idle", "failed: nobody ")) for status in robot.statuses)
        assert set(robot.diagnostics) == {"planner", "monitor", "controller"}
    assert (bench.folder / "log").read_text().count("process started") == 3


@pytest.mark.parametrize("in_namespace", [True, False])
def test_the_nav2_argument_overrides_the_shipped_parameters(bench, room, in_namespace):
    action = pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is not installed")
    from rclpy.action import ActionClient

    robot = bench.robot(room())
    arguments = {"namespace": robot.namespace} if in_namespace else {}
    name = f"{arguments.get('namespace', '')}/navigate_to_pose"
    client = ActionClient(robot.client, action.NavigateToPose, name)
    with launched(bench, "robot.launch.py", scenario=room(), nav2="true", **arguments):
        assert bench.until(client.server_is_ready)
        bench.until(lambda: len(robot.client.get_node_names()) > 4)  # all are up for Ctrl-C
    client.destroy()


def test_the_simulation_takes_a_differential_drive(bench, drive_room):
    robot = bench.robot(drive_room())
    with launched(bench, "sim.launch.py", scenario=drive_room(), namespace=robot.namespace):
        robot.assert_parks()


def test_a_launched_differential_drive_goes_to_the_pose_that_it_is_sent(bench, drive_room):
    from rosgraph_msgs.msg import Clock

    robot = bench.robot(drive_room(), send_goal=False).start("simulator")
    clock = robot.client.create_publisher(Clock, "/clock", 1)
    robot.client.create_subscription(Clock, "clock", clock.publish, 1)
    arguments = {"scenario": drive_room(), "namespace": robot.namespace, "use_sim_time": "true"}
    with launched(bench, "robot.launch.py", **arguments):
        robot.run_for(0.5)
        robot.send_goal(2.0, 3.0, yaw=-2.0)
        robot.assert_parks(2.0, 3.0, -2.0)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_the_nodes_do_not_outlive_launch_and_stop_the_base(bench, room, name):
    from ros_bench import speed
    from rosgraph_msgs.msg import Clock

    robot = bench.robot(room(), speed=1).start("simulator")
    clock = robot.client.create_publisher(Clock, "/clock", 1)
    robot.client.create_subscription(Clock, "clock", clock.publish, 1)
    arguments = {"scenario": room(), "namespace": robot.namespace, "use_sim_time": "true"}
    with started(bench, "robot.launch.py", **arguments) as process:
        robot.until_moving()
        del bench.logs[process]
        process.send_signal(signal.Signals[name])
        bench.until(lambda: not robot.client.count_publishers(f"{robot.namespace}/cmd_vel"))
        bench.until(lambda: not robot.client.count_publishers(f"{robot.namespace}/plan"))
        bench.until(lambda: speed(robot.commands[-1]) == 0)
        assert "reached" not in robot.statuses


def test_rviz_is_started_in_the_namespace_with_a_frame_that_exists(
    bench, room, tmp_path, monkeypatch
):
    """Scripts that note their arguments stand in for the two programs."""
    programs = {"rviz2": "rviz2", "tf2_ros": "static_transform_publisher"}
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for package, name in programs.items():
        (index / package).touch()
        script = tmp_path / "lib" / package / name
        script.parent.mkdir(parents=True)
        script.write_text(STAND_IN)
        script.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    scenario = room(frame_id="site")
    robot = bench.robot(scenario)
    arguments = {"scenario": scenario, "namespace": robot.namespace, "rviz": "true"}
    with launched(bench, "sim.launch.py", **arguments):
        bench.until(lambda: robot.truths and len(list(tmp_path.glob("lib/*/*.arguments"))) == 2)
    rviz, link = (path.read_text() for path in sorted(tmp_path.glob("lib/*/*.arguments")))
    config = yaml.safe_load((tmp_path / "lib/rviz2/rviz2.rviz").read_text())
    assert f"__ns:={robot.namespace}" in rviz
    assert "/clock:=clock" in rviz
    assert "/tf:=tf " in rviz
    assert "/tf_static:=tf_static " in link
    assert not os.path.exists(rviz.split()[1])
    assert config["Visualization Manager"]["Global Options"]["Fixed Frame"] == "site"
    assert link.startswith(f"--frame-id site --child-frame-id {robot.namespace[1:]}/rrrt ")


def test_a_bad_scenario_is_named_once_and_starts_nothing():
    result = subprocess.run(
        command("sim.launch.py", scenario="nowhere"),
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert result.returncode != 0
    assert (result.stdout + result.stderr).count("there is no file 'nowhere'") == 1
    assert "process started" not in result.stdout
