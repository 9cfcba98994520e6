"""R-RRT* against planning as if the estimate were exact, with a fixed inflation radius.

Both use the same search, filter and tracker, meet the same noise, and never replan.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import sem
from study import Study, asking_for, draw_scene, show_table

import rrrt_ros as rr
from rrrt_ros.arrays import norm
from rrrt_ros.evaluation.closed_loop import simulate
from rrrt_ros.evaluation.report import Rate
from rrrt_ros.evaluation.run import Run
from rrrt_ros.evaluation.workers import default_executor
from rrrt_ros.plotting.figures import new_figure
from rrrt_ros.plotting.layers import NOMINAL, TRUTH, Style, draw_path
from rrrt_ros.plotting.report import draw_rates

_RUNS = 2000  # for each point, shared among several plans so that no lucky plan decides it
_INDOOR_RADII = (0.0, 0.1, 0.125, 0.15, 0.175, 0.2, 0.25, 0.3, 0.45)
_BEACON_RADII = (0.0, 0.4, 0.8, 0.9)
_EPSILONS = (0.0, 0.01, 0.09)
_PROBABILITIES = (0.2, 0.05, 0.01, 0.001)
_ASKED: Style = {"label": "by probability", "color": "#b2182b", "marker": "D"}
_OURS: Style = {"label": "by ε (m²)", "color": "#0072b2", "marker": "o", "ls": "--"}
_INFLATED: Style = {
    "label": "by inflation (m)",
    "color": "black",
    "marker": "s",
    "mfc": "white",
}


@dataclass(frozen=True)
class _Point:
    """The runs at one `setting`, a radius, an ε or a probability, and the first of its plans."""

    setting: float
    cost: float
    cost_error: float  # the standard error over the plans
    collided: Rate
    plan: rr.Plan


def run(study: Study) -> None:
    """Sweep each method's one setting, on the map and on beacons."""
    beacons = rr.load_scenario("beacons")
    figure = new_figure(11.0, 4.4)
    left, middle, right = figure.subplots(1, 3)
    _compare(study, left, study.indoor, _INDOOR_RADII, seeds=8)
    inflated, asked = _compare(study, middle, beacons, _BEACON_RADII, seeds=4)
    draw_scene(right, beacons, "the plans on beacons")
    for point, style, name in (
        (inflated, TRUTH, "inflation {:g}"),
        (asked, NOMINAL, "p = {:g}"),
    ):
        path = beacons.system.positions(point.plan.states)
        draw_path(right, path, style, label=name.format(point.setting))
    study.save(figure, "inflation")


def _compare(
    study: Study, ax: Axes, scenario: rr.Scenario, radii: Sequence[float], seeds: int
) -> tuple[_Point, _Point]:
    """Draw and print the sweeps. Returns the largest radius's point, and the least risk's."""
    runs = study.runs(_RUNS // seeds)
    with default_executor(scenario, seeds) as executor:
        sweep = partial(_sweep, executor, scenario, seeds, runs)
        inflated = sweep({r: _inflated(scenario, r) for r in radii})
        ours = sweep({e: replace(scenario, epsilon=rr.Constant(e)) for e in _EPSILONS})
        asked = sweep({p: asking_for(scenario, p) for p in _PROBABILITIES})
    _draw_curve(ax, inflated, _INFLATED, 1)
    _draw_curve(ax, ours, _OURS, 1)
    _draw_curve(ax, asked, _ASKED, -1)
    ax.set_yscale("symlog", linthresh=1, linscale=0.7)
    ax.set_yticks([0, 0.5, 1, 10, 100], ["0", "0.5", "1", "10", "100"])
    ax.set(title=scenario.name, xlabel="cost", ylabel="runs that collide (%)", ylim=(-0.3, 200))
    ax.margins(x=0.12)
    ax.grid(alpha=0.3)
    rows = [*_rows("inflation {:g} m", inflated), *_rows("ε = {:g}", ours)]
    rows += _rows("probability {:g}", asked)
    show_table(f"{scenario.name}, {seeds} plans of {runs} runs", ["", "cost", "collided %"], rows)
    return inflated[-1], asked[-1]


def _inflated(problem: rr.Problem, radius: float) -> rr.Problem:
    """No covariance and no ball, but `radius` beyond the robot's own, and well into the goal."""
    return replace(
        problem,
        measure=rr.Expectation(),
        epsilon=rr.Constant(0.0),
        margin=radius,
        goal=replace(problem.goal, radius=problem.goal.radius / 4),
        settings=rr.Settings(covariance="ignored"),
    )


def _sweep(
    executor: Executor,
    scenario: rr.Problem,
    seeds: int,
    runs: int,
    variants: Mapping[float, rr.Problem],
) -> list[_Point]:
    """A point for each setting whose variant of the scenario has a plan."""
    points = []
    for setting, variant in variants.items():
        try:
            trials = executor.map(partial(_trial, scenario, variant, runs), range(seeds))
            plans, costs, hits = zip(*trials, strict=True)
        except rr.PlanningError as error:
            print(f"no plan at {setting:g}: {error}\n")
            continue
        collided = Rate.of(sum(hits), seeds * runs)
        points.append(_Point(setting, float(np.mean(costs)), sem(costs), collided, plans[0]))
    return points


def _trial(
    scenario: rr.Problem, variant: rr.Problem, count: int, seed: int
) -> tuple[rr.Plan, float, int]:
    """Plan for `variant`, and drive in `scenario`. Returns it, the mean cost and the hits."""
    plan = rr.Planner(variant, seed).plan()
    runs = simulate(scenario, plan, count, seed, replan=False)
    cost = float(np.mean([_cost_to_arrive(scenario, run) for run in runs]))
    return plan, cost, sum(bool(run.collisions) for run in runs)


def _cost_to_arrive(problem: rr.Problem, run: Run) -> float:
    """The true path's cost until the estimate is one braking distance from the goal.

    The methods end at different depths in the goal. One that ends deeper crosses the rim faster,
    and would gain by that if the rim were the finish.
    """
    system, goal = problem.system, problem.goal
    braking = system.max_speed**2 / (2 * system.input_bounds.max() * (1 - problem.control.reserve))
    inside = norm(system.positions(run.estimates) - goal.position) <= goal.radius + braking
    steps = int(inside.argmax()) if inside.any() else run.steps
    return problem.cost.of_path(system, run.truth[: steps + 1], run.inputs[:steps])


def _rows(name: str, points: Sequence[_Point]) -> list[list[str]]:
    return [
        [name.format(p.setting), f"{p.cost:.2f} ± {p.cost_error:.2f}", str(p.collided)]
        for p in points
    ]


def _draw_curve(ax: Axes, points: Sequence[_Point], style: Style, side: int) -> None:
    """The points with their intervals. Its ends are labelled, above or below by `side`."""
    draw_rates(ax, np.array([p.cost for p in points]), [p.collided for p in points], style)
    for end, shift in (points[0], -9), (points[-1], 4):
        text: Style = {"color": style["color"], "size": 8, "textcoords": "offset points"}
        place = end.cost, 100 * end.collided.value
        ax.annotate(f"{end.setting:g}", place, (shift, 9 * side - 3), **text)
