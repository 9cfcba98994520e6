"""The picture of one plan."""

from __future__ import annotations

from pathlib import Path

from rrrt_ros.arrays import Array
from rrrt_ros.planning import outlines
from rrrt_ros.planning.plan import Plan
from rrrt_ros.plotting import figures, layers
from rrrt_ros.scenario import Scenario


def save_plan(path: str | Path, scenario: Scenario, plan: Plan, tree_edges: Array) -> None:
    """Write a picture of the world, the tree (N, 2, 2), and the plan with its balls."""
    figure = figures.new_figure(*figures.size_for(outlines.view(scenario)))
    ax = figure.subplots()
    layers.draw_world(ax, scenario)
    layers.draw_goal(ax, scenario.require_goal())
    layers.draw_tree(ax, tree_edges)
    layers.draw_plan(ax, scenario, plan)
    title = f"{scenario.name}: {plan.steps * plan.dt:.1f} s, cost {plan.cost:.1f}"
    ax.set_title(figures.escaped(title))
    figures.add_legend(figure)
    figures.save_figure(figure, path)
