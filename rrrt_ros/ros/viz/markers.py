"""What RViz shows: functions from library objects to markers.

Each layer is one marker, with id 0 in a namespace of its own, and a layer with nothing to show is
a DELETE. A message therefore replaces its predecessor entirely, and nothing goes stale. A node
that latches all its layers in each message gives a late RViz the whole picture.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning import outlines
from rrrt_ros.planning.plan import Plan
from rrrt_ros.risk.goal import Goal
from rrrt_ros.scenario import Scenario

MAX_TREE_EDGES = 1000
MAX_TRAIL_POINTS = 1000

_MAX_LAYER_POINTS = 2000
_MAX_REPLANS = 10
_WIDTHS_PER_VIEW = 600  # a line of width 1 is the world's size divided by this,
_WIDTHS_PER_BODY = 6  # but no more than the robot's radius divided by this, if it has a laser


class _Style(NamedTuple):
    type: int
    rgba: tuple[float, float, float, float]
    width: float = 1.0


# In drawing order: a later layer covers an earlier one.
_LAYERS = {
    "obstacles": _Style(Marker.TRIANGLE_LIST, (0.35, 0.35, 0.35, 1.0)),
    "walls": _Style(Marker.LINE_LIST, (0.1, 0.1, 0.1, 1.0), 3.0),
    "keep_in": _Style(Marker.LINE_LIST, (0.5, 0.2, 0.5, 1.0), 2.0),
    "keep_out": _Style(Marker.LINE_LIST, (0.8, 0.0, 0.5, 1.0), 2.0),
    "unmapped": _Style(Marker.LINE_LIST, (0.55, 0.35, 0.15, 1.0), 2.0),
    "obstacle_layer": _Style(Marker.POINTS, (0.45, 0.0, 0.55, 1.0), 3.0),
    "scan": _Style(Marker.POINTS, (0.9, 0.1, 0.1, 1.0), 2.0),
    "beacon_ranges": _Style(Marker.LINE_LIST, (0.9, 0.6, 0.0, 0.5)),
    "beacons": _Style(Marker.SPHERE_LIST, (0.9, 0.6, 0.0, 1.0), 10.0),
    "tree": _Style(Marker.LINE_LIST, (0.5, 0.5, 0.5, 0.4), 0.7),
    "goal": _Style(Marker.LINE_LIST, (0.0, 0.6, 0.45, 1.0), 3.0),
    "balls": _Style(Marker.LINE_LIST, (0.35, 0.7, 0.9, 0.9)),
    "plan_footprints": _Style(Marker.LINE_LIST, (0.0, 0.45, 0.7, 0.7)),
    "nominal": _Style(Marker.LINE_STRIP, (0.0, 0.45, 0.7, 1.0), 2.0),
    "true_path": _Style(Marker.LINE_STRIP, (0.0, 0.0, 0.0, 1.0), 1.5),
    "robot": _Style(Marker.LINE_LIST, (0.0, 0.0, 0.0, 1.0), 2.0),
    "estimate": _Style(Marker.LINE_STRIP, (0.85, 0.35, 0.0, 1.0), 1.5),
    "footprint": _Style(Marker.LINE_LIST, (0.85, 0.35, 0.0, 1.0), 1.5),
    "covariance": _Style(Marker.LINE_LIST, (0.85, 0.35, 0.0, 1.0), 1.5),
    "replans": _Style(Marker.LINE_LIST, (0.8, 0.0, 0.1, 1.0), 2.0),
}
_CROSS = np.array([[[-1.0, -1.0], [1.0, 1.0]], [[-1.0, 1.0], [1.0, -1.0]]])


def world_markers(scenario: Scenario) -> list[Marker]:
    """Obstacles, walls, keep-ins, keep-outs and beacons. The map has a topic of its own."""
    layers, world = _LayerBuilder(scenario), scenario.world
    beacons, ranges = outlines.beacons(scenario)
    return [
        layers.draw("obstacles", map(outlines.triangles, world.obstacles)),
        layers.draw("walls", outlines.walls(world, layers.view)),
        layers.polylines("keep_in", map(outlines.outline, world.keep_in)),
        layers.polylines("keep_out", outlines.keep_outs(world)),
        layers.polylines("beacon_ranges", ranges),
        layers.draw("beacons", beacons),
    ]


def plan_markers(
    scenario: Scenario, goal: Goal | None, plan: Plan | None, tree_edges: Array | None
) -> list[Marker]:
    """The goal, the (N, 2, 2) tree, and the plan with its balls and footprints. None clears one."""
    layers = _LayerBuilder(scenario)
    nominal = np.empty((0, 2)) if plan is None else scenario.system.positions(plan.states)
    return [
        layers.polylines(
            "goal", [] if goal is None else outlines.goal_lines(goal, 30 * layers.width)
        ),
        layers.draw("tree", [] if tree_edges is None else [tree_edges[:MAX_TREE_EDGES]]),
        layers.polylines("balls", [] if plan is None else outlines.balls(nominal, plan.epsilon)),
        layers.polylines(
            "plan_footprints", [] if plan is None else outlines.bodies(scenario, plan.states)
        ),
        layers.draw("nominal", [nominal]),
    ]


def estimate_markers(
    scenario: Scenario, belief: Belief, trail: Iterable[Array], replans: Iterable[Array]
) -> list[Marker]:
    """The estimate's footprint, covariance ellipse and trail, and a cross at each recent replan."""
    layers, system = _LayerBuilder(scenario), scenario.system
    pose, covariance = system.poses(belief.mean), system.position_covariance(belief.covariance)
    body = outlines.body(scenario, pose[:2], pose[2]) if outlines.has_heading(scenario) else []
    crosses = _latest(replans)[-_MAX_REPLANS:, None, None] + 5.0 * layers.width * _CROSS
    return [
        layers.polylines("footprint", body),
        layers.polylines("covariance", [outlines.ellipse(pose[:2], covariance)]),
        layers.draw("estimate", _latest(trail)),
        layers.draw("replans", [crosses]),
    ]


