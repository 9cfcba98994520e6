"""From the launch files' arguments to the nodes' parameters and remappings.

The arguments are checked here because launch only warns of a missing file, and would leave each
node to report a bad scenario by itself.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rrrt_ros.arrays import as_choice
from rrrt_ros.errors import InputError
from rrrt_ros.ros.process.executables import END_WITH_PARENT, require_nav2
from rrrt_ros.ros.process.names import is_name, tf_remappings
from rrrt_ros.scenario import Scenario, load_scenario

TOPIC_ARGUMENTS = {
    "scan_topic": "the laser's LaserScan",
    "odom_topic": "the wheels' Odometry",
    "pose_topic": "an outside localiser's PoseWithCovarianceStamped",
    "cmd_vel_topic": "the base's commands",
    "map_topic": "a map server's OccupancyGrid",
    "goal_topic": "goals, in place of goal_pose",
    "tf_topic": "/tf for the global one, in place of the namespace's",
}
"""The launch arguments that rename a topic, with their descriptions. An empty one does not."""

_SENSOR_KINDS = {
    "scan_topic": ("scan",),
    "odom_topic": ("odometry", "velocity"),
    "pose_topic": ("pose", "position"),
}


def node_options(arguments: Mapping[str, str]) -> dict[str, Any]:
    """The keyword arguments of launch's `Node` that all our nodes share.

    Each `Node` also needs its `name`. Launch otherwise files the arguments' values under `/**`,
    where a section of `params_file` for one node can override them.

    Raises:
        InputError: An argument or a file is malformed, or a package is missing.
    """
    return {
        "package": "rrrt_ros",
        "namespace": arguments["namespace"],
        "parameters": _parameters(arguments),
        "remappings": node_remappings(arguments, launched_scenario(arguments)),
        "additional_env": {END_WITH_PARENT: "1"},
        "output": "screen",
    }


def launched_scenario(arguments: Mapping[str, str]) -> Scenario:
    """The scenario that the launch arguments `scenario` and, if it is given, `map` name.

    Raises:
        InputError: Either file is missing or malformed.
    """
    return load_scenario(arguments["scenario"], map_file=arguments.get("map") or None)


def _parameters(arguments: Mapping[str, str]) -> list[Path | dict[str, str | int]]:
    """The nodes' parameters: `params_file`, then the values that override it.

    Args:
        arguments: The launch arguments `params_file`, `scenario`, `seed` and `use_sim_time`, and
            optionally `map` and `nav2`.

    Raises:
        InputError: An argument is malformed, or `nav2` needs a package that is missing.
    """
    file, seed = Path(arguments["params_file"]).expanduser(), arguments["seed"]
    if not file.is_file():
        raise InputError(f"params_file: there is no file {file}")
    if not (seed.isdecimal() and int(seed) < 2**63):
        raise InputError(f"seed must be a whole number from 0 to 2^63 - 1, not {seed!r}")
    values: dict[str, str | int] = {
        "scenario": arguments["scenario"],
        "seed": int(seed),
        "use_sim_time": _is_set(arguments, "use_sim_time"),
    }
    if arguments.get("map"):
        values["map"] = arguments["map"]
    if _is_set(arguments, "nav2"):
        require_nav2("nav2:=true")
        values["nav2"] = True
    return [file, values]


def node_remappings(arguments: Mapping[str, str], scenario: Scenario) -> list[tuple[str, str]]:
    """The nodes' remappings: those of `TOPIC_ARGUMENTS`, and Nav2's of tf.

    Raises:
        InputError: A name is malformed, or is for a sensor that the scenario does not have.
    """
    given = {key: arguments[key] for key in TOPIC_ARGUMENTS if arguments.get(key)}
    for key, name in given.items():
        if not is_name(name):
            raise InputError(f"{key} must be a ROS name such as base/data, not {name!r}")
    tf = tf_remappings(given.pop("tf_topic", "tf"))
    return [*((_usual_topic(key, scenario), name) for key, name in given.items()), *tf]


def _usual_topic(key: str, scenario: Scenario) -> str:
    """The topic that the argument `key` renames. Of several sensors, it is the first one's."""
    if key not in _SENSOR_KINDS:
        names = {"cmd_vel_topic": scenario.ros.cmd_vel_topic, "map_topic": scenario.ros.map_topic}
        return names.get(key, "goal_pose")
    kinds = _SENSOR_KINDS[key]
    for sensor in (*scenario.sensors, scenario.laser):
        if sensor is not None and sensor.kind in kinds:
            return sensor.topic or f"sensors/{sensor.kind}"
    raise InputError(f"{key}: the scenario has no sensor of type {' or '.join(kinds)}")


def _is_set(arguments: Mapping[str, str], name: str) -> bool:
    return as_choice(arguments.get(name, "false").lower(), name, "true", "false") == "true"
