"""The faults that the soak injects. Each returns once its cause has ended."""

from __future__ import annotations

import copy
import math
from array import array
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped as Fix
from nav_msgs.msg import OccupancyGrid, Odometry
from rig import NODES
from sensor_msgs.msg import LaserScan
from soak_trips import Relay, Tamper, Trips
from std_srvs.srv import Trigger

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.models.chassis import Command
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.make_plan import SERVICE_QOS

Table = dict[str, Callable[[], None]]


class Faults:
    """Those of any robot.

    Attributes:
        restarts: The faults that end a node's process, by their names.
        others: The rest.
        unanswered: The `replan` calls that got no reply.
    """

    def __init__(self, trips: Trips) -> None:
        self._trips, self._rig, client = trips, trips.rig, trips.rig.client
        self._map = trips.scenario.world.map
        self._latched = client.create_publisher(OccupancyGrid, "map", internal_topics.LATCHED)
        self._volatile = client.create_publisher(OccupancyGrid, "map", 1)
        self._replan = client.create_client(Trigger, "replan", qos_profile=SERVICE_QOS)
        self._cancel = client.create_client(Trigger, "cancel")
        self.unanswered = 0
        self.restarts: Table = {f"{name} killed": partial(self._kill, name) for name in NODES}
        self.restarts["clock jumps back, other type of cmd_vel"] = self._restart_simulator
        self.others: Table = {
            "clock pauses": self._pause,
            "no plan": self._block_goal,
            "flood": self._flood,
            "blocked wheels": self._block_wheels,
            "cancel at speed": self._cancel_and_resume,
            "graded map, not latched": self._grade_map,
            "unknown cells under the robot": self._forget_floor,
            "goal jitters": partial(self._stream_goal, 0.2, 0.0),
            "goal moves": partial(self._stream_goal, 0.1, 0.3),
            "goals in other frames": self._goal_in_other_frames,
            "kidnapping": self._kidnap,
        }

    def _kill(self, name: str) -> None:
        self._rig.processes[name].kill()
        self._rig.processes[name].wait()
        self._rig.run_for(1.5)
        self._rig.spawn(name)

    def _restart_simulator(self) -> None:
        stamped = self._rig.simulator.get_parameter("enable_stamped_cmd_vel").value
        self._rig.restart_simulator("-p", f"enable_stamped_cmd_vel:={not stamped}")
        self._rig.run_for(2.0)

    def _pause(self) -> None:
        rig = self._rig
        rig.executor.remove_node(rig.simulator)
        rig.until(lambda: False, seconds=1.2)
        rig.executor.add_node(rig.simulator)

    def _block_goal(self) -> None:
        self._publish_map(self._latched, self._painted(self._trips.goal, 0.5, 100))
        self._trips.wait_for(lambda: self._rig.status.startswith("failed"), 10.0)
        self._rig.run_for(1.0)
        self._publish_map(self._latched, self._map.cells)

    def _flood(self) -> None:
        trips = self._trips
        for nudge in trips.rng.uniform(-2, 2, (50, 2)):
            trips.send(trips.goal + nudge)
        trips.send(trips.goal)
        calls = [self._replan.call_async(Trigger.Request()) for _ in range(50)]
        self._rig.until(lambda: all(call.done() for call in calls))
        self.unanswered += sum(not call.done() for call in calls)

    def _block_wheels(self) -> None:
        plant = self._rig.simulator.plant
        plant.blocked = True
        self._trips.wait_for(lambda: "not making progress" in self._rig.status, 10.0)
        plant.blocked = False

    def _cancel_and_resume(self) -> None:
        self._rig.until(self._cancel.call_async(Trigger.Request()).done)
        self._rig.run_for(1.5)
        self._trips.send(self._trips.goal)

    def _grade_map(self) -> None:
        cells = self._map.cells
        shades = self._trips.rng.integers(0, 20, cells.shape)
        graded = np.select([cells == 0, cells > 0], [shades, 80 + shades], cells)
        self._publish_map(self._volatile, graded)

    def _forget_floor(self) -> None:
        self._publish_map(self._latched, self._painted(self._rig.simulator.position, 0.15, -1))
        self._rig.run_for(2.0)
        self._publish_map(self._latched, self._map.cells)

    def _stream_goal(self, period: float, approach: float) -> None:
        """For two seconds, in which the goal comes `approach` m towards its final place."""
        trips = self._trips
        for left in np.linspace(approach, 0, round(2.0 / period)):
            trips.send(trips.goal + trips.rng.normal([left, 0], 1e-3))
            self._rig.run_for(period)
        trips.send(trips.goal)

    def _goal_in_other_frames(self) -> None:
        """One that is refused, and then the trip's own as the true robot sees it."""
        rig, goal = self._rig, self._trips.goal
        rig.send_goal(goal + 1.0, frame="moon")
        rig.run_for(0.5)
        rig.send_goal((goal - rig.simulator.position) @ rotation(rig.simulator.yaw), "base_link")
        rig.run_for(0.5)
        self._trips.send(goal)  # since the estimate's error has moved that one

    def _kidnap(self) -> None:
        """The robot is put down elsewhere, at rest. Its odometry notices nothing."""
        trips, robot = self._trips, self._rig.simulator.plant.robot
        pose = np.r_[trips.free_place(0.5), self._new_yaw()]
        robot.state = trips.scenario.chassis.state(pose, Command())
        self._rig.run_for(2.0)

    def _new_yaw(self) -> float:
        return self._rig.simulator.yaw

    def _painted(self, centre: Array, half_side: float, value: int) -> Array:
        """The map's cells, with the free ones in a square set to `value`."""
        grid, cells = self._map, self._map.cells.copy()
        corners = (centre - grid.origin[:2] + [[-half_side], [half_side]]) / grid.resolution
        (left, bottom), (right, top) = np.maximum(corners, 0).astype(int)
        square = cells[bottom:top, left:right]
        square[square == 0] = value
        return cells

    def _publish_map(self, publisher: Any, cells: Array) -> None:
        grid = conversions.to_grid(self._map, conversions.header(0.0, "map"))
        grid.data = array("b", cells.astype(np.int8).tobytes())
        publisher.publish(grid)


