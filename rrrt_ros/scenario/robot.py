"""The blocks that describe the robot: `system`, `sensors`, `start`, `control` and `base`."""

from __future__ import annotations

import re
from functools import partial

from rrrt_ros.arrays import Array, as_array, as_covariance
from rrrt_ros.estimation import sensors
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.files.entry import Entry, Reader
from rrrt_ros.models.linear.base import BASE_KINDS, Base
from rrrt_ros.models.linear.feedback import Control
from rrrt_ros.models.linear.system import LinearSystem, double_integrator
from rrrt_ros.models.motion_model import MotionModel
from rrrt_ros.scenario.blocks import Block, build_chosen

MAX_STATES = 50
MAX_SENSORS = 1_000

_ROS_NAME = re.compile(r"(~/|/)?[a-z_]\w*(/[a-z_]\w*)*", re.ASCII | re.IGNORECASE)
_matrix: Reader = partial(Entry.numbers, limit=MAX_STATES)


def read_system(entry: Entry) -> LinearSystem:
    """The `system` block."""
    required: dict[str, Reader] = {"dt": Entry.number, "process_noise": Entry.numbers}
    optional = {"process_bias": Entry.numbers}
    limits = {"max_accel": Entry.number, "max_speed": Entry.number}
    matrices = dict.fromkeys(("A", "B", "input_bounds"), _matrix)
    models = {
        "double_integrator": Block(double_integrator, required | limits, optional),
        "linear": Block(
            LinearSystem,
            required | matrices | {"position": _indices},
            optional | {"state_bounds": Entry.numbers},
        ),
    }
    return build_chosen(entry, "model", models)


def read_sensors(entry: Entry, system: LinearSystem) -> tuple[sensors.Sensor, ...]:
    """The `sensors` list, in the order of the file."""
    noise = {"noise": Entry.numbers}
    matrix = {"C": partial(_output_matrix, system=system)}
    beacon, max_range = {"beacon": Entry.numbers}, {"max_range": Entry.number}
    optional = {"bias": Entry.numbers, "rate": Entry.number, "topic": _topic}
    types: dict[str, Block[sensors.Sensor]] = {
        "position": Block(partial(sensors.position_sensor, system), noise, optional),
        "velocity": Block(partial(sensors.velocity_sensor, system), noise, optional),
        "linear": Block(sensors.LinearSensor, noise | matrix, optional),
        "range": Block(partial(sensors.RangeSensor, system), noise | beacon, optional | max_range),
    }
    return tuple(build_chosen(item, "type", types) for item in entry.items(MAX_SENSORS))


def read_start(entry: Entry, system: MotionModel) -> Belief:
    """The `start` block: the initial belief, from a position at rest or from a whole state."""
    given = entry.read({}, dict.fromkeys(("position", "mean", "covariance"), Entry.numbers))
    if ("position" in given) == ("mean" in given):
        raise entry.error("must have either position: [x, y] or mean: [the whole state]")
    with entry.locating_errors():
        if "position" in given:
            mean = system.at_rest(as_array(given["position"], (2,), "position"))
        else:
            mean = as_array(given["mean"], (system.state_size,), "mean")
        return Belief(mean, as_covariance(given.get("covariance", 0), len(mean), "covariance"))


def read_control(entry: Entry, system: LinearSystem) -> Control:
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


def _output_matrix(entry: Entry, system: MotionModel) -> Array:
    """A linear sensor's C. Its columns are counted here, as the sensor does not know the system."""
    rows = _matrix(entry)
    with entry.locating_errors():
        return as_array(rows, (None, system.state_size), "C")


def _topic(entry: Entry) -> str:
    if not _ROS_NAME.fullmatch(entry.text()):
        raise entry.error("must be a ROS name of letters, digits, _ and /, such as sensors/gps")
    return entry.text()
