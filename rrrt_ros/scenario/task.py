"""The blocks that describe the task: `goal`, `risk`, `epsilon`, `cost` and `planner`."""

from __future__ import annotations

import re
from functools import partial

from rrrt_ros.arrays import as_number
from rrrt_ros.files.entry import Entry, Reader
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.problem import Settings
from rrrt_ros.risk.epsilon import Confidence, Constant, Epsilon, Growing
from rrrt_ros.risk.goal import Goal
from rrrt_ros.risk.measures import CVaR, Expectation, MeanVariance, RiskMeasure, VaR
from rrrt_ros.scenario.blocks import Block, build_chosen


def read_goal(entry: Entry) -> Goal:
    """The `goal` block."""
    required = {"position": Entry.numbers, "radius": Entry.number}
    return Block(Goal, required, {"stop": Entry.flag}).build(entry)


def read_risk(entry: Entry) -> dict[str, RiskMeasure | float]:
    """The `risk` block, as the `measure` and `margin` arguments of `Problem`."""
    measure = entry["measure"]
    if measure.text().lower().startswith("worst"):
        raise measure.error(
            "cannot be the worst case, which is infinite for Gaussian noise: "
            "use var at a high level, such as 0.9999"
        )
    measures: dict[str, Block[RiskMeasure]] = {
        "cvar": Block(CVaR, {"level": _probability}),
        "var": Block(VaR, {"level": _probability}),
        "expectation": Block(Expectation),
        "mean_variance": Block(MeanVariance, {"weight": Entry.number}),
    }
    return {
        "measure": build_chosen(entry, "measure", measures, "margin"),
        "margin": read_non_negative(entry["margin"]) if "margin" in entry else 0.0,
    }


def read_non_negative(entry: Entry) -> float:
    """A finite number that is not negative."""
    value = entry.number()
    with entry.locating_errors():
        return as_number(value, entry.name, at_least=0)


def read_epsilon(entry: Entry) -> Epsilon:
    """The `epsilon` key: a constant, a growing schedule, or a confidence level."""
    if not entry.is_mapping:
        return Constant(read_non_negative(entry))
    given = entry.read({}, dict.fromkeys(("confidence", "zeta", "power", "max"), Entry.number))
    if set(given) == {"confidence"}:
        return Confidence(_probability(entry["confidence"]))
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


def _probability(entry: Entry) -> float:
    """A number between 0 and 1. One that looks like a percentage gets its own message."""
    if percent := re.fullmatch(r"([2-9]|[1-9]\d)(\.\d+)? ?%?", entry.text()):
        share = float(percent[0].rstrip("%")) / 100
        raise entry.error(f"is a probability, not a percentage: write {share:.10g}")
    value = entry.number()
    if not 0 < value < 1:
        raise entry.error(f"must be above 0 and below 1, such as 0.95, not {value:g}")
    return value
