"""Whether RViz can run here, and its configuration fitted to a scenario."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

import numpy as np
import yaml

from rrrt_ros.planning import outlines
from rrrt_ros.scenario import Scenario

_PANELS = (380, 140)  # the pixels of the window's width and height that do not show the scene


def can_open() -> bool:
    """Whether rviz2 is installed and there is a display."""
    return bool(shutil.which("rviz2") and (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")))


def fitted_config(template: Path, scenario: Scenario) -> str:
    """The configuration in `template`, in the scenario's frame and with its whole world in view."""
    config = yaml.safe_load(template.read_text(encoding="utf-8"))
    manager, window = config["Visualization Manager"], config["Window Geometry"]
    view = outlines.view(scenario)
    pixels = np.array([window["Width"], window["Height"]]) - _PANELS
    x, y = view.mean(axis=1).tolist()
    manager["Global Options"]["Fixed Frame"] = scenario.frame_id
    manager["Views"]["Current"].update(X=x, Y=y, Scale=float(min(pixels / np.ptp(view, axis=1))))
    return yaml.safe_dump(config)