def truth_markers(scenario: Scenario, trail: Iterable[Array], yaw: float = 0.0) -> list[Marker]:
    """The simulated robot's true path, and its outline at the end of it, facing `yaw` in rad."""
    layers, path = _LayerBuilder(scenario), _latest(trail)
    body = outlines.body(scenario, path[-1], yaw, 3.0 * layers.width) if len(path) else []
    return [layers.draw("true_path", path), layers.polylines("robot", body)]


def laser_markers(scenario: Scenario, scan: Array, layer: Array) -> list[Marker]:
    """The (N, 2) points of the newest scan, and the first of the obstacle layer's."""
    layers = _LayerBuilder(scenario)
    return [layers.draw("obstacle_layer", [layer[:_MAX_LAYER_POINTS]]), layers.draw("scan", [scan])]


def unmapped_markers(scenario: Scenario, people: Array) -> list[Marker]:
    """What only the simulator knows: the unmapped shapes, and people at (N, 2) positions."""
    return [_LayerBuilder(scenario).polylines("unmapped", outlines.unmapped(scenario, people))]


def _latest(positions: Iterable[Array]) -> Array:
    return np.array(list(positions)[-MAX_TRAIL_POINTS:], dtype=float).reshape(-1, 2)


class _LayerBuilder:
    """Builds each layer's marker in a scenario's frame, with line widths scaled to its world.

    In a large building, points of that width would hide the robot and close the doors.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._frame_id = scenario.frame_id
        self.view = outlines.view(scenario)
        self.width = float(np.ptp(self.view, axis=1).max()) / _WIDTHS_PER_VIEW
        if scenario.laser is not None and scenario.body.radius > 0:
            self.width = min(self.width, scenario.body.radius / _WIDTHS_PER_BODY)

    def polylines(self, layer: str, lines: Iterable[Array]) -> Marker:
        """A layer of separate polylines, each (N, 2)."""
        return self.draw(layer, map(outlines.segments, lines))

    def draw(self, layer: str, parts: Iterable[Array]) -> Marker:
        """A layer from its vertices, in parts of shape (..., 2)."""
        style = _LAYERS[layer]
        # The stamp stays zero, which RViz reads as "the latest", whichever clock it follows.
        marker = Marker(ns=layer, id=0, type=style.type, frame_locked=True)
        marker.header.frame_id = self._frame_id
        marker.pose.orientation.w = 1.0
        marker.pose.position.z = 0.01 * (1 + list(_LAYERS).index(layer))
        size = 1.0 if style.type == Marker.TRIANGLE_LIST else style.width * self.width
        marker.scale = Vector3(x=size, y=size, z=size)
        marker.color = ColorRGBA(**dict(zip("rgba", style.rgba, strict=True)))
        vertices = (xy for part in parts for xy in part.reshape(-1, 2).tolist())
        marker.points = [Point(x=x, y=y) for x, y in vertices]
        enough = 2 if style.type == Marker.LINE_STRIP else 1
        marker.action = Marker.ADD if len(marker.points) >= enough else Marker.DELETE
        return marker
