"""From a scenario's path or name to the `Scenario`."""

from __future__ import annotations

import dataclasses
import os
from functools import partial
from pathlib import Path

from rrrt_ros.errors import InputError
from rrrt_ros.files.fields import Field
from rrrt_ros.files.yaml_file import read_yaml
from rrrt_ros.planning.problem import Problem, Settings
from rrrt_ros.scenario.base import Base
from rrrt_ros.scenario.robot import read_base, read_control, read_sensors, read_start, read_system
from rrrt_ros.scenario.shipped import shipped_scenarios
from rrrt_ros.scenario.task import (
    read_cost,
    read_epsilon,
    read_goal,
    read_length,
    read_margin,
    read_measure,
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
    if "format" in document.entries():
        _check_format(document.entry("format"))
    system = read_system(document.entry("system"))
    given = document.read(
        required={
            "system": id,
            "start": partial(read_start, system=system),
            "goal": read_goal,
            "risk": read_measure,
            "epsilon": read_epsilon,
        },
        optional={
            "format": id,
            "frame_id": Field.text,
            "sensors": partial(read_sensors, system=system),
            "robot_radius": read_length,
            "base": read_base,
            "world": read_world,
            "ball": partial(Field.choice, options=("position", "state")),
            "cost": read_cost,
            "control": read_control,
            "planner": read_settings,
        },
    )
    given.pop("format", None)
    given |= {
        "name": document.file.stem,
        "system": system,
        "sensors": given.get("sensors", ()),
        "world": given.get("world", World()),
        "measure": given.pop("risk"),
        "margin": read_margin(document.entry("risk")),
        "robot_radius": given.get("robot_radius", 0.0) + given.get("base", Base()).offset,
        "settings": given.pop("planner", Settings()),
    }
    with document.blamed():
        return Scenario(**given)


def _locate(path: str | Path) -> Path:
    """A file of that name comes before a shipped scenario."""
    file = os.path.expanduser(path)
    if os.path.exists(file) and not os.path.isdir(file):
        return Path(file)
    shipped = shipped_scenarios()
    name = file.removesuffix(".yaml")
    if name not in shipped:
        raise InputError(f"there is no file {file!r}: give a path, or one of {', '.join(shipped)}")
    return shipped[name]


def _check_format(field: Field) -> None:
    if field.number() != _FORMAT:
        raise field.error(f"must be {_FORMAT}: a later format needs a later version of rrrt_ros")
