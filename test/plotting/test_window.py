"""The live window's mouse handling, on a canvas that needs no display."""

import math

import matplotlib.pyplot as plt
import pytest
from matplotlib.backend_bases import MouseButton, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg

from rrrt_ros import load_scenario
from rrrt_ros.plotting.window import Window


@pytest.mark.filterwarnings("ignore:.*cannot .*show")
@pytest.mark.parametrize(("released", "yaw"), [((2, 1), -math.pi / 2), ((2, 2), math.pi / 4)])
def test_a_drag_gives_the_heading_and_a_click_faces_away_from_the_robot(monkeypatch, released, yaw):
    plt.switch_backend("agg")
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "headless")
    goals = []
    window = Window(load_scenario("rover"), lambda position, yaw: goals.append((*position, yaw)))
    canvas, (ax,) = plt.gcf().canvas, plt.gcf().axes
    for name, point in ("button_press_event", (2, 2)), ("button_release_event", released):
        event = MouseEvent(name, canvas, *ax.transData.transform(point), MouseButton.LEFT)
        canvas.callbacks.process(name, event)
    window.close()
    assert goals == [pytest.approx((2, 2, yaw), abs=0.02)]
