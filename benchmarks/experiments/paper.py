"""The experiments of the paper's simulation study, on the corridors scenario."""

from __future__ import annotations

from dataclasses import replace

from matplotlib.axes import Axes
from study import Study, draw_scene, show_table

import rrrt_ros as rr
from rrrt_ros.evaluation.closed_loop import simulate
from rrrt_ros.evaluation.monte_carlo import evaluate
from rrrt_ros.evaluation.run import Run
from rrrt_ros.planning.problem import Problem
from rrrt_ros.plotting import layers
from rrrt_ros.plotting.figures import new_figure

_EPSILONS = (0.0, 0.5, 3.5, 5.5)
_ZETAS = (1.0, 2.0)
_CAP = 5.5  # on the growing schedules: the paper's largest constant epsilon
_CC_RRT = rr.Settings(covariance="unconditional")


def run(study: Study) -> None:
    """Draw the paper's figures, and measure what it shows with single runs."""
    corridors = rr.load_scenario("corridors")
    _draw_runs(study, corridors)
    _draw_plans(study, corridors)
    _show_plans(corridors)
    for title, runs, replan, open_loop in (
        ("open loop, no replanning", 1000, False, True),
        ("LQR, no replanning", 1000, False, False),
        ("LQR, replanning", 200, True, False),
    ):
        report = evaluate(
            corridors, study.runs(runs), epsilons=_EPSILONS, replan=replan, open_loop=open_loop
        )
        print(f"corridors, {title}\n\n{report.table()}\n", flush=True)


def _draw_runs(study: Study, corridors: rr.Problem) -> None:
    """The first run of each setting, all on the same noise."""
    settings = [*((epsilon, False) for epsilon in _EPSILONS), (0.0, True), (5.5, True)]
    figure = new_figure(10.0, 7.6)
    for ax, (epsilon, replan) in zip(figure.subplots(2, 3).flat, settings, strict=True):
        problem = replace(corridors, epsilon=rr.Constant(epsilon))
        (driven,) = simulate(problem, rr.Planner(problem).plan(), replan=replan)
        replans = f"{len(driven.replans)} replans" if replan else "no replanning"
        draw_scene(
            ax, problem, f"ε = {epsilon:g}, {replans}" + ", collides" * any(driven.collisions)
        )
        _draw_run(ax, problem, driven)
    study.save(figure, "paper_runs")


def _draw_plans(study: Study, corridors: rr.Problem) -> None:
    figure = new_figure(7.6, 8.2)
    tree, baseline, *growing = figure.subplots(2, 2).flat
    planner = rr.Planner(corridors)
    plan = planner.plan(iterations=700)
    draw_scene(tree, corridors, "the tree for ε = 5.5, 700 samples")
    layers.draw_tree(tree, planner.tree_edges())
    layers.draw_plan(tree, corridors, plan)
    _draw_unconditional(baseline, corridors)
    for ax, zeta in zip(growing, _ZETAS, strict=True):
        problem = replace(corridors, epsilon=rr.Growing(zeta, max=_CAP))
        draw_scene(ax, problem, f"ε = min(‖A‖ᵗ ζ, {_CAP:g}), ζ = {zeta:g}")
        layers.draw_plan(ax, problem, rr.Planner(problem).plan())
    study.save(figure, "paper_plans")


def _draw_unconditional(ax: Axes, corridors: rr.Problem) -> None:
    """What CC-RRT is up against: the covariance with no readings, on the way to the narrow gap."""
    problem = replace(corridors, epsilon=rr.Constant(0.0))
    system, covariance = problem.system, problem.start.covariance
    positions = system.positions(rr.Planner(problem).plan().states)
    draw_scene(ax, problem, "CC-RRT's Σ(t|0) after 2, 4 and 6 steps")
    layers.draw_path(ax, positions, layers.NOMINAL)
    for step in range(1, 7):
        covariance = system.A @ covariance @ system.A.T + system.process_noise
        if step % 2 == 0:
            layers.draw_belief(ax, positions[step], system.position_covariance(covariance))


def _show_plans(corridors: rr.Problem) -> None:
    exact = replace(corridors, epsilon=rr.Constant(0.0))
    system = corridors.system
    calm = rr.double_integrator(
        system.dt, system.input_bounds.max(), system.max_speed, system.process_noise / 1000
    )
    variants = {f"ε = {e:g}": replace(corridors, epsilon=rr.Constant(e)) for e in _EPSILONS}
    for zeta in _ZETAS:
        variants[f"ζ = {zeta:g}"] = replace(corridors, epsilon=rr.Growing(zeta))
        variants[f"ζ = {zeta:g}, capped"] = replace(corridors, epsilon=rr.Growing(zeta, max=_CAP))
    variants["CC-RRT"] = replace(exact, settings=_CC_RRT)
    variants["CC-RRT, process noise ÷ 1000"] = replace(exact, settings=_CC_RRT, system=calm)
    rows = [[name, *_outcome(problem)] for name, problem in variants.items()]
    show_table("corridors, plans", ["", "steps", "cost", "x at the obstacles (m)"], rows)


def _outcome(problem: rr.Problem) -> list[str]:
    try:
        plan = rr.Planner(problem).plan()
    except rr.PlanningError as error:
        return ["no plan", "", type(error).__name__]
    x, y = problem.system.positions(plan.states).T
    crossing = x[abs(y - problem.goal.position[1] / 2).argmin()]
    return [str(plan.steps), f"{plan.cost:.1f}", str(round(crossing))]


def _draw_run(ax: Axes, problem: Problem, run: Run) -> None:
    """A finished run: its first plan, the estimate, the true path and the replans."""
    estimates = problem.system.positions(run.estimates)
    layers.draw_plan(ax, problem, run.plans[0])
    layers.draw_path(ax, estimates, layers.ESTIMATE)
    layers.draw_path(ax, problem.system.positions(run.truth), layers.TRUTH)
    if run.replans:
        layers.draw_points(ax, estimates[list(run.replans)], layers.REPLANS)
