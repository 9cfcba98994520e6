"""Arguments that several commands take, and argparse types for numbers with a valid range."""

from __future__ import annotations

import argparse
import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

from rrrt_ros.files import check_writable
from rrrt_ros.scenario import Scenario, load_scenario, shipped_scenarios

_Number = TypeVar("_Number", int, float)


def add_scenario(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """Add SCENARIO, which may be left out if it has a `default`."""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs="?" if default else None,
        default=default,
        help=f"a scenario file, or one of {', '.join(shipped_scenarios())}"
        + (f" (default: {default})" if default else ""),
    )


def add_collision_probability(parser: argparse.ArgumentParser) -> None:
    """Add --collision-probability, which `load` applies."""
    parser.add_argument(
        "--collision-probability",
        type=_probability,
        metavar="P",
        help="the chance of a collision to accept for the whole trip, such as 0.01; "
        "it replaces the scenario's, or its risk measure and epsilon",
    )


def load(source: str, collision_probability: float | None) -> Scenario:
    """The scenario at `source`, with `collision_probability` as its risk if one is given."""
    scenario = load_scenario(source)
    if collision_probability is None:
        return scenario
    # An epsilon that was chosen for a risk measure goes with it.
    epsilon = None if scenario.collision_probability is None else scenario.epsilon
    risk: dict[str, Any] = {"measure": None, "epsilon": epsilon}
    return dataclasses.replace(scenario, collision_probability=collision_probability, **risk)


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add --seed."""
    parser.add_argument(
        "--seed", type=_seed, default=0, metavar="N", help="seed of the random numbers (default: 0)"
    )


def check_outputs(out: str | None, plot: str | None, *more_formats: str) -> None:
    """Raise InputError for a bad path of the data file or the picture, before any work is done."""
    if plot is not None:
        from rrrt_ros.plotting.figures import check_picture_path

        check_picture_path(plot, *more_formats)
    if out is not None:
        check_writable(out)


def _number_type(
    convert: Callable[[str], _Number], wanted: str, accepts: Callable[[_Number], bool]
) -> Callable[[str], _Number]:
    def parse(text: str) -> _Number:
        try:
            if accepts(number := convert(text)):
                return number
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")

    return parse


_seed = _number_type(int, "a whole number from 0 to 2^63 - 1", lambda n: 0 <= n < 2**63)
count = _number_type(int, "a whole number above 0", lambda n: n > 0)
positive = _number_type(float, "a number above 0, such as 0.5", lambda x: 0 < x < math.inf)
non_negative = _number_type(float, "0 or more, such as 0.5", lambda x: 0 <= x < math.inf)
_probability = _number_type(float, "above 0 and below 1, such as 0.05 for 5 %", lambda x: 0 < x < 1)
