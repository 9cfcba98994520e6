"""What the experiments share: their settings, and the way that they show results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import rrrt_ros as rr
from rrrt_ros.evaluation.report import markdown_table
from rrrt_ros.files import write_atomically
from rrrt_ros.plotting.figures import add_legend
from rrrt_ros.plotting.layers import draw_goal, draw_world


@dataclass(frozen=True)
class Study:
    """The scenario on a map, the folder for figures, and a factor on every number of runs."""

    indoor: rr.Scenario
    folder: Path
    scale: float

    def runs(self, full: int) -> int:
        """How many runs to make, where the full study makes `full`."""
        return max(2, round(self.scale * full))

    def save(self, figure: Figure, name: str) -> None:
        """Add the legend and write the figure, with a palette, which makes it a third the size."""
        add_legend(figure)
        rendered = BytesIO()
        figure.savefig(rendered, format="png", dpi=110)
        with Image.open(rendered) as image, write_atomically(self.folder / f"{name}.png") as file:
            image.convert("RGB").quantize(256).save(file, "PNG", optimize=True)


def asking_for(scenario: rr.Scenario, probability: float) -> rr.Scenario:
    """The scenario with a collision probability in place of its measure, its ε and its margin."""
    return replace(
        scenario, collision_probability=probability, measure=None, epsilon=None, margin=0.0
    )


def show_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table in Markdown."""
    print(f"{title}\n\n{markdown_table(header, rows)}\n", flush=True)


def draw_scene(ax: Axes, problem: rr.Problem, title: str) -> None:
    """The world and the goal, under a title."""
    draw_world(ax, problem)
    draw_goal(ax, problem.goal)
    ax.set_title(title, fontsize=10)
