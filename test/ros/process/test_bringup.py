"""What the launch files do with their arguments. None of it needs ROS."""

from pathlib import Path

import pytest

from rrrt_ros.errors import InputError
from rrrt_ros.ros.process import executables
from rrrt_ros.ros.process.bringup import launched_scenario, node_options
from rrrt_ros.ros.viz import rviz

GOOD = {"scenario": "radio", "seed": "7", "params_file": __file__, "use_sim_time": "True"}
MAP = str(Path(__file__).parents[2] / "package" / "released" / "room.yaml")
TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def options(**arguments):
    return node_options({"namespace": ""} | GOOD | arguments)


def test_the_arguments_come_after_the_file_that_they_override():
    file, given = options(map="", nav2="False")["parameters"]
    assert str(file) == __file__
    assert given == {"scenario": "radio", "seed": 7, "use_sim_time": True}


@pytest.mark.parametrize("name", [*GOOD, "map", "nav2", "cmd_vel_topic", "tf_topic"])
def test_a_bad_argument_is_named(name):
    with pytest.raises(InputError, match="-1"):
        options(**{name: "-1"})


def test_a_map_replaces_the_scenarios(drive_room):
    arguments = {"scenario": drive_room(world={"map": "gone.yaml"}), "map": MAP}
    assert options(**arguments)["parameters"][1]["map"] == MAP
    assert launched_scenario(arguments).world.map is not None


def test_nav2_needs_its_messages(monkeypatch):
    monkeypatch.setattr(executables, "find_spec", lambda name: True)
    assert options(nav2="true")["parameters"][1]["nav2"] is True
    monkeypatch.setattr(executables, "find_spec", lambda name: name != "nav2_msgs")
    with pytest.raises(InputError, match=r"nav2:=true needs nav2_msgs, .*-nav2-msgs, and source"):
        options(nav2="true")


def test_tf_is_in_the_namespace_unless_the_global_one_is_asked_for():
    assert options(tf_topic="")["remappings"] == TF
    assert options(tf_topic="/tf")["remappings"] == [("/tf", "/tf"), ("/tf_static", "/tf_static")]


def test_topics_are_renamed_from_what_the_scenario_calls_them(drive_room):
    sensors = [
        {"type": "odometry", "drift": 0.03, "topic": "odom"},
        {"type": "pose", "noise": 0.0004, "rate": 10},
        {"type": "scan", "noise": 0.0001, "rate": 10, "max_range": 8, "topic": "scan"},
    ]
    scenario = drive_room(sensors=sensors, ros={"cmd_vel_topic": "cmd_vel_nav"})
    usual = {"scan": "scan", "odom": "odom", "pose": "sensors/pose", "cmd_vel": "cmd_vel_nav"}
    usual |= {"map": "map", "goal": "goal_pose"}
    given = options(scenario=scenario, **{f"{key}_topic": f"/my/{key}" for key in usual})
    assert given["remappings"] == [*((old, f"/my/{key}") for key, old in usual.items()), *TF]


def test_a_topic_for_a_sensor_that_the_scenario_lacks_is_refused():
    with pytest.raises(InputError, match="scan_topic: the scenario has no sensor of type scan"):
        options(scan_topic="scan")


@pytest.mark.parametrize("installed", [False, True])
@pytest.mark.parametrize("display", ["", ":0"])
def test_rviz_opens_where_it_is_installed_and_has_a_display(
    tmp_path, monkeypatch, installed, display
):
    if installed:
        (tmp_path / "rviz2").touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    assert rviz.can_open() == (installed and bool(display))
