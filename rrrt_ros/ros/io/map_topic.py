"""A node's end of the `map` topic."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import OccupancyGrid
from rclpy.publisher import Publisher

from rrrt_ros.errors import InputError
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.map_subscriptions import MapSubscriptions
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.world.occupancy import OccupancyMap, thresholded
from rrrt_ros.world.standing_room import StandingRoom

_FREE_THRESH, _OCCUPIED_THRESH = 0.25, 0.65  # the defaults of Nav2's map saver
_DISCOVERY = 2.0  # s of wall time, in which a publisher that is already running is found
_PERIOD = 0.25  # s of wall time between two looks at the topic's publishers
_OURS = Time(nanosec=1)  # the `map_load_time` that marks a scenario's map


class MapTopic:
    """Passes on each new map, as a revision of the last, with cells free, occupied or unknown.

    Args:
        node: Whose parameters give the thresholds.
        callback: Takes the map.
        latch: Whether to publish the scenario's map, while that is the newest and the topic has no
            other publisher. A localiser beside us would otherwise take it for its map server's.
        estimate: Gives the newest estimate, if there is one. Unknown cells under it are freed.
    """

    def __init__(
        self,
        node: RobotNode,
        callback: Callable[[OccupancyMap], None],
        latch: bool = True,
        estimate: Callable[[], Estimate | None] = lambda: None,
    ) -> None:
        self._node, self._callback, self._latch = node, callback, latch
        self._thresholds = _declare_thresholds(node)
        self._received = self._own = self._passed_on = node.scenario.world.map
        self._room = StandingRoom(node.scenario.body, node.scenario.margin)
        self._estimate, self._epoch = estimate, 0
        self._publisher: Publisher | None = None
        self._quiet_until = time.monotonic() + _DISCOVERY
        self._subscriptions = MapSubscriptions(node, "map", self._on_map)
        node.create_timer(_PERIOD, self._on_timer, clock=node.wall_clock)

    def _on_timer(self) -> None:
        node = self._node
        publishers = node.get_publishers_info_by_topic(node.resolve_topic_name("map"))
        self._subscriptions.match(each.qos_profile for each in publishers)
        if any(self._yields_to(each.node_name, each.node_namespace) for each in publishers):
            self._withdraw()
        elif self._latch and self._publisher is None and time.monotonic() > self._quiet_until:
            self._publish()
        self._pass_on(is_new=False)

    def _yields_to(self, name: str, namespace: str) -> bool:
        """To any other node. Of several robots' planners on one topic, the first keeps it."""
        return name != self._node.get_name() or namespace < self._node.get_namespace()

    def _publish(self) -> None:
        node, own = self._node, self._own
        if own is not None and own is self._received:
            grid = conversions.to_grid(own, conversions.header(node.now(), node.scenario.frame_id))
            grid.info.map_load_time = _OURS
            self._publisher = node.create_publisher(OccupancyGrid, "map", internal_topics.LATCHED)
            self._publisher.publish(grid)

    def _withdraw(self) -> None:
        self._quiet_until = time.monotonic() + _DISCOVERY
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
            self._publisher = None

    def _on_map(self, grid: OccupancyGrid) -> None:
        with self._node.diagnostics.refusals("map"):
            conversions.check_frame(grid.header.frame_id, self._node.scenario.frame_id)
            received, last = conversions.from_grid(grid), self._received
            if grid.info.map_load_time == _OURS and _same(received, self._own):
                return  # it may arrive after a newer one. An edited copy keeps the mark
            occupancy = thresholded(received, *self._thresholds)
            if not _same(occupancy, last):
                self._withdraw()
                self._received = occupancy if last is None else last.revised(occupancy)
                self._pass_on(is_new=True)

    def _pass_on(self, is_new: bool) -> None:
        """Call back if there is a new map, or the robot's standing room has changed."""
        scenario, estimate, received = self._node.scenario, self._estimate(), self._received
        if received is None:
            return
        if estimate is not None and estimate.epoch != self._epoch:  # it was not where it believed
            self._epoch, is_new = estimate.epoch, self._room.forget() or is_new
        grid = self._room.freed(received) if is_new else self._passed_on or received
        if estimate is not None and estimate.located:
            pose = scenario.system.poses(estimate.belief.mean)
            if not scenario.world.allow_unknown and self._room.stand(grid, pose):
                grid = self._room.freed(received)
        if grid is not self._passed_on:
            self._passed_on = grid
            self._callback(grid)


def _declare_thresholds(node: RobotNode) -> tuple[float, float]:
    free = node.number("free_thresh", _FREE_THRESH, at_least=0, at_most=1)
    occupied = node.number("occupied_thresh", _OCCUPIED_THRESH, at_least=0, at_most=1)
    if round(100 * free) >= round(100 * occupied):
        raise InputError(f"free_thresh must be below occupied_thresh, {occupied:g}, not {free:g}")
    return free, occupied


def _same(one: OccupancyMap, other: OccupancyMap | None) -> bool:
    """Equal, but for the message's single-precision resolution."""
    if other is None:
        return False
    placed = np.allclose([one.resolution, *one.origin], [other.resolution, *other.origin], 1e-7)
    return placed and np.array_equal(one.cells, other.cells)
