"""Writes a datasheet as a scenario of at most 20 lines."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from rrrt_ros.scenario.ros_names import RosNames
from rrrt_ros.scenario.starter.datasheet import Datasheet
from rrrt_ros.scenario.starter.trips import Trip

_SYSTEM = (
    *("max_speed", "max_reverse_speed", "max_turn_rate", "max_accel", "max_turn_accel"),
    *("lag", "command_error"),
)
_SCAN = ("scan.topic", "scan.noise", "scan.rate", "scan.max_range", "scan.field_of_view")
_PLAIN = re.compile(r"[a-z_/][\w/.-]*", re.ASCII | re.IGNORECASE)
_COMMENT_COLUMN = 26


def drive_text(sheet: Datasheet, map_path: str | None = None, trip: Trip | None = None) -> str:
    """The scenario's text. A comment says where each value is from, or marks it as a guess."""
    values = sheet.values

    def line(key: str, indent: str = "") -> str:
        return _commented(f"{indent}{key}: {as_yaml(values[key].value)}", sheet, [key])

    def block(head: str, keys: Sequence[str], **first: Any) -> str:
        pairs = first | {key.rpartition(".")[2]: values[key].value for key in keys if key in values}
        return _commented(f"{head} {as_yaml(pairs)}", sheet, keys)

    lines = [
        "system:",
        "  model: differential_drive",
        "  dt: 0.1",
        *(line(key, "  ") for key in _SYSTEM),
        "sensors:",
        block("  -", ["odometry.topic", "drift"], type="odometry"),
        block("  -", _SCAN, type="scan"),
        line("footprint" if "footprint" in values else "robot_radius"),
    ]
    goal = {}
    if trip is not None:
        start = {"position": trip.start.tolist(), "yaw": round(trip.heading, 2)}
        lines.append(f"start: {as_yaml(start)}  # an example, like the goal's position")
        goal["position"] = trip.goal.tolist()
    lines.append(block("goal:", ["goal.radius", "goal.yaw_tolerance"], **goal))
    if map_path is not None:
        lines.append(f"world: {as_yaml({'map': map_path})}")
    lines.append(block("risk:", ["collision_probability", "margin"]))
    if values["frame_id"].found:
        lines.append(line("frame_id"))
    if names := [key for key in asdict(RosNames()) if values[key].found]:
        lines.append(block("ros:", names))
    return "\n".join(lines) + "\n"


def as_yaml(value: Any) -> str:
    """`value` on one line. A mapping leaves out what is None."""
    if isinstance(value, dict):
        pairs = (f"{key}: {as_yaml(item)}" for key, item in value.items() if item is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_yaml, value))}]"
    if isinstance(value, float):
        return np.format_float_positional(value + 0.0, precision=9, trim="0")
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False)


def _commented(text: str, sheet: Datasheet, keys: Sequence[str]) -> str:
    """One value gets its whole remark, and several only the names of the guesses among them."""
    values = {key.rpartition(".")[2]: sheet.values[key] for key in keys if key in sheet.values}
    if len(values) == 1:
        (value,) = values.values()
        comment = f"{'from' if value.found else 'guess:'} {value.remark}"
    elif guesses := [name for name, value in values.items() if not value.found]:
        comment = f"guess: {', '.join(guesses)}"
    else:
        return text
    return f"{text:<{_COMMENT_COLUMN}}  # {comment}"
