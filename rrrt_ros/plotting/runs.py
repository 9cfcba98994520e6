"""Recorded runs side by side, as a picture or as an animation."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from rrrt_ros.files import write_atomically
from rrrt_ros.planning import outlines
from rrrt_ros.plotting import figures
from rrrt_ros.plotting.run_view import RunView
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.recording import Moment

_MAX_FRAMES = 100
_FRAME_MS = (80, 300)  # an animation plays in real time as far as these limits allow
_LAST_FRAME_MS = 2500
_MAX_WIDTH = 11.0  # inches
_FAST_OCTREE: Any = 2  # by value, as Pillow 9.0 and later versions name these two differently
_NO_DITHER: Any = 0


def save_runs(path: str | Path, runs: Sequence[tuple[Scenario, Sequence[Moment]]]) -> None:
    """Write a picture of the runs, or an animation on one clock if `path` ends in .gif."""
    view = outlines.view(runs[0][0])
    width, height = figures.size_for(view, min(figures.WIDTH, _MAX_WIDTH / len(runs)))
    figure = figures.new_figure(len(runs) * width, height)
    views = {
        RunView(figure.add_subplot(1, len(runs), place), scenario): moments
        for place, (scenario, moments) in enumerate(runs, 1)
    }
    figures.add_legend(figure)
    for each, moments in views.items():
        each.show_all(moments)
    if figures.check_picture_path(path, "gif") == "gif":
        _animate(path, figure, views)
    else:
        figures.save_figure(figure, path)


def _animate(path: str | Path, figure: Figure, views: dict[RunView, Sequence[Moment]]) -> None:
    """Write a GIF from the first plan on. What is shown now sets the limits and the palette."""
    figures.fix_layout(figure)
    for view in views:
        view.ax.set_autoscale_on(False)
    overview = _render(figure).quantize(128, method=_FAST_OCTREE)
    times, frames = _frame_times(list(views.values())), []
    for time in times:
        for view, moments in views.items():
            view.show_last([moment for moment in moments if moment.time <= time] or moments[:1])
        frames.append(_render(figure).quantize(palette=overview, dither=_NO_DITHER))
    real_ms = 1e3 * (times[-1] - times[0]) / len(frames)
    durations = [int(np.clip(real_ms, *_FRAME_MS))] * len(frames) + [_LAST_FRAME_MS]
    first, *others = *frames, overview
    with write_atomically(path) as file:
        first.save(file, "GIF", save_all=True, append_images=others, duration=durations, loop=0)


def _frame_times(runs: Sequence[Sequence[Moment]]) -> list[float]:
    """The times of evenly spread moments, from the first that has a plan to the last of all."""
    moments = [moment for run in runs for moment in run]
    planned = min((moment.time for moment in moments if moment.plan is not None), default=0.0)
    times = np.unique([moment.time for moment in moments if moment.time >= planned])
    chosen = np.unique(np.linspace(0, len(times) - 1, _MAX_FRAMES).round().astype(int))
    return times[chosen].tolist()


def _render(figure: Figure) -> Image.Image:
    pixels, size = figure.canvas.print_to_buffer()  # type: ignore[attr-defined]
    return Image.frombytes("RGBA", size, pixels).convert("RGB")