class FixFaults(Faults):
    """Also those of a robot with position fixes."""

    topics = ("sensors/position",)

    def __init__(self, trips: Trips) -> None:
        super().__init__(trips)
        spoil = Relay(trips.rig, Fix, *self.topics).spoil
        self.others |= {
            "late, shuffled, duplicate": lambda: spoil(_jumbler(), 4.0),
            "NaN, bad covariance, zero stamp": partial(spoil, self._corrupt, 4.0),
            "outlier": partial(spoil, lambda fix: [_moved(fix, 3.0)], 0.2),
            "fixes in another frame": partial(spoil, _with_foreign, 2.0),
            "silent sensor": partial(spoil, lambda _: [], 4.0),
        }

    def _corrupt(self, fix: Fix) -> list[Fix]:
        nan, negative, asymmetric = _moved(fix, math.nan), _moved(fix, 0.2), _moved(fix, 0.3)
        negative.pose.covariance[0], asymmetric.pose.covariance[1] = -1.0, 0.005
        fix.pose.covariance[:] = 0.0
        fix.pose.covariance[[0, 7]], fix.pose.covariance[[14, 21, 28]] = -1e-13, 1e308
        if self._trips.rng.random() < 0.2:
            fix.header.stamp = conversions.to_stamp(0.0)
        return [nan, negative, asymmetric, fix]


class LaserFaults(Faults):
    """Also those of a robot with a laser and odometry."""

    topics = "scan", "odom"

    def __init__(self, trips: Trips) -> None:
        super().__init__(trips)
        scans = Relay(trips.rig, LaserScan, "scan").spoil
        odometry = Relay(trips.rig, Odometry, "odom").spoil
        self.others |= {
            "late, shuffled, duplicate scans": lambda: scans(_jumbler(), 2.0),
            "late, shuffled, duplicate odometry": lambda: odometry(_jumbler(), 2.0),
            "NaN, no beams, zero stamp": partial(scans, self._corrupt, 2.0),
            "NaN in odometry": partial(odometry, lambda sent: [_moved(sent, math.nan), sent], 2.0),
            "outlier in odometry": partial(odometry, lambda sent: [_moved(sent, 3.0)], 0.1),
            "odometry of base_footprint": partial(odometry, _of_the_footprint, 2.0),
            "silent odometry": partial(odometry, lambda _: [], 2.0),
            "silent laser": partial(scans, lambda _: [], 2.0),
            "blinded laser": partial(scans, lambda scan: [_with_ranges(scan, math.nan)], 2.0),
        }

    def _new_yaw(self) -> float:
        return self._trips.rng.uniform(-math.pi, math.pi)

    def _corrupt(self, scan: LaserScan) -> list[LaserScan]:
        rng, ranges = self._trips.rng, np.array(scan.ranges)
        ranges[rng.random(len(ranges)) < 0.3] = math.nan
        if rng.random() < 0.2:
            scan.header.stamp = conversions.to_stamp(0.0)
        return [LaserScan(header=scan.header), _with_ranges(scan, ranges)]


def _jumbler() -> Tamper:
    """Every other message comes after the next, twice, and with the first of all."""
    held: list[Any] = []

    def jumble(message: Any) -> list[Any]:
        held.append(message)
        return [] if len(held) % 2 else [message, held[-2], held[-2], held[0]]

    return jumble


def _moved(message: Fix | Odometry, metres: float) -> Fix | Odometry:
    moved = copy.deepcopy(message)
    moved.pose.pose.position.x += metres
    return moved


def _with_foreign(fix: Fix) -> list[Fix]:
    foreign = _moved(fix, 0.3)
    foreign.header.frame_id = "moon"
    return [foreign, fix]


def _of_the_footprint(odometry: Odometry) -> list[Odometry]:
    odometry.child_frame_id = "base_footprint"
    return [odometry]


def _with_ranges(scan: LaserScan, ranges: Array | float) -> LaserScan:
    scan.ranges = array("f", np.broadcast_to(ranges, len(scan.ranges)))
    return scan
