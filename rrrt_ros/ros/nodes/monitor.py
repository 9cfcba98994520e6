"""The monitor node: compares the estimate with the plan, calls `replan`, and publishes `status`."""

from __future__ import annotations

import math
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.task import Future
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import AppliedInput, Estimate
from rrrt_ros.navigation.messages import Guidance, Heartbeat, Mission, Sight, State
from rrrt_ros.navigation.navigator import DEFAULT_PATIENCE
from rrrt_ros.navigation.readiness import POSE, Readiness, awaits_map, why_not_located
from rrrt_ros.navigation.supervisor import Supervisor
from rrrt_ros.perception.surroundings import Surroundings
from rrrt_ros.ros.io import internal_topics, sensors
from rrrt_ros.ros.io.external_estimate import ODOMETRY, EstimateSource
from rrrt_ros.ros.io.inputs import subscribe_to_findings
from rrrt_ros.ros.io.laser import scan_topic
from rrrt_ros.ros.io.map_topic import MapTopic
from rrrt_ros.ros.io.robot_node import RobotNode, spin
from rrrt_ros.ros.io.scan_source import ScanSource
from rrrt_ros.ros.io.watchdog import Watchdog
from rrrt_ros.ros.viz import markers
from rrrt_ros.ros.viz.marker_publisher import MarkerPublisher
from rrrt_ros.scenario import Scenario

_CALL_TIMEOUT = 10.0  # s of wall time after which a reply is taken to be lost
_MOST_BEHIND = 3  # steps: with a laser, a backlog of estimates would take too long to work off
_MOST_LATENCIES = 1000


