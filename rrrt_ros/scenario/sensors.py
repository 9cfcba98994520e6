"""The `sensors` list. Which types it may hold depends on the model."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from rrrt_ros.arrays import Array, as_array
from rrrt_ros.estimation import sensors
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.differential_drive.sensors import OdometrySensor, PoseSensor
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.files.entry import Entry, Reader
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.models.motion_model import MotionModel
from rrrt_ros.scenario.blocks import Block, build_chosen
from rrrt_ros.scenario.robot import MAX_STATES
from rrrt_ros.scenario.values import read_angle, read_topic

MAX_SENSORS = 1_000

_LINEAR_TYPES = ("position", "velocity", "linear", "range")
_DRIVE_TYPES = ("odometry", "pose", "scan")


def read_sensors(document: Entry, system: MotionModel) -> dict[str, Any]:
    """The `sensors` of the whole `document` in the order of the file, and its `laser`."""
    items = document["sensors"].items(MAX_SENSORS) if "sensors" in document else []
    if isinstance(system, LinearSystem):
        return {"sensors": [_read(i, _linear_sensors(system), "a linear model") for i in items]}
    assert isinstance(system, DifferentialDrive)
    built = tuple(_read(item, _drive_sensors(system), "a differential drive") for item in items)
    odometry = [item for item, one in zip(items, built, strict=True) if one.kind == "odometry"]
    if not odometry:
        raise document["system"]["model"].error(
            "is a differential drive, which needs odometry: add {type: odometry, topic: odom} "
            "to sensors"
        )
    if len(odometry) > 1:
        raise odometry[1].error("is a second odometry sensor: keep only one")
    lasers = [index for index, one in enumerate(built) if one.kind == "scan"]
    if len(lasers) > 1:
        raise items[lasers[1]].error("is a second laser: merge the scans into one topic")
    laser = built[lasers[0]] if lasers else None
    return {"sensors": [one for one in built if one is not laser], "laser": laser}


def _read(item: Entry, suitable: Mapping[str, Block[Any]], model: str) -> Any:
    kind = item["type"].text().strip().lower()
    if kind in (*_LINEAR_TYPES, *_DRIVE_TYPES) and kind not in suitable:
        raise item["type"].error(f"cannot be {kind} for {model}: use {', '.join(suitable)}")
    return build_chosen(item, "type", suitable)


def _linear_sensors(system: LinearSystem) -> dict[str, Block[Sensor]]:
    noise = {"noise": Entry.numbers}
    matrix = {"C": partial(_output_matrix, system=system)}
    beacon, max_range = {"beacon": Entry.numbers}, {"max_range": Entry.number}
    optional = {"bias": Entry.numbers, "rate": Entry.number, "topic": read_topic}
    return {
        "position": Block(partial(sensors.position_sensor, system), noise, optional),
        "velocity": Block(partial(sensors.velocity_sensor, system), noise, optional),
        "linear": Block(sensors.LinearSensor, noise | matrix, optional),
        "range": Block(partial(sensors.RangeSensor, system), noise | beacon, optional | max_range),
    }


def _drive_sensors(system: DifferentialDrive) -> dict[str, Block[Sensor | ScanSensor]]:
    scan: dict[str, Reader] = dict.fromkeys(
        ("noise", "rate", "max_range", "field_of_view"), Entry.number
    )
    odometry: dict[str, Reader] = {"drift": Entry.numbers, "topic": read_topic}
    pose = {"bias": Entry.numbers, "rate": Entry.number, "topic": read_topic}
    return {
        "odometry": Block(partial(OdometrySensor, system), optional=odometry),
        "pose": Block(partial(PoseSensor, system), {"noise": Entry.numbers}, pose),
        "scan": Block(ScanSensor, optional=scan | {"pose": _mount, "topic": read_topic}),
    }


def _output_matrix(entry: Entry, system: MotionModel) -> Array:
    """A linear sensor's C. Its columns are counted here, as the sensor does not know the system."""
    rows = entry.numbers(MAX_STATES)
    with entry.locating_errors():
        return as_array(rows, (None, system.state_size), "C")


def _mount(entry: Entry) -> list[float]:
    items = entry.items()
    if len(items) != 3:
        raise entry.error(f"must be [x, y, yaw], in m and rad{entry.comma_hint()}")
    return [items[0].number(), items[1].number(), read_angle(items[2])]
