"""From a Nav2 parameter file to a datasheet: the body, the goal's tolerances and the map."""

from __future__ import annotations

import math
import os
from pathlib import Path

from rrrt_ros.arrays import as_number
from rrrt_ros.files.entry import Entry
from rrrt_ros.scenario.footprint import read_footprint
from rrrt_ros.scenario.starter.datasheet import Datasheet
from rrrt_ros.scenario.starter.nav2.limits import read_limits
from rrrt_ros.scenario.starter.nav2.names import read_names
from rrrt_ros.scenario.starter.nav2.parameters import CONTROLLER, COSTMAPS, Nav2Parameters
from rrrt_ros.scenario.values import read_non_negative
from rrrt_ros.world.polygon_footprint import PolygonFootprint

_UNLIMITED_RANGE = 100.0  # m, which Nav2's own files give AMCL whatever the laser


def read_nav2(path: str | Path) -> Datasheet:
    """The robot that a Nav2 parameter file describes. What the file leaves open is guessed.

    Raises:
        InputError: The file is unreadable or not Nav2's, or a value that we need is malformed.
    """
    parameters, sheet = Nav2Parameters(Path(os.path.expanduser(path))), Datasheet()
    for read in read_limits, _read_body, _read_tolerances, read_names, _read_range, _read_maps:
        read(parameters, sheet)
    if parameters.unfilled:
        keys = ", ".join(sorted(parameters.unfilled))
        sheet.notes.append(f"A launch file fills in {keys}, which could therefore not be read.")
    return sheet


def _read_body(parameters: Nav2Parameters, sheet: Datasheet) -> None:
    """The local costmap's, by which Nav2 avoids collisions. A footprint overrides a radius."""
    for costmap in COSTMAPS:
        footprint, radius = (parameters.value(costmap, k) for k in ("footprint", "robot_radius"))
        if footprint is not None and (corners := read_footprint(footprint)) is not None:
            with footprint.locating_errors():
                PolygonFootprint(corners)
            del sheet.values["robot_radius"]
            sheet.found("footprint", corners.tolist(), footprint.key)
        elif radius is not None and f"{costmap}.footprint" not in parameters.unfilled:
            sheet.found("robot_radius", _positive(radius), radius.key)
        else:
            continue
        if (padding := parameters.value(costmap, "footprint_padding")) is not None:
            sheet.found("margin", read_non_negative(padding), padding.key)
        return
    sheet.notes.append("The robot's size is a guess: measure it before you drive.")


def _read_tolerances(parameters: Nav2Parameters, sheet: Datasheet) -> None:
    """Those of the first goal checker. DWB has a tolerance of the same name for another use."""
    checker, *_ = (
        *parameters.names(CONTROLLER, "goal_checker_plugins"),
        *parameters.names(CONTROLLER, "goal_checker_plugin"),
        "goal_checker",
    )
    if (radius := parameters.value(CONTROLLER, f"{checker}.xy_goal_tolerance")) is not None:
        sheet.found("goal.radius", _positive(radius), radius.key)
    if "positiongoal" in parameters.word(CONTROLLER, f"{checker}.plugin"):
        sheet.found("goal.yaw_tolerance", None, f"{CONTROLLER}.{checker}.plugin")
    elif (yaw := parameters.value(CONTROLLER, f"{checker}.yaw_goal_tolerance")) is not None:
        any_heading = yaw.number() >= round(math.pi, 2)
        sheet.found("goal.yaw_tolerance", None if any_heading else _positive(yaw), yaw.key)


def _read_range(parameters: Nav2Parameters, sheet: Datasheet) -> None:
    """The localiser's. A costmap's ranges say how far it looks, and not how far the laser sees."""
    for node, name in ("amcl", "laser_max_range"), ("slam_toolbox", "max_laser_range"):
        entry = parameters.value(node, name)
        if entry is not None and 0 < entry.number() < _UNLIMITED_RANGE:
            sheet.found("scan.max_range", entry.number(), entry.key)
            return


def _read_maps(parameters: Nav2Parameters, sheet: Datasheet) -> None:
    """The map server's file counts only if it is there, since launch files mostly replace it."""
    if (entry := parameters.get("map_server", "yaml_filename")) is not None and entry.is_scalar:
        path = entry.file.parent / os.path.expanduser(entry.node.value)
        if os.path.isfile(path):
            sheet.found("map", str(path), entry.key)
    if any(
        "keepoutfilter" in parameters.word(costmap, f"{layer}.plugin")
        for costmap in COSTMAPS
        for layer in parameters.layers(costmap)
    ):
        sheet.notes.append("If you use the keep-out filter, give its mask as world.keep_out.")


def _positive(entry: Entry) -> float:
    value = entry.number()
    with entry.locating_errors():
        return as_number(value, entry.name, above=0)
