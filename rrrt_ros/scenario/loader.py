"""Finds a scenario file, and reads it into a `Scenario`."""

from __future__ import annotations

import dataclasses
import math
import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

from rrrt_ros.errors import InputError
from rrrt_ros.files.entry import Entry, Reader
from rrrt_ros.files.yaml_file import read_yaml
from rrrt_ros.models.chassis import Chassis
from rrrt_ros.models.differential_drive.chassis import DifferentialDriveChassis
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.models.linear.base import Base
from rrrt_ros.models.linear.chassis import LinearChassis
from rrrt_ros.planning.problem import Problem, Settings
from rrrt_ros.risk.goal import GoalTolerance
from rrrt_ros.scenario import robot, task
from rrrt_ros.scenario.ros_names import RosNames, read_ros_names
from rrrt_ros.scenario.sensors import read_sensors
from rrrt_ros.scenario.shipped import shipped_scenarios
from rrrt_ros.scenario.suitability import refuse_unsuitable_keys
from rrrt_ros.scenario.values import read_frame
from rrrt_ros.scenario.world import read_simulation, read_world
from rrrt_ros.world.map_file import load_map
from rrrt_ros.world.occupancy import OccupancyMap
from rrrt_ros.world.standing_room import StandingRoom
from rrrt_ros.world.world import World

_FORMAT = 1
_USUAL_GOAL = GoalTolerance(0.25, yaw_tolerance=0.25)  # as in Nav2


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Scenario(Problem):
    """A `Problem` with the settings that only the nodes need. Vary one with `dataclasses.replace`.

    With a differential `base`, `robot_radius` is measured from the steered point, so it includes
    the base's offset.

    Args:
        name: What to call it in messages and pictures.
        frame_id: The frame of every position in it, and of every ROS message.
        base: How the input of a linear model becomes `cmd_vel`.
        ros: What the robot calls its other frames, and its topics.

    Raises:
        InputError: As for `Problem`, whose arguments it also takes.
    """

    name: str = "scenario"
    frame_id: str = "map"
    base: Base = dataclasses.field(default_factory=Base)
    ros: RosNames = dataclasses.field(default_factory=RosNames)

    @property
    def may_match_scans(self) -> bool:
        """Never in the frame `odom`, which by REP 105 does not jump."""
        return super().may_match_scans and self.frame_id.rpartition("/")[2] != "odom"

    @property
    def chassis(self) -> Chassis:
        """Converts between the model's states and inputs and the base's pose and velocity."""
        if isinstance(self.system, DifferentialDrive):
            return DifferentialDriveChassis(self.system)
        return LinearChassis(self.linear_system, self.base)


def load_scenario(path: str | Path, *, map_file: str | Path | None = None) -> Scenario:
    """Read a scenario file. Warns if the base cannot keep up with `system.max_speed`.

    Args:
        path: The file, or the name of a shipped scenario, such as "office".
        map_file: The YAML file of a Nav2 map, in place of `world.map`, which is then not read.

    Returns:
        The scenario, named after the file.

    Raises:
        InputError: The file is missing or malformed. The one-line message gives the file, the
            line, the key and the fix.
    """
    document = read_yaml(_locate(path))
    return read_scenario(document, None if map_file is None else load_map(map_file))


def read_scenario(document: Entry, grid: OccupancyMap | None = None) -> Scenario:
    """The scenario in a parsed file, on `grid` if that is given. See `load_scenario`."""
    if "format" in document and document["format"].number() != _FORMAT:
        raise document["format"].error(f"must be {_FORMAT}: for a later one, upgrade rrrt_ros")
    arguments = _read_blocks(document, grid)
    with document.locating_errors():
        scenario = _with_standing_room(Scenario(name=document.file.stem, **arguments))
        _ = scenario.filter  # computed now, so that a failure is reported with the file's name
    if scenario.base.assured_speed < scenario.system.max_speed < math.inf:
        warnings.warn(
            f"{document.file}: system.max_speed is more than the base's limits allow in every "
            f"direction, so it will lag and replan: lower it to {scenario.base.assured_speed:g}",
            stacklevel=3,
        )
    return scenario


def _with_standing_room(scenario: Scenario) -> Scenario:
    """The start is where the robot stands. So it is free, though the map may call it unknown."""
    world, start = scenario.world, scenario.start
    if start is None or world.map is None or world.allow_unknown:
        return scenario
    room = StandingRoom(scenario.body, scenario.margin)
    if room.stand(world.map, scenario.system.poses(start.mean)):
        world = dataclasses.replace(world, map=room.freed(world.map))
        return dataclasses.replace(scenario, world=world)
    return scenario


def _read_blocks(document: Entry, grid: OccupancyMap | None) -> dict[str, Any]:
    """The keyword arguments of `Scenario`."""
    system = robot.read_system(document["system"])
    refuse_unsuitable_keys(document, system)
    required: dict[str, Reader] = {"goal": task.read_goal, "risk": task.read_risk}
    optional: dict[str, Reader] = {
        "start": partial(robot.read_start, system=system),
        "epsilon": task.read_epsilon,
        "frame_id": read_frame,
        "base": robot.read_base,
        "ros": read_ros_names,
        "world": partial(read_world, grid=grid),
        "simulation": read_simulation,
        "ball": partial(Entry.choice, options=("position", "state")),
        "cost": task.read_cost,
        "control": partial(robot.read_control, system=system),
        "planner": task.read_settings,
    }
    read_elsewhere = "format", "system", "sensors", "robot_radius", "footprint"
    given: dict[str, Any] = {"world": World(map=grid)}
    if isinstance(system, DifferentialDrive):
        optional["goal"], given["goal"] = required.pop("goal"), _USUAL_GOAL
    given |= document.read(required, optional, *read_elsewhere)
    given |= given.pop("risk") | robot.read_body(document, system)
    if "measure" in given and "epsilon" not in given:
        raise document.missing("epsilon", "risk.measure needs one, such as {confidence: 0.95}")
    if "base" in given:
        given["robot_radius"] += given["base"].offset
    given["settings"] = given.pop("planner", Settings())
    return {"system": system, **read_sensors(document, system), **given}


def _locate(path: str | Path) -> Path:
    """The file that `path` names. An existing file takes precedence over a shipped scenario."""
    file = os.path.expanduser(path)
    if os.path.exists(file) and not os.path.isdir(file):
        return Path(file)
    shipped = shipped_scenarios()
    if file not in shipped:
        raise InputError(f"there is no file {file!r}: give a path, or one of {', '.join(shipped)}")
    return shipped[file]
