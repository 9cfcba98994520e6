"""The blocks that say what is wanted: `goal`, `risk`, `epsilon`, `cost` and `planner`."""

from __future__ import annotations

from functools import partial

from rrrt_ros.arrays import as_number
from rrrt_ros.files.fields import Field
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.problem import Settings
from rrrt_ros.risk.epsilon import Confidence, Constant, Growing
from rrrt_ros.risk.goal import Goal
from rrrt_ros.risk.measures import CVaR, Expectation, MeanVariance, VaR
from rrrt_ros.scenario.blocks import Block, build_chosen


def read_goal(field: Field) -> Goal:
    """Where the robot has to go."""
    required = {"position": Field.numbers, "radius": Field.number}
    return Block(Goal, required, {"stop": Field.flag}).build(field)


def read_measure(field: Field) -> CVaR | VaR | Expectation | MeanVariance:
    """The risk measure of the `risk` block."""
    measure = field.entry("measure")
    if measure.text().lower().startswith("worst"):
        raise measure.error(
            "cannot be the worst case, which is infinite for Gaussian noise: "
            "use var at a high level, such as 0.9999"
        )
    measures: dict[str, Block[CVaR | VaR | Expectation | MeanVariance]] = {
        "cvar": Block(CVaR, {"level": _probability}),
        "var": Block(VaR, {"level": _probability}),
        "expectation": Block(Expectation),
        "mean_variance": Block(MeanVariance, {"weight": Field.number}),
    }
    return build_chosen(field, "measure", measures, "margin")


def read_margin(field: Field) -> float:
    """The margin of the `risk` block, in metres."""
    return read_length(field.entry("margin")) if "margin" in field.entries() else 0.0


def read_length(field: Field) -> float:
    """A number of metres that is not negative."""
    value = field.number()
    with field.blamed():
        return as_number(value, "value", at_least=0)


def read_epsilon(field: Field) -> Constant | Growing | Confidence:
    """The ball's squared radius: a number, a schedule, or the confidence to derive it from."""
    if not field.is_mapping:
        return Constant(read_length(field))
    given = field.read({}, dict.fromkeys(("confidence", "zeta", "power", "max"), Field.number))
    if set(given) == {"confidence"}:
        return Confidence(_probability(field.entry("confidence")))
    if "confidence" in given or "zeta" not in given:
        raise field.error("must be a number, {confidence: 0.95} or {zeta: 0.1, power: 1, max: 4}")
    with field.blamed():
        return Growing(**given)


def read_cost(field: Field) -> Cost:
    """The weights of time, distance and effort."""
    weights = dict.fromkeys(("time", "distance", "effort"), Field.number)
    return Block(Cost, optional=weights).build(field)


def read_settings(field: Field) -> Settings:
    """The planner's budgets and tuning."""
    optional = {
        "iterations": Field.integer,
        "max_iterations": Field.integer,
        "time_limit": Field.number,
        "uniform_share": Field.number,
        "covariance": partial(Field.choice, options=("filtered", "unconditional", "ignored")),
    }
    return Block(Settings, optional=optional).build(field)


def _probability(field: Field) -> float:
    value = field.number()
    if 1 < value < 100:
        raise field.error(f"is a probability, not a percentage: write {value / 100:.10g}")
    if not 0 < value < 1:
        raise field.error(f"must be above 0 and below 1, such as 0.95, not {value:g}")
    return value
