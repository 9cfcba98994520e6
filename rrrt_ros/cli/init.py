"""`rrrt init`: a scenario for the user's own map, or from their Nav2 parameter file."""

from __future__ import annotations

import argparse
import os
import shlex
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from rrrt_ros.errors import InputError
from rrrt_ros.files import check_writable, write_atomically
from rrrt_ros.files.yaml_file import parse_yaml
from rrrt_ros.scenario.loader import Scenario, read_scenario
from rrrt_ros.scenario.starter.datasheet import Datasheet
from rrrt_ros.scenario.starter.drive_text import as_yaml, drive_text
from rrrt_ros.scenario.starter.linear_text import linear_text
from rrrt_ros.scenario.starter.nav2 import read_nav2
from rrrt_ros.scenario.starter.tolerances import widen_tolerances
from rrrt_ros.scenario.starter.trips import Trip, choose_trip
from rrrt_ros.world.map_file import read_map_file
from rrrt_ros.world.occupancy import OccupancyMap

_DRIVE, _LINEAR = "differential_drive", "double_integrator"
_VALUE_WIDTH = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("--map", metavar="FILE", help="the YAML file of a Nav2 map")
    add("--nav2", metavar="FILE", help="a Nav2 parameter file, to take the robot's numbers from")
    add(
        "--model",
        choices=(_DRIVE, _LINEAR),
        help=f"{_DRIVE} has two wheels and a laser (default: that with --nav2, or else {_LINEAR})",
    )
    add("--out", default="scenario.yaml", metavar="FILE", help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    """Write the scenario. An existing file is never overwritten."""
    model = _model(args)
    if os.path.isfile(args.out):
        raise InputError(f"{args.out} exists: remove it, or choose another name with --out")
    check_writable(args.out)
    text, remarks = _linear(args) if model == _LINEAR else _drive(args)
    with write_atomically(args.out) as file:
        file.write(text.encode(errors="replace"))
    for remark in remarks:
        print(remark)
    print(f"wrote {args.out}: put in your robot's numbers, then run")
    print(f"  rrrt check {shlex.quote(args.out)}")
    return 0


def _model(args: argparse.Namespace) -> str:
    model = args.model or (_LINEAR if args.nav2 is None else _DRIVE)
    if model == _LINEAR and args.nav2 is not None:
        raise InputError(f"--nav2 writes a {_DRIVE}: leave out --model")
    if model == _LINEAR and args.map is None:
        raise InputError(f"init needs --map FILE, --nav2 FILE or --model {_DRIVE}")
    return model


def _linear(args: argparse.Namespace) -> tuple[str, list[str]]:
    """The scenario's text, and the lines to print."""
    text, remarks = _on_map(args.map, args.out, linear_text)
    return text, [*remarks, f"For a robot with two wheels and a laser, add --model {_DRIVE}."]


def _drive(args: argparse.Namespace) -> tuple[str, list[str]]:
    """The scenario's text, and the lines to print."""
    sheet = Datasheet() if args.nav2 is None else read_nav2(args.nav2)
    widen_tolerances(sheet, lambda: _read(drive_text(sheet), args.out))
    if args.map is not None:
        sheet.values.pop("map", None)
    map_path = sheet.values["map"].value if "map" in sheet.values else args.map
    if map_path is None:
        text, remarks = drive_text(sheet), ["There is no map: add --map, or run a map server."]
    else:
        text, remarks = _on_map(map_path, args.out, partial(drive_text, sheet))
    return text, [*_listing(sheet, args.nav2), *sheet.notes, *remarks]


def _on_map(path: str, out: str, text_for: Callable[[str, Trip], str]) -> tuple[str, list[str]]:
    """The text for the map at `path` with a trip on it, and the lines to print."""
    map_file, text = read_map_file(path), partial(text_for, _path_relative_to(out, path))
    trip, has_plan = choose_trip(map_file, lambda trip: _read(text(trip), out, map_file.grid))
    remark = f"There is a plan from the example's start to its goal, {trip.length:.1f} m away."
    return text(trip), [remark] if has_plan else []


def _read(text: str, out: str, grid: OccupancyMap | None = None) -> Scenario:
    return read_scenario(parse_yaml(text.encode(errors="replace").decode(), Path(out)), grid)


def _listing(sheet: Datasheet, source: str | None) -> Iterator[str]:
    """What was found and what was guessed, a line for each value."""
    width = max(map(len, sheet.values)) + 2
    for heading, found in (f"Found in {source}:", True), ("Guessed, and how to do better:", False):
        if rows := {key: each for key, each in sheet.values.items() if each.found == found}:
            yield heading
        for key, (value, remark, _) in rows.items():
            shown = "any" if value is None else as_yaml(value)
            yield f"  {key:<{width}}{shown:<{_VALUE_WIDTH}}  {remark}"


def _path_relative_to(scenario: str, path: str) -> str:
    """`path` relative to `scenario`, so that both can move together; absolute if shorter."""
    folder, name = os.path.split(os.path.expanduser(path))
    absolute = os.path.join(os.path.realpath(folder), name)
    relative = os.path.relpath(absolute, os.path.realpath(os.path.dirname(scenario)))
    return min(relative, absolute, key=len)
