"""One recorded run on one pair of axes."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rrrt_ros.plotting import figures, layers
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.recording import Moment


class RunView:
    """Draws a run on `ax`. The world is drawn once, and the rest anew at each call."""

    def __init__(self, ax: Axes, scenario: Scenario) -> None:
        self._scenario = scenario
        self.ax = ax
        layers.draw_world(ax, scenario)
        self._world = set(ax.get_children())
        layers.reserve_legend(ax, scenario)

    def show_last(self, moments: Sequence[Moment]) -> None:
        """Draw the last moment's tree, what is left of its plan, and the path driven so far."""
        now = moments[-1]
        self._show_trails(moments)
        layers.draw_tree(self.ax, now.tree_edges)
        if now.plan is not None:
            ahead = slice(np.clip(now.plan_step, 0, now.plan.steps), None)
            layers.draw_plan_parts(self.ax, self._scenario, {now.plan: ahead})

    def show_all(self, moments: Sequence[Moment]) -> None:
        """Draw the first tree, the part of each plan that was followed, and the whole path."""
        self._show_trails(moments)
        planned = [moment for moment in moments if moment.plan is not None]
        followed = {m.plan: slice(max(m.plan_step, 0) + 1) for m in planned if m.plan is not None}
        if moments[-1].plan is not None:
            followed[moments[-1].plan] = slice(None)
        if planned:
            layers.draw_tree(self.ax, planned[0].tree_edges)
            layers.draw_plan_parts(self.ax, self._scenario, followed)

    def _show_trails(self, moments: Sequence[Moment]) -> None:
        ax, now = self.ax, moments[-1]
        for artist in set(ax.get_children()) - self._world:
            artist.remove()
        estimates = np.array([moment.estimate for moment in moments])
        replanned = np.diff([moment.replans for moment in moments], prepend=moments[0].replans) > 0
        if now.goal is not None:
            layers.draw_goal(ax, now.goal)
        layers.draw_path(ax, np.array([moment.truth for moment in moments]), layers.TRUTH)
        layers.draw_path(ax, estimates, layers.ESTIMATE)
        if now.scan is not None and now.layer is not None:
            layers.draw_laser(ax, now.scan, now.layer)
        if now.people is not None:
            layers.draw_people(ax, now.people)
        layers.draw_belief(ax, now.estimate, now.covariance)
        layers.draw_points(ax, estimates[replanned], layers.REPLANS)
        layers.draw_robot(ax, self._scenario, now.truth, now.yaw)
        ax.set_title(figures.escaped(f"{self._scenario.name}: {now.headline()}"), fontsize=11)
        reason = figures.escaped(textwrap.fill(now.reason, 60))
        box = {"facecolor": "white", "edgecolor": "black"}
        ax.text(
            0.5, 0.97, reason, transform=ax.transAxes, ha="center", va="top", bbox=box, zorder=9
        )
