"""The picture of an evaluation: rates, replans and cost against epsilon."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from rrrt_ros.arrays import Array
from rrrt_ros.evaluation.report import Count, Rate, Report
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
    if planned := {x: r for x, r in enumerate(report.results) if r.failure is None}:
        xs, results = list(planned), list(planned.values())
        for shift, (count, style) in enumerate(_RATES.items(), start=-1):
            shifted = np.add(xs, 0.06 * shift)  # so that no interval hides another
            draw_rates(rates, shifted, [r.rate(count) for r in results], style)
        _draw_means(replans, xs, [(r.replans_mean, r.replans_error) for r in results])
        _draw_means(cost, xs, [(r.cost_mean, r.cost_error) for r in results])
        cost.plot(xs, np.array([r.plan_cost for r in results]), **_PLAN)
    rates.set(ylabel="share of runs (%)", ylim=(-4, 104))
    most = max(1.0, replans.get_ylim()[1])
    replans.set(ylabel="replans in a run", ylim=(-0.04 * most, most))
    cost.set(ylabel="cost")
    labels = [r.label + ("" if r.failure is None else "\nno plan") for r in report.results]
    for ax in figure.axes:
        ax.set(xlabel="ε (m²)", xlim=(-0.5, len(labels) - 0.5))
        ax.set_xticks(range(len(labels)), labels, rotation=45 if len(labels) > 6 else 0)
        ax.grid(alpha=0.3)
    figure.suptitle(title)
    if planned:
        add_legend(figure)
    save_figure(figure, path)


def draw_rates(ax: Axes, xs: Array, rates: Sequence[Rate], style: Style) -> None:
    """Rates in per cent at the (N,) positions `xs`, with their intervals."""
    value, low, high = 100 * np.array([(rate.value, rate.low, rate.high) for rate in rates]).T
    ax.errorbar(xs, value, [value - low, high - value], capsize=3, **style)


def _draw_means(
    ax: Axes, xs: Sequence[int], means: Sequence[tuple[float | None, float | None]]
) -> None:
    value, error = np.array(means, dtype=float).T
    ax.errorbar(xs, value, np.nan_to_num(error), capsize=3, **_MEAN)
