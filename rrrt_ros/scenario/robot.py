"""The blocks that describe the robot: `system`, `sensors`, `start`, `control` and `base`."""

from __future__ import annotations

import re
from functools import partial

from rrrt_ros.arrays import as_array, as_covariance
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.feedback import Control
from rrrt_ros.estimation.sensors import (
    LinearSensor,
    RangeSensor,
    Sensor,
    position_sensor,
    velocity_sensor,
)
from rrrt_ros.estimation.system import LinearSystem, double_integrator
from rrrt_ros.files.fields import Field
from rrrt_ros.scenario.base import BASE_KINDS, Base
from rrrt_ros.scenario.blocks import Block, build_chosen

MAX_SENSORS = 1_000

_ROS_NAME = re.compile(r"(~/|/)?[a-z_]\w*(/[a-z_]\w*)*", re.ASCII | re.I)


def read_system(field: Field) -> LinearSystem:
    """The dynamics."""
    required = {"dt": Field.number, "process_noise": Field.numbers}
    optional = {"process_bias": Field.numbers}
    limits = {"max_accel": Field.number, "max_speed": Field.number}
    matrices = dict.fromkeys(("A", "B", "input_bounds"), Field.numbers)
    models = {
        "double_integrator": Block(double_integrator, required | limits, optional),
        "linear": Block(
            LinearSystem,
            required | matrices | {"position": _indices},
            optional | {"state_bounds": Field.numbers},
        ),
    }
    return build_chosen(field, "model", models)


def read_sensors(field: Field, system: LinearSystem) -> tuple[Sensor, ...]:
    """The sensors, in the order of the file."""
    noise = {"noise": Field.numbers}
    optional = {"bias": Field.numbers, "rate": Field.number, "topic": _topic}
    types: dict[str, Block[Sensor]] = {
        "position": Block(partial(position_sensor, system), noise, optional),
        "velocity": Block(partial(velocity_sensor, system), noise, optional),
        "linear": Block(LinearSensor, noise | {"C": partial(_rows, system=system)}, optional),
        "range": Block(
            partial(RangeSensor, system),
            noise | {"beacon": Field.numbers},
            optional | {"max_range": Field.number},
        ),
    }
    return tuple(build_chosen(item, "type", types) for item in field.items(MAX_SENSORS))


def read_start(field: Field, system: LinearSystem) -> Belief:
    """The first belief, from a position at rest or from a whole state."""
    given = field.read({}, dict.fromkeys(("position", "mean", "covariance"), Field.numbers))
    if ("position" in given) == ("mean" in given):
        raise field.error("must have either position: [x, y] or mean: [the whole state]")
    with field.blamed():
        if "position" in given:
            mean = system.at_rest(as_array(given["position"], (2,), "position"))
        else:
            mean = as_array(given["mean"], (system.state_size,), "mean")
        return Belief(mean, as_covariance(given.get("covariance", 0), len(mean), "covariance"))


def read_control(field: Field) -> Control:
    """The feedback that tracks a plan."""
    optional = {
        "feedback": partial(Field.choice, options=("lqr", "none")),
        "state_weight": Field.numbers,
        "input_weight": Field.numbers,
        "reserve": Field.number,
    }
    return Block(Control, optional=optional).build(field)


def read_base(field: Field) -> Base:
    """The base that takes `cmd_vel`."""
    optional = dict.fromkeys(("offset", "max_speed", "max_turn_rate"), Field.number)
    types = {kind: Block(partial(Base, kind), optional=optional) for kind in BASE_KINDS}
    return build_chosen(field, "type", types)


def _indices(field: Field) -> list[int]:
    return [item.integer() for item in field.items()]


def _rows(field: Field, system: LinearSystem) -> object:
    """A matrix with a column for each state, which a sensor cannot check by itself."""
    rows = field.numbers()
    with field.blamed():
        return as_array(rows, (None, system.state_size), "C")


def _topic(field: Field) -> str:
    if not _ROS_NAME.fullmatch(field.text()):
        raise field.error("must be a ROS name of letters, digits, _ and /, such as sensors/gps")
    return field.text()
