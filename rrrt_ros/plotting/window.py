"""A live window on a run, in which a click sets the goal."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backend_bases import MouseButton

from rrrt_ros.arrays import Array, norm
from rrrt_ros.errors import InputError
from rrrt_ros.planning import outlines
from rrrt_ros.plotting import figures
from rrrt_ros.plotting.run_view import RunView
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.recording import Moment

_FRAME_PERIOD = 0.1  # s, at the least
_LEAST_DRAG = 8  # pixels


class Window:
    """Shows a run while it happens. It has no event loop, and responds only during `refresh`.

    Args:
        scenario: The world to draw.
        on_goal: Called with the (2,) position of each click, in m, and a yaw in rad: the direction
            of the drag, as in RViz, or without one the direction from the robot to the click.

    Raises:
        InputError: There is no display, or matplotlib has no interactive backend.
    """

    def __init__(self, scenario: Scenario, on_goal: Callable[[Array, float], None]) -> None:
        size = figures.size_for(outlines.view(scenario))
        try:
            self._figure = plt.figure("rrrt sim", figsize=size, constrained_layout=True)
        except ImportError as error:
            raise InputError(f"no window can be opened: {error}") from None
        if self._figure.canvas.required_interactive_framework is None:
            raise InputError(
                "no window can be opened: that takes a display, and Tk or Qt for matplotlib "
                "(apt install python3-tk); --plot FILE needs neither"
            )
        self._view = RunView(self._figure.subplots(), scenario)
        figures.add_legend(self._figure)
        self._view.ax.set_title(figures.escaped(scenario.name), fontsize=11)
        self._hint = self._figure.suptitle(" ", fontsize=9)
        self._on_goal = on_goal
        self._next_frame = 0.0
        self._robot_position: Array = np.zeros(2)
        self._pressed_pixel: Array | None = None
        self._figure.canvas.mpl_connect("button_press_event", self._on_press)
        self._figure.canvas.mpl_connect("button_release_event", self._on_release)
        self._figure.canvas.mpl_connect("resize_event", lambda _: figures.fix_layout(self._figure))
        figures.fix_layout(self._figure)
        self._figure.show()

    @property
    def is_open(self) -> bool:
        """False once the user has closed it."""
        return plt.fignum_exists("rrrt sim")

    def refresh(self, moments: Sequence[Moment], hint: str) -> None:
        """Handle clicks, and show the last moment. Drawing takes at most half of the time."""
        began = time.monotonic()
        if moments and began >= self._next_frame:
            self._robot_position = moments[-1].estimate
            self._hint.set_text(hint)
            self._view.show_last(moments)
            self._figure.canvas.draw()
            self._next_frame = began + max(_FRAME_PERIOD, 2 * (time.monotonic() - began))
        self._figure.canvas.flush_events()

    def close(self) -> None:
        """Close the window, if the user has not."""
        plt.close(self._figure)

    def _on_press(self, event: Any) -> None:
        zooming = self._figure.canvas.widgetlock.locked()
        if event.inaxes is self._view.ax and event.button == MouseButton.LEFT and not zooming:
            self._pressed_pixel = np.array([event.x, event.y], float)

    def _on_release(self, event: Any) -> None:
        pressed, self._pressed_pixel = self._pressed_pixel, None
        if pressed is None:
            return
        position = self._view.ax.transData.inverted().transform(pressed)
        drag = np.array([event.x, event.y]) - pressed
        x, y = drag if norm(drag) >= _LEAST_DRAG else position - self._robot_position
        self._on_goal(position, math.atan2(y, x))
