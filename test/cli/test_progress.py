"""The summary that `rrrt sim` prints."""

import math
import re

import numpy as np
import pytest

from rrrt_ros import load_scenario
from rrrt_ros.cli.progress import summary
from rrrt_ros.simulation.recording import Moment


@pytest.mark.parametrize(("yaw", "clearance", "turn"), [(0, 0.5, 1.57), (1.5 * math.pi, 0.35, 0)])
def test_it_measures_the_footprint_at_its_heading(yaw, clearance, turn):
    rover = load_scenario("rover")
    at_goal = dict.fromkeys(("truth", "estimate"), rover.goal.position)
    counts = dict.fromkeys(("time", "plan_step", "replans", "collisions"), 0)
    rest = {"covariance": np.eye(2), "goal": rover.goal, "plan": None, "tree_edges": None}
    text = summary(rover, [Moment(status="reached", yaw=yaw, **at_goal, **counts, **rest)])
    measured = float(re.search(r"least clearance +(\S+) m", text)[1])
    assert measured == pytest.approx(clearance, abs=0.011)
    assert f"from its heading  {turn:.2f} rad (tolerance 0.2 rad)" in text


def test_the_clearance_counts_what_the_map_lacks():
    turtlebot = load_scenario("turtlebot")
    beside_the_stool = dict.fromkeys(("truth", "estimate"), np.array([7.3, 1.1]))
    counts = dict.fromkeys(("time", "plan_step", "replans", "collisions"), 0)
    rest = {"covariance": np.eye(2), "goal": None, "plan": None, "tree_edges": None}
    text = summary(turtlebot, [Moment(status="idle", **beside_the_stool, **counts, **rest)])
    assert "least clearance   0.05 m" in text
