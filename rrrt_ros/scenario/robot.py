"""The blocks that describe the robot: `system`, its body, `start`, `control` and `base`."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from rrrt_ros.arrays import as_array, as_covariance, norm
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.files.entry import Entry, Reader
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.models.linear.base import BASE_KINDS, Base
from rrrt_ros.models.linear.feedback import Control
from rrrt_ros.models.linear.system import LinearSystem, double_integrator
from rrrt_ros.models.motion_model import MotionModel
from rrrt_ros.scenario.blocks import Block, build_chosen
from rrrt_ros.scenario.footprint import read_footprint
from rrrt_ros.scenario.values import read_angle, read_non_negative

MAX_STATES = 50

_DATASHEET = {
    "max_speed": "m/s",
    "max_turn_rate": "rad/s",
    "max_accel": "m/s^2",
    "max_turn_accel": "rad/s^2",
}
_matrix: Reader = partial(Entry.numbers, limit=MAX_STATES)


def read_system(entry: Entry) -> MotionModel:
    """The `system` block."""
    required: dict[str, Reader] = {"dt": Entry.number, "process_noise": Entry.numbers}
    optional = {"process_bias": Entry.numbers}
    limits = {"max_accel": Entry.number, "max_speed": Entry.number}
    matrices = dict.fromkeys(("A", "B", "input_bounds"), _matrix)
    models: dict[str, Block[MotionModel]] = {
        "double_integrator": Block(double_integrator, required | limits, optional),
        "linear": Block(
            LinearSystem,
            required | matrices | {"position": _indices},
            optional | {"state_bounds": Entry.numbers},
        ),
    }
    if entry["model"].choice([*models, "differential_drive"]) in models:
        return build_chosen(entry, "model", models)
    return _read_differential_drive(entry)


def _read_differential_drive(entry: Entry) -> DifferentialDrive:
    keys = (*_DATASHEET, "max_reverse_speed", "lag", "command_error")
    given = entry.read({"dt": Entry.number}, dict.fromkeys(keys, Entry.number), "model")
    for key, unit in _DATASHEET.items():
        if key not in given:
            raise entry.missing(key, f"add it from the robot's datasheet, in {unit}")
    if given["max_turn_rate"] > 2 * math.tau:
        entry["max_turn_rate"].warn("is over two turns a second: is it in degrees, not rad/s?")
    with entry.locating_errors():
        return DifferentialDrive(**given)


def read_body(document: Entry, system: MotionModel) -> dict[str, Any]:
    """The `robot_radius` or the `footprint` of the whole `document`, as arguments of `Problem`."""
    corners = read_footprint(document["footprint"]) if "footprint" in document else None
    if corners is None:
        radius = read_non_negative(document["robot_radius"]) if "robot_radius" in document else 0.0
        return {"robot_radius": radius}
    if "robot_radius" in document:
        raise document["robot_radius"].error("cannot be given with footprint: remove one of them")
    if not isinstance(system, DifferentialDrive):
        raise document["footprint"].error(
            "needs a model with a heading: use system.model: differential_drive, or replace it "
            f"by robot_radius: {math.ceil(1000 * norm(corners).max()) / 1000:g}"
        )
    return {"footprint": corners}


def read_start(entry: Entry, system: MotionModel) -> Belief:
    """The `start` block: the initial belief, from a pose at rest or from a whole state."""
    keys: dict[str, Reader] = dict.fromkeys(("position", "mean", "covariance"), Entry.numbers)
    given = entry.read({}, keys | {"yaw": read_angle})
    if ("position" in given) == ("mean" in given):
        raise entry.error("must have either position: [x, y] or mean: [the whole state]")
    if "mean" in given and "yaw" in given:
        raise entry["yaw"].error("cannot be given with mean, which holds the yaw: remove it")
    is_drive = isinstance(system, DifferentialDrive)
    with entry.locating_errors():
        if "position" in given:
            mean = system.at_rest(as_array(given["position"], (2,), "position"))
        else:
            mean = as_array(given["mean"], (system.state_size,), "mean").copy()
        covariance = given.get("covariance", 0)
        if isinstance(covariance, list) and len(covariance) == 3 and is_drive:
            covariance = np.pad(as_covariance(covariance, 3, "covariance"), (0, 2))  # v and ω
        covariance = as_covariance(covariance, len(mean), "covariance")
    if "yaw" in given:
        mean[YAW] = given["yaw"]
    elif is_drive and "mean" in given:
        read_angle(entry["mean"].items()[YAW])
    return Belief(mean, covariance)


def read_control(entry: Entry, system: MotionModel) -> Control:
    """The `control` block."""
    optional: dict[str, Reader] = {
        "feedback": partial(Entry.choice, options=("lqr", "none")),
        "state_weight": Entry.numbers,
        "input_weight": Entry.numbers,
        "reserve": Entry.number,
    }
    control = Block(Control, optional=optional).build(entry)
    with entry.locating_errors():
        control.weights(system)
    return control


def read_base(entry: Entry) -> Base:
    """The `base` block."""
    optional = dict.fromkeys(("offset", "max_speed", "max_turn_rate"), Entry.number)
    types = {kind: Block(partial(Base, kind), optional=optional) for kind in BASE_KINDS}
    return build_chosen(entry, "type", types)


def _indices(entry: Entry) -> list[int]:
    return [item.integer() for item in entry.items()]
