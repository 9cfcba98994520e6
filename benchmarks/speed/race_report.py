"""The race's tables and its plot of cost against time."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from audit import Audit
from checkouts import Checkout
from peers import OURS, PEERS, build_driver
from problems import Arena
from race import CHECKPOINTS, Results, race
from tables import cpu_seconds, percentile, print_table

from rrrt_ros import Planner
from rrrt_ros.plotting.figures import add_legend, new_figure, save_figure

_STYLES = {OURS: ("o-", "black"), "RRT": ("s--", "#0072b2"), "SST": ("^:", "#d55e00")}

Races = dict[str, dict[str, Results]]


def run(
    versions: list[Checkout],
    arenas: list[Arena],
    seeds: int,
    folder: Path,
    audit: Audit,
    plot: Path,
) -> None:
    """Race on every arena's own query, and on random queries where there is a map."""
    driver = build_driver("ompl_linear", folder)
    races = {a.name: race(versions, a, a.fixed_queries(seeds), driver, audit) for a in arenas}
    for arena in arenas:
        if arena.scenario.world.map is not None:
            queries = arena.random_queries(2 * seeds)
            races[f"{arena.name}, random"] = race(versions, arena, queries, driver, audit)
    head = "problem", "planner", "solved", "first plan (ms)", "95th percentile"
    print_table((*head, "first cost ÷ floor", "95th percentile", "after 1 s"), _rows(races))
    print_table(("time ÷ the faster peer's", *races, "geometric mean"), _shares(races))
    print_table(("problem", "read the files (ms)", "Planner() (ms)"), map(_preparation, arenas))
    _draw(races, plot)


def _rows(races: Races) -> Iterator[tuple[object, ...]]:
    for problem, results in races.items():
        for index, (planner, r) in enumerate(results.items()):
            solved = f"{np.isfinite(r.first_s).sum()}/{len(r.first_s)}"
            times = [1e3 * percentile(r.first_s, share) for share in (50, 95)]
            costs = [percentile(r.ratios[:, 0], share) for share in (50, 95)]
            name = "" if index else problem
            yield name, planner, solved, *times, *costs, percentile(r.ratios[:, -1], 50)


def _shares(races: Races) -> Iterator[tuple[object, ...]]:
    medians = [
        {name: percentile(r.first_s, 50) for name, r in each.items()} for each in races.values()
    ]
    for name in [name for name in medians[0] if name not in PEERS]:
        shares = [each[name] / min(each[peer] for peer in PEERS) for each in medians]
        yield name, *shares, float(np.exp(np.log(shares).mean()))


def _preparation(arena: Arena) -> tuple[str, float, float]:
    reading = min(cpu_seconds(arena.load) for _ in range(3))
    return (
        arena.name,
        1e3 * reading,
        1e3 * min(cpu_seconds(Planner, arena.load()) for _ in range(3)),
    )


def _draw(races: Races, path: Path) -> None:
    columns = (len(races) + 1) // 2
    figure = new_figure(3.2 * columns, 5.6)
    panels = figure.subplots(2, columns, sharex=True, sharey=True, squeeze=False)
    for axes, (problem, results) in zip(panels.flat, races.items(), strict=False):
        for planner, (style, colour) in _STYLES.items():
            r = results[planner]
            first = percentile(r.first_s, 50)
            times = np.array([first, *CHECKPOINTS])
            costs = np.array([percentile(column, 50) for column in r.ratios.T])
            later = times >= first
            axes.plot(1e3 * times[later], costs[later], style, color=colour, label=planner)
        axes.set(title=problem, xscale="log", xlabel="time (ms)", ylabel="median cost ÷ floor")
        axes.set_ylim(0.9, 3.0)
        axes.grid(alpha=0.3)
        axes.label_outer()
    add_legend(figure)
    save_figure(figure, path)
