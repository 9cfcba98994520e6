"""A recorded run as a picture, as an animation, or frame by frame."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from rrrt_ros.files import write_atomically
from rrrt_ros.planning import outlines
from rrrt_ros.plotting import figures, layers
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.recording import Moment

_MAX_FRAMES = 100
_FRAME_MS = (80, 300)  # an animation plays in real time as far as these limits allow
_LAST_FRAME_MS = 2500
_FAST_OCTREE: Any = 2  # by value, as Pillow 9.0 and later versions name these two differently
_NO_DITHER: Any = 0


class RunView:
    """Draws a run on `figure`. The world is drawn once, and the rest anew at each call."""

    def __init__(self, figure: Figure, scenario: Scenario) -> None:
        self._scenario = scenario
        self.ax = figure.subplots()
        layers.draw_world(self.ax, scenario)
        self._world = set(self.ax.get_children())
        layers.reserve_legend(self.ax, scenario)
        figures.add_legend(figure)

    def show_last(self, moments: Sequence[Moment]) -> None:
        """Draw the last moment's tree and plan, and the path driven so far."""
        now = moments[-1]
        self._show_trails(moments)
        layers.draw_tree(self.ax, now.tree_edges)
        if now.plan is not None:
            layers.draw_plan(self.ax, self._scenario, now.plan)

    def show_all(self, moments: Sequence[Moment]) -> None:
        """Draw the first tree, the part of each plan that was followed, and the whole path."""
        self._show_trails(moments)
        trees = [moment.tree_edges for moment in moments if moment.plan is not None]
        if trees:
            layers.draw_tree(self.ax, trees[0])
        followed = {m.plan: m.plan_step for m in moments if m.plan is not None}
        for plan, step in followed.items():
            until = None if plan is moments[-1].plan else max(step, 0) + 1
            layers.draw_plan(self.ax, self._scenario, plan, until)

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
        layers.draw_robot(ax, self._scenario, now.truth, now.yaw)
        layers.draw_points(ax, estimates[replanned], layers.REPLANS)
        ax.set_title(figures.escaped(f"{self._scenario.name}: {now.headline()}"), fontsize=11)
        reason = figures.escaped(textwrap.fill(now.reason, 60))
        box = {"facecolor": "white", "edgecolor": "black"}
        ax.text(
            0.5, 0.97, reason, transform=ax.transAxes, ha="center", va="top", bbox=box, zorder=9
        )


def save_run(path: str | Path, scenario: Scenario, moments: Sequence[Moment]) -> None:
    """Write a picture of the run, or an animation if `path` ends in .gif."""
    figure = figures.new_figure(*figures.size_for(outlines.view(scenario)))
    view = RunView(figure, scenario)
    view.show_all(moments)
    if figures.check_picture_path(path, "gif") == "gif":
        _animate(path, figure, view, moments)
    else:
        figures.save_figure(figure, path)


def _animate(path: str | Path, figure: Figure, view: RunView, moments: Sequence[Moment]) -> None:
    """Write a GIF from the first plan on. What `view` shows now sets the limits and the palette."""
    figures.fix_layout(figure)
    view.ax.set_autoscale_on(False)
    overview = _render(figure).quantize(128, method=_FAST_OCTREE)
    frames = []
    planned = next((k for k, moment in enumerate(moments, 1) if moment.plan is not None), 1)
    for count in np.unique(np.linspace(planned, len(moments), _MAX_FRAMES).round().astype(int)):
        view.show_last(moments[:count])
        frames.append(_render(figure).quantize(palette=overview, dither=_NO_DITHER))
    real_ms = 1e3 * (moments[-1].time - moments[0].time) / len(frames)
    durations = [int(np.clip(real_ms, *_FRAME_MS))] * len(frames) + [_LAST_FRAME_MS]
    first, *others = *frames, overview
    with write_atomically(path) as file:
        first.save(file, "GIF", save_all=True, append_images=others, duration=durations, loop=0)


def _render(figure: Figure) -> Image.Image:
    pixels, size = figure.canvas.print_to_buffer()  # type: ignore[attr-defined]
    return Image.frombytes("RGBA", size, pixels).convert("RGB")
