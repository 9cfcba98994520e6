"""Whether trips that replan collide as rarely as `collision_probability` asks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes
from study import Study, asking_for, draw_scene, show_table

import rrrt_ros as rr
from rrrt_ros.evaluation.monte_carlo import evaluate
from rrrt_ros.plotting.figures import new_figure
from rrrt_ros.plotting.layers import draw_path

_PROBABILITIES = (0.2, 0.05, 0.01)
_STYLES = ({"color": "#b2182b", "ls": ":"}, {"color": "#0072b2", "ls": "--"}, {"color": "black"})
_SMALL_BALL = 0.04  # m², which most runs leave several times
_HEADER = ("", "asked %", "ε", "runs", "bound %", "collided %", "reached %", "replans", "cost")


def run(study: Study) -> None:
    """Measure the slalom, the doorway and the paper's corridors, and draw their plans."""
    folder = Path(__file__).resolve().parents[1]
    slalom, doorway = (rr.load_scenario(folder / f"{name}.yaml") for name in ("slalom", "doorway"))
    corridors = rr.load_scenario("corridors")
    rows = []
    for scenario in slalom, doorway:
        rows += [_row(asking_for(scenario, p), study.runs(2000)) for p in _PROBABILITIES]
        restless = replace(asking_for(scenario, _PROBABILITIES[0]), epsilon=_SMALL_BALL)
        rows.append(_row(restless, study.runs(500)))
    rows.append(_row(asking_for(corridors, 0.05), study.runs(2000)))
    papers_ball = replace(asking_for(corridors, 0.05), epsilon=corridors.epsilon)
    rows.append(_row(papers_ball, study.runs(500)))
    show_table("a collision probability, with replanning", _HEADER, rows)
    figure = new_figure(11.0, 3.4)
    axes = figure.subplots(1, 3, gridspec_kw={"width_ratios": [2.2, 1.2, 1]})
    for ax, scenario in zip(axes, (slalom, doorway, corridors), strict=True):
        _draw_plans(ax, scenario)
    study.save(figure, "trip")


def _row(scenario: rr.Scenario, runs: int) -> Sequence[str]:
    ball = f"{scenario.epsilon.value:g}" if isinstance(scenario.epsilon, rr.Constant) else "default"
    (result,) = evaluate(scenario, runs).results
    row = [scenario.name, f"{100 * scenario.collision_probability:g}", ball, str(runs)]
    if result.failure:
        return [*row, result.failure, "", "", "", ""]
    return [
        *row,
        f"{100 * result.collision_bound:.2f}",
        str(result.rate("collided")),
        f"{100 * result.rate('reached').value:.1f}",
        f"{result.replans_mean:.2f}",
        f"{result.cost_mean:.1f}",
    ]


def _draw_plans(ax: Axes, scenario: rr.Scenario) -> None:
    draw_scene(ax, scenario, scenario.name)
    for probability, style in zip(_PROBABILITIES, _STYLES, strict=True):
        try:
            plan = rr.Planner(asking_for(scenario, probability)).plan()
        except rr.PlanningError as error:
            print(f"{scenario.name}, no plan at {probability:g}: {error}\n")
            continue
        path = scenario.system.positions(plan.states)
        draw_path(ax, path, style, label=f"plan for {probability:g}", lw=1.4)
