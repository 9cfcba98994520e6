"""The blocks that describe the task: `goal`, `risk`, `epsilon`, `cost` and `planner`."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from rrrt_ros.files.entry import Entry, Reader
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.problem import Settings
from rrrt_ros.risk.epsilon import Confidence, Constant, Epsilon, Growing
from rrrt_ros.risk.goal import Goal, GoalTolerance
from rrrt_ros.risk.measures import CVaR, Expectation, MeanVariance, RiskMeasure, VaR
from rrrt_ros.scenario.blocks import Block, build_chosen
from rrrt_ros.scenario.values import read_angle, read_non_negative, read_probability

_MEASURE_KEYS = ("measure", "level", "weight")


def read_goal(entry: Entry) -> Goal | GoalTolerance:
    """The `goal` block. Without a position, it holds the tolerances for the nodes' goals."""
    tolerance: dict[str, Reader] = {
        "stop": Entry.flag,
        "yaw_tolerance": partial(read_angle, largest=math.pi),
    }
    pose: dict[str, Reader] = {"position": Entry.numbers, "yaw": read_angle}
    given = entry.read({"radius": Entry.number}, pose | tolerance)
    if "yaw" in given and "position" not in given:
        raise entry["yaw"].error("needs goal.position: add that, or remove the yaw")
    if "yaw" in given and "yaw_tolerance" not in given:
        entry["yaw"].warn("is ignored without goal.yaw_tolerance: add one, such as 0.25")
    with entry.locating_errors():
        return Goal(**given) if "position" in given else GoalTolerance(**given)


def read_risk(entry: Entry) -> dict[str, Any]:
    """The `risk` block, as arguments of `Problem`: `margin`, and one way to state the risk."""
    keys = {"collision_probability": _read_collision_probability, "margin": read_non_negative}
    given = entry.read({}, keys, *_MEASURE_KEYS)
    if "collision_probability" in given:
        for key in _MEASURE_KEYS:
            if key in entry:
                raise entry[key].error(
                    "cannot be given with collision_probability, which replaces it: "
                    "remove one of them"
                )
        return given
    if not any(key in entry for key in _MEASURE_KEYS):
        raise entry.missing("collision_probability", "add it, such as 0.01, or give a measure")
    return given | {"measure": _read_measure(entry)}


def _read_collision_probability(entry: Entry) -> float:
    probability = read_probability(entry, example=0.01)
    if probability > 0.5:
        entry.warn(f"accepts a collision on most trips: did you mean {1 - probability:.10g}?")
    return probability


def _read_measure(entry: Entry) -> RiskMeasure:
    measure = entry["measure"]
    if measure.text().lower().startswith("worst"):
        raise measure.error(
            "cannot be the worst case, which is infinite for Gaussian noise: "
            "use var at a high level, such as 0.9999"
        )
    measures: dict[str, Block[RiskMeasure]] = {
        "cvar": Block(CVaR, {"level": read_probability}),
        "var": Block(VaR, {"level": read_probability}),
        "expectation": Block(Expectation),
        "mean_variance": Block(MeanVariance, {"weight": Entry.number}),
    }
    return build_chosen(entry, "measure", measures, "margin")


def read_epsilon(entry: Entry) -> Epsilon:
    """The `epsilon` key: a constant, a growing schedule, or a confidence level."""
    if not entry.is_mapping:
        return Constant(read_non_negative(entry))
    given = entry.read({}, dict.fromkeys(("confidence", "zeta", "power", "max"), Entry.number))
    if set(given) == {"confidence"}:
        return Confidence(read_probability(entry["confidence"]))
    if "confidence" in given or "zeta" not in given:
        raise entry.error("must be a number, {confidence: 0.95} or {zeta: 0.1, power: 1, max: 4}")
    with entry.locating_errors():
        return Growing(**given)


def read_cost(entry: Entry) -> Cost:
    """The `cost` block."""
    weights = dict.fromkeys(("time", "distance", "effort"), Entry.number)
    return Block(Cost, optional=weights).build(entry)


def read_settings(entry: Entry) -> Settings:
    """The `planner` block."""
    optional: dict[str, Reader] = {
        "iterations": Entry.integer,
        "max_iterations": Entry.integer,
        "time_limit": Entry.number,
        "uniform_share": Entry.number,
        "covariance": partial(Entry.choice, options=("filtered", "unconditional", "ignored")),
    }
    return Block(Settings, optional=optional).build(entry)
