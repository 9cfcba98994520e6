"""Making and saving figures. Nothing here needs pyplot or a display."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from rrrt_ros.arrays import Array
from rrrt_ros.errors import InputError
from rrrt_ros.files import check_writable, write_atomically

WIDTH = 8.0
"""The most inches that a scene takes across, unless it shares its figure."""

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches, which lays itself out."""
    figure = Figure(figsize=(width, height), constrained_layout=True)
    FigureCanvasAgg(figure)
    return figure


def size_for(view: Array, widest: float = WIDTH) -> tuple[float, float]:
    """Width and height in inches that suit one picture of the box `view` (2, 2), with a legend."""
    width, height = np.ptp(view, axis=1)
    scale = min(widest / width, 6.0 / height)
    return max(scale * width + 0.8, 0.8 * widest), max(scale * height, 2.0) + 1.6


def add_legend(figure: Figure) -> None:
    """Put one legend under all the axes, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = max(1, int(figure.get_figwidth() / 1.55))
    figure.legend(
        entries.values(), entries, loc="lower center", ncol=columns, frameon=False, fontsize=9
    )
    # A blank label of the legend's height reserves its space, in every version of matplotlib.
    rows = -(-len(entries) // columns)
    figure.supxlabel("\n".join(" " * rows), fontsize=9, linespacing=1.6)


def fix_layout(figure: Figure) -> None:
    """Lay the figure out now and not at each draw, so that frames are quick and do not jitter."""
    for active in (True, True, False):
        if hasattr(figure, "set_layout_engine"):
            figure.set_layout_engine("constrained" if active else "none")
        else:  # matplotlib 3.5
            figure.set_constrained_layout(active)  # type: ignore[attr-defined]
        figure.canvas.draw()


def escaped(text: str) -> str:
    """`text` with its dollar signs escaped, so that matplotlib does not read them as a formula."""
    return text.replace("$", r"\$")


def check_picture_path(path: str | Path, *also: str) -> str:
    """The picture format that the suffix of `path` names: a still one, or one of `also`.

    Raises:
        InputError: The suffix is unknown, or `path` cannot be written.
    """
    formats = (*_FORMATS, *also)
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in formats:
        raise InputError(f"{path}: a picture's name must end in one of .{', .'.join(formats)}")
    check_writable(path)
    return suffix


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write the figure atomically, in the format that the suffix names."""
    suffix = check_picture_path(path)
    figure.canvas.draw()  # with equal axes, the layout takes two passes to settle
    with write_atomically(path) as file:
        figure.savefig(file, format=suffix, dpi=130)
