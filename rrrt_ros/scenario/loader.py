"""From a scenario's path or name to the `Scenario`."""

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
from rrrt_ros.models.linear.base import Base
from rrrt_ros.planning.problem import Problem, Settings
from rrrt_ros.scenario.robot import read_base, read_control, read_sensors, read_start, read_system
from rrrt_ros.scenario.shipped import shipped_scenarios
from rrrt_ros.scenario.task import (
    read_cost,
    read_epsilon,
    read_goal,
    read_margin,
    read_measure,
    read_non_negative,
    read_settings,
)
from rrrt_ros.scenario.world import read_world
from rrrt_ros.world.world import World

_FORMAT = 1


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Scenario(Problem):
    """A planning problem, with what the nodes need besides. Vary one with `dataclasses.replace`.

    `robot_radius` is about the steered point, so it includes a differential base's offset.
    """

    name: str = "scenario"
    frame_id: str = "map"
    base: Base = dataclasses.field(default_factory=Base)


def load_scenario(path: str | Path) -> Scenario:
    """Read the scenario file at `path`, or the shipped scenario of that name.

    Whatever is wrong with it is an InputError of one line, with the file, the key and the fix.
    """
    document = read_yaml(_locate(path))
    if "format" in document and document["format"].number() != _FORMAT:
        raise document["format"].error(f"must be {_FORMAT}: for a later one, upgrade rrrt_ros")
    arguments = _read_blocks(document)
    with document.blamed():
        scenario = Scenario(name=document.file.stem, **arguments)
        _ = scenario.gain  # if there is none, say so while the file is at hand
    if scenario.base.assured_speed < scenario.system.max_speed < math.inf:
        warnings.warn(
            f"{document.file}: system.max_speed is more than the base's limits allow in every "
            f"direction, so it will lag and replan: lower it to {scenario.base.assured_speed:g}",
            stacklevel=2,
        )
    return scenario


def _read_blocks(document: Entry) -> dict[str, Any]:
    """The arguments of `Scenario`."""
    system = read_system(document["system"])
    required: dict[str, Reader] = {
        "start": partial(read_start, system=system),
        "goal": read_goal,
        "risk": read_measure,
        "epsilon": read_epsilon,
    }
    optional: dict[str, Reader] = {
        "frame_id": Entry.text,
        "sensors": partial(read_sensors, system=system),
        "robot_radius": read_non_negative,
        "base": read_base,
        "world": read_world,
        "ball": partial(Entry.choice, options=("position", "state")),
        "cost": read_cost,
        "control": partial(read_control, system=system),
        "planner": read_settings,
    }
    given: dict[str, Any] = {
        "system": system,
        "sensors": (),
        "world": World(),
        "robot_radius": 0.0,
        "base": Base(),
    }
    given |= document.read(required, optional, "format", "system")
    given["measure"], given["margin"] = given.pop("risk"), read_margin(document["risk"])
    given["settings"] = given.pop("planner", Settings())
    given["robot_radius"] += given["base"].offset
    return given


def _locate(path: str | Path) -> Path:
    """A file of that name comes before a shipped scenario."""
    file = os.path.expanduser(path)
    if os.path.exists(file) and not os.path.isdir(file):
        return Path(file)
    shipped = shipped_scenarios()
    if file not in shipped:
        raise InputError(f"there is no file {file!r}: give a path, or one of {', '.join(shipped)}")
    return shipped[file]
