"""`rrrt init`: a commented scenario for the user's own map."""

from __future__ import annotations

import argparse
import os
import shlex

from rrrt_ros.errors import InputError
from rrrt_ros.files import check_writable, write_atomically
from rrrt_ros.scenario.template import scenario_text
from rrrt_ros.world.map_file import load_map


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("--map", required=True, metavar="FILE", help="the YAML file of a Nav2 map")
    add("--out", default="scenario.yaml", metavar="FILE", help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    """Write the scenario. An existing file is never overwritten."""
    if os.path.isfile(args.out):
        raise InputError(f"{args.out} exists: remove it, or choose another name with --out")
    check_writable(args.out)
    text = scenario_text(load_map(args.map), _path_relative_to(args.out, args.map))
    with write_atomically(args.out) as file:
        file.write(text.encode(errors="replace"))
    print(f"wrote {args.out}: put in your robot's numbers, then run")
    print(f"  rrrt check {shlex.quote(args.out)}")
    return 0


def _path_relative_to(scenario: str, path: str) -> str:
    """`path` relative to `scenario`, so that both can move together; absolute if shorter."""
    folder, name = os.path.split(os.path.expanduser(path))
    absolute = os.path.join(os.path.realpath(folder), name)
    relative = os.path.relpath(absolute, os.path.realpath(os.path.dirname(scenario)))
    return min(relative, absolute, key=len)
