"""A node's end of the `map` topic."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from nav_msgs.msg import OccupancyGrid

from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.world.occupancy import OccupancyMap


class MapTopic:
    """Passes on new maps. With `latch`, it publishes the scenario's until somebody else does."""

    def __init__(
        self, node: RobotNode, callback: Callable[[OccupancyMap], None], latch: bool = True
    ) -> None:
        self._node, self._callback = node, callback
        self._current = node.scenario.world.map
        self._publisher = self._own_header = None
        if latch and self._current is not None:
            self._own_header = conversions.header(node.now(), node.scenario.frame_id)
            self._own_header.stamp.nanosec += 1  # so that it differs from a map that is not stamped
            self._publisher = node.create_publisher(OccupancyGrid, "map", internal_topics.LATCHED)
            self._publisher.publish(conversions.to_grid(self._current, self._own_header))
        node.create_subscription(OccupancyGrid, "map", self._on_map, internal_topics.LATCHED)

    def _on_map(self, grid: OccupancyGrid) -> None:
        if grid.header == self._own_header:
            self._own_header = None  # it comes back once, and an edited copy may keep the header
            return
        with self._node.diagnostics.refusals("map"):
            conversions.check_frame(grid.header.frame_id, self._node.scenario.frame_id)
            occupancy = conversions.from_grid(grid)
            if self._current is not None and _same(occupancy, self._current):
                return
            if self._publisher is not None:
                self._node.destroy_publisher(self._publisher)
            self._current, self._publisher = occupancy, None
            self._callback(occupancy)


def _same(one: OccupancyMap, other: OccupancyMap) -> bool:
    """Equal, but for the message's single-precision resolution."""
    placed = np.allclose([one.resolution, *one.origin], [other.resolution, *other.origin], 1e-7)
    return placed and np.array_equal(one.cells, other.cells)