class MonitorNode(RobotNode):
    """Answers each estimate with `guidance` for the controller. One `replan` call is in flight."""

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        super().__init__("monitor", scenario, **options)
        timeout = self.number("node_timeout", DEFAULT_PATIENCE, above=0)
        names = sensors.topics(self.scenario)
        names += [scan_topic(self.scenario.laser)] if self.scenario.laser else []
        self._supervisor = Supervisor(self.scenario, timeout, names, self.diagnostics.report)
        self._watchdog, self._readiness = Watchdog(self, timeout), Readiness()
        self.status = ""
        self.replans = 0
        self.replan_positions: deque[Array] = deque(maxlen=markers.MAX_TRAIL_POINTS)
        self._trail: deque[Array] = deque(maxlen=markers.MAX_TRAIL_POINTS)
        self._belief: Belief | None = self.scenario.start
        self._latencies: deque[float] = deque(maxlen=_MOST_LATENCIES)
        self._call: Future | None = None
        self._called = -math.inf  # wall time
        self._status = self.create_publisher(String, "status", internal_topics.LATCHED)
        self._markers = MarkerPublisher(self, self._draw)
        self._publish_guidance = internal_topics.advertise(self, Guidance)
        self._replan = self.create_client(Trigger, "replan")
        internal_topics.subscribe(self, Mission, self._on_mission)
        on_heartbeat = self._supervisor.on_heartbeat
        internal_topics.subscribe(self, Heartbeat, lambda _: on_heartbeat("planner"))
        internal_topics.subscribe(self, AppliedInput, self._on_input)
        self._source = EstimateSource(self, self._on_estimate)
        subscribe_to_findings(self, self._on_findings)
        self.inputs.expect(ODOMETRY, Odometry, steady=True)
        self.inputs.checks[POSE] = self._why_not_located
        self._publish_sight: Callable[[Sight], None] = lambda _sight: None
        if self._supervisor.scans is not None:
            self._publish_sight = internal_topics.advertise(self, Sight)
            ScanSource(self, self._supervisor.scans, self._on_scans)
            self.inputs.expect(names[-1], LaserScan, steady=True)
        supervisor = self._supervisor
        MapTopic(self, supervisor.set_map, latch=False, estimate=lambda: supervisor.estimate)
        if awaits_map(self.scenario):
            self.inputs.expect("map", OccupancyGrid, steady=True, lack="no map: ")
        self._publish_status()

    @property
    def surroundings(self) -> Surroundings | None:
        """What the laser has shown; None without a laser."""
        return self._supervisor.obstacles.surroundings if self._supervisor.obstacles else None

    def watch(self) -> None:
        """Check for a silent estimator and a lost reply, and draw the markers."""
        self._source.watch()
        self._watchdog.watch()
        self._supervisor.check_estimator(self.now())
        overdue = time.monotonic() - self._called > _CALL_TIMEOUT
        if self._call is not None and (overdue or self._supervisor.is_silent("planner")):
            self._replan.remove_pending_request(self._call)
            self._end_call()
        self._publish_status()
        if self._call is None:
            self._markers.refresh()

    def destroy_node(self) -> None:
        """Stop the base, and end."""
        self._watchdog.close()
        super().destroy_node()

    def _draw(self) -> list[Marker]:
        if self._belief is None:
            return []
        crosses = self.replan_positions
        drawn = markers.estimate_markers(self.scenario, self._belief, self._trail, crosses)
        if (seen := self.surroundings) is not None:
            drawn += markers.laser_markers(self.scenario, seen.layer.newest, seen.layer.points)
        return drawn

    def _on_estimate(self, estimate: Estimate) -> None:
        self.inputs.forget(ODOMETRY)
        behind = self.grid.step_at(self.now()) - estimate.step if self.scenario.laser else 0
        if behind > _MOST_BEHIND or not self._supervisor.accepts(estimate):
            return
        self._trail.append(self.scenario.system.positions(estimate.belief.mean))
        self._belief = estimate.belief
        self._markers.invalidate()
        self._act(self._supervisor.on_estimate(estimate))

    def _on_scans(self) -> None:
        """A scan is answered at once, if it stops the robot or calls for a new plan."""
        navigator = self._supervisor.navigator
        tracked, reason = navigator.tracking, self._supervisor.on_scans()
        if reason or navigator.tracking is not tracked:
            self._act(reason)

    def _act(self, reason: str) -> None:
        """Publish the decision, and call `replan` if there is a `reason` to."""
        self._supervisor.waiting |= bool(reason) and self._replan.service_is_ready()
        if sight := self._supervisor.sight:
            self._publish_sight(sight)
        self._publish()  # before the call, so that the planner has it when that comes
        if self._supervisor.waiting and self._call is None:
            self._called = time.monotonic()
            self._call = self._replan.call_async(Trigger.Request())
            self._call.add_done_callback(self._on_reply)
            if self._supervisor.navigator.state is not State.FAILED:  # a retry is not counted
                self.replans += 1
                self.replan_positions.append(self._trail[-1])
                self.diagnostics.values |= {"replans": self.replans, "last replan because": reason}

    def _on_mission(self, mission: Mission) -> None:
        self._supervisor.navigator.receive(mission)
        if mission.plan is not None:
            self.inputs.forget("map")  # its owner drives without one
        if self._call is None:  # else the reply is next, and is not kept waiting
            self._publish()

    def _on_input(self, _: AppliedInput) -> None:
        self._supervisor.on_heartbeat("controller")
        self._watchdog.feed()

    def _on_findings(self, node: str, findings: dict[str, str]) -> None:
        self._readiness.report(node, findings, time.monotonic())

    def _why_not_located(self) -> str:
        estimate = None if self._supervisor.was_located else self._supervisor.estimate
        return why_not_located(estimate) if estimate and self.inputs.overdue else ""

    def _on_reply(self, call: Future) -> None:
        if call is self._call:
            self._latencies.append(time.monotonic() - self._called)
            self._end_call()
            median, tail = 1e3 * np.percentile(self._latencies, [50, 95])
            self.diagnostics.values["replan latency, median (ms)"] = f"{median:.1f}"
            self.diagnostics.values["replan latency, 95th percentile (ms)"] = f"{tail:.1f}"

    def _end_call(self) -> None:
        self._call, self._supervisor.waiting = None, False
        self._publish()

    def _publish(self) -> None:
        if guidance := self._supervisor.guidance:
            self._publish_guidance(guidance)
        self._publish_status()

    def _publish_status(self) -> None:
        status = self._readiness.explain(self._supervisor.status, time.monotonic())
        if status != self.status:
            self.status = self.diagnostics.values["status"] = status
            self.get_logger().info(status)
            self._status.publish(String(data=self.status))


def main() -> int:
    """Run the monitor."""
    return spin(MonitorNode)


if __name__ == "__main__":
    sys.exit(main())
