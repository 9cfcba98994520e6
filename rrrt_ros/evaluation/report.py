"""The counts and means of an evaluation, their confidence intervals, and the report file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from scipy.special import betaincinv

from rrrt_ros.errors import InputError

CONFIDENCE = 0.95  # of every interval in a report
_FORMAT = 1
_HEADER = ("epsilon", "runs", "reached %", "collided %", "bound %", "in ball %", "replans", "cost")

Count = Literal["reached", "collided", "stayed_in_ball"]
_COUNTS: tuple[Count, ...] = ("reached", "collided", "stayed_in_ball")


@dataclass(frozen=True)
class Rate:
    """The share of runs in which something happened, and an interval for its probability."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, count: int, runs: int) -> Rate:
        """The Clopper-Pearson interval, which keeps its coverage at counts near 0 and `runs`."""
        tail = (1 - CONFIDENCE) / 2
        low = betaincinv(count, runs - count + 1, tail) if count > 0 else 0.0
        high = betaincinv(count + 1, runs - count, 1 - tail) if count < runs else 1.0
        return cls(count / runs, float(low), float(high))

    def __str__(self) -> str:
        """In per cent. The interval is rounded outwards, so a small risk never reads as none."""
        low, high = math.floor(1000 * self.low) / 10, math.ceil(1000 * self.high) / 10
        return f"{100 * self.value:.1f} ({low:.1f}-{high:.1f})"


@dataclass(frozen=True)
class Result:
    """The runs at one epsilon. A run goes on after a collision, so it may also reach the goal.

    A mean is over all runs, and its `_error` is the half width of its interval (None for a single
    run). Cost is that of the true path. If there was no first plan, `failure` says why.
    """

    epsilon: float | dict[str, float]  # as a scenario file gives it
    runs: int
    reached: int = 0
    collided: int = 0
    stayed_in_ball: int = 0  # runs that never left the first plan's ball
    replans_mean: float = 0.0
    replans_error: float | None = None
    cost_mean: float | None = None
    cost_error: float | None = None
    plan_cost: float | None = None  # of the first plan
    failure: str | None = None
    collision_bound: float | None = None  # of the first plan, on the probability of a collision

    def rate(self, count: Count) -> Rate:
        """One of the three counts as a share of the runs."""
        return Rate.of(getattr(self, count), self.runs)

    @property
    def label(self) -> str:
        """Epsilon in a few characters, such as `0.5` or `confidence 0.95`."""
        if isinstance(self.epsilon, dict):
            return ", ".join(f"{key} {value:g}" for key, value in self.epsilon.items()) or "custom"
        return f"{self.epsilon:g}"


@dataclass(frozen=True)
class Report:
    """One result for each epsilon, and the settings that they share."""

    results: tuple[Result, ...]
    seed: int
    replan: bool
    open_loop: bool

    def to_dict(self) -> dict[str, Any]:
        """The report file's content."""
        results = [asdict(result) | {"intervals": _intervals(result)} for result in self.results]
        return {"format": _FORMAT, **asdict(self), "results": results}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Report:
        """The report in a report file's content. Raises InputError for any other content."""
        if not isinstance(content, Mapping) or content.get("format") != _FORMAT:
            raise InputError(f"a report must be a mapping with format {_FORMAT}")
        try:
            results = tuple(_result(entry) for entry in content["results"])
            return cls(results, content["seed"], content["replan"], content["open_loop"])
        except KeyError as error:
            raise InputError(f"the report lacks the key {error}") from error
        except TypeError as error:
            raise InputError("a report's results must be a list of mappings") from error

    def table(self) -> str:
        """The results, one row for each epsilon."""
        return markdown_table(_HEADER, [_row(result) for result in self.results])


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table in Markdown, aligned so that it also reads as plain text."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _intervals(result: Result) -> dict[str, list[float]]:
    return {count: [result.rate(count).low, result.rate(count).high] for count in _COUNTS}


def _result(entry: Mapping[str, Any]) -> Result:
    entry = {"collision_bound": None, **entry}  # older files lack it
    return Result(**{field.name: entry[field.name] for field in fields(Result)})


def _row(result: Result) -> list[str]:
    if result.cost_mean is None:
        return [result.label, str(result.runs), "no plan", "", "", "", "", ""]
    reached, collided, stayed = (str(result.rate(count)) for count in _COUNTS)
    bound = _per_cent_above(result.collision_bound)
    replans = _plus_minus(result.replans_mean, result.replans_error)
    cost = _plus_minus(result.cost_mean, result.cost_error)
    return [result.label, str(result.runs), reached, collided, bound, stayed, replans, cost]


def _per_cent_above(probability: float | None) -> str:
    """Rounded up, so that a bound stays one."""
    return "" if probability is None else f"{math.ceil(1e4 * probability - 1e-9) / 100:.2f}"


def _plus_minus(mean: float, error: float | None) -> str:
    return f"{mean:.2f}" + (f" +- {error:.2f}" if error else "")
