"""A commented scenario for a user's own map, with a start and a goal that a plan can join."""

from __future__ import annotations

import json
import math
import warnings

import numpy as np
from scipy import ndimage

from rrrt_ros.arrays import Array
from rrrt_ros.errors import InputError
from rrrt_ros.world.occupancy import OccupancyMap
from rrrt_ros.world.world import World

_ROOM = 0.6  # metres: the clearance that the template's robot needs, with some to spare
_PROBES = 600  # along the map's longer side, at most

_TEMPLATE = """\
# A scenario to start from. Put in your robot's numbers, then see what they mean with `rrrt check`.
# Units are SI. A covariance is one variance, a diagonal or a full matrix.
format: 1
frame_id: map

system:
  model: double_integrator  # state (x, vx, y, vy), input (ax, ay)
  dt: 0.2                   # seconds a step
  max_accel: 1.0            # m/s^2 on each axis; plans use half, and leave half to feedback
  max_speed: 0.5            # m/s
  # The variance that one step adds to x, vx, y and vy: slip, bumps, a base that lags.
  process_noise: [0.00002, 0.0002, 0.00002, 0.0002]

# Planning counts on one reading a step from each sensor. Give `rate` in Hz for a slower one.
sensors:
  - type: position          # a localiser: geometry_msgs/PoseWithCovarianceStamped
    noise: 0.0009           # a variance: (0.03 m)^2
    topic: sensors/position
  # - {{type: velocity, noise: 0.0004, topic: odom}}
  # - {{type: range, beacon: [0.0, 0.0], noise: 0.0025, max_range: 5.0}}

robot_radius: 0.2           # of the circle that holds the whole robot
# For differential drive, a point `offset` ahead of the axle is steered, and the radius grows by it.
# base: {{type: differential, offset: 0.15, max_speed: 0.8, max_turn_rate: 4.0}}

start:
  position: [{start[0]:.2f}, {start[1]:.2f}]
  covariance: 0.0004
goal:
  position: [{goal[0]:.2f}, {goal[1]:.2f}]
  radius: 0.4               # it has to hold the robot's uncertainty

world:
  map: {map_path}
  allow_unknown: false      # true lets the robot enter unknown cells and leave the map
  # obstacles:
  #   - {{type: circle, center: [0.0, 0.0], radius: 0.5}}
  #   - {{type: box, center: [0.0, 0.0], size: [2.0, 1.0], yaw: 0.0}}

# In the worst 5 % of cases at each step, the robot is still `margin` clear on average.
risk: {{measure: cvar, level: 0.95, margin: 0.05}}

# The probability of finishing a plan without replanning. A higher one needs wider gaps.
epsilon: {{confidence: 0.95}}
"""


def scenario_text(grid: OccupancyMap, map_path: str) -> str:
    """The text of a scenario on `grid`, which it refers to as `map_path`."""
    start, goal = _two_places(grid)
    return _TEMPLATE.format(
        start=start, goal=goal, map_path=json.dumps(map_path, ensure_ascii=False)
    )


def _two_places(grid: OccupancyMap) -> tuple[Array, Array]:
    """The roomiest point (2,) of the largest region that the robot fits, and one far from it."""
    points = _probes(grid)
    clearance = World(map=grid).distance(points)
    if clearance.max() <= 0:
        raise InputError("the map has no free space: check its negate, mode and free_thresh")
    if clearance.max() < _ROOM:
        warnings.warn("the map is too tight for the example robot: make it smaller", stacklevel=3)
    regions, _ = ndimage.label(clearance >= min(_ROOM, clearance.max()))
    largest = regions == 1 + np.bincount(regions.ravel())[1:].argmax()
    points, clearance = points[largest], clearance[largest]
    start = points[clearance.argmax()]
    roomy = points[clearance >= min(1.5 * _ROOM, np.median(clearance))]
    return start, roomy[np.linalg.norm(roomy - start, axis=1).argmax()]


def _probes(grid: OccupancyMap) -> Array:
    """The centres (rows, columns, 2) of evenly spread cells, in the world's frame."""
    stride = math.ceil(max(grid.cells.shape) / _PROBES)
    up, across = ((np.arange(0, size, stride) + 0.5) / size for size in grid.cells.shape)
    origin, right, _, top = grid.corners()
    return origin + up[:, None, None] * (top - origin) + across[:, None] * (right - origin)
