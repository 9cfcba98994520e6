"""The picture of an evaluation: rates, replans and cost against epsilon."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from rrrt_ros.execution.report import Count, Report, Result
from rrrt_ros.plotting.figures import add_legend, new_figure, save_figure
from rrrt_ros.plotting.layers import Style

_RATES: dict[Count, Style] = {
    "reached": {"label": "reached the goal", "color": "#009e73", "marker": "o", "mfc": "white"},
    "stayed_in_ball": {
        "label": "stayed in the ball",
        "color": "#0072b2",
        "marker": "s",
        "ls": "--",
    },
    "collided": {"label": "collided", "color": "#b2182b", "marker": "x", "ls": ":"},
}
_MEAN: Style = {"label": "mean of the runs", "color": "black", "marker": "D", "ms": 4}
_PLAN: Style = {"label": "first plan", "color": "#808080", "marker": "^", "ls": "-."}


def save_report(path: str | Path, report: Report, title: str = "") -> None:
    """Draw three panels with the report's intervals as error bars, and write them to `path`."""
    figure = new_figure(10.0, 3.8)
    rates, replans, cost = figure.subplots(1, 3, sharex=True)
    results = report.results
    _draw_rates(rates, results)
    _draw_means(replans, [(r.replans_mean, r.replans_error) if _ran(r) else None for r in results])
    _draw_means(cost, [(r.cost_mean, r.cost_error) if _ran(r) else None for r in results])
    cost.plot(np.array([r.plan_cost for r in results], dtype=float), **_PLAN)
    rates.set(ylabel="share of runs (%)", ylim=(-4, 104))
    replans.set(ylabel="replans in a run", ylim=(0, max(1.0, replans.get_ylim()[1])))
    cost.set(ylabel="cost")
    labels = [r.label + ("" if _ran(r) else "\nno plan") for r in results]
    for ax in figure.axes:
        ax.set(xlabel="ε (m²)", xlim=(-0.5, len(results) - 0.5))
        ax.set_xticks(range(len(results)), labels, rotation=45 if len(results) > 6 else 0)
        ax.grid(alpha=0.3)
    figure.suptitle(title)
    add_legend(figure)
    save_figure(figure, path)


def _ran(result: Result) -> bool:
    return result.failure is None


def _draw_rates(ax: Axes, results: Sequence[Result]) -> None:
    shown = np.array([100.0 if _ran(result) else np.nan for result in results])
    for count, style in _RATES.items():
        rates = [result.rate(count) for result in results]
        value, low, high = np.array([(r.value, r.low, r.high) for r in rates]).T * shown
        ax.errorbar(range(len(rates)), value, [value - low, high - value], capsize=3, **style)


def _draw_means(ax: Axes, means: Sequence[tuple[float | None, float | None] | None]) -> None:
    """Each mean with its error. What is None leaves a gap."""
    value, error = np.array([mean or (None, None) for mean in means], dtype=float).T
    ax.errorbar(range(len(means)), value, np.nan_to_num(error), capsize=3, **_MEAN)
