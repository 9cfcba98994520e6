"""What a robot lacks to drive, gathered from all nodes into the one line of its status."""

from __future__ import annotations

from collections.abc import Mapping

from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.frames import same_frame
from rrrt_ros.scenario import Scenario

START_UP = 2.5  # s for which the nodes and the robot's drivers may be looking for each other

BASE, CLOCK, POSE = "base", "clock", "pose"
"""The subjects without which the robot certainly stands. Any other is a topic's name."""

_VALID_FOR = 3.0  # s after a node last reported


class Readiness:
    """Each node reports its findings, a reason for each subject. Times are wall-clock seconds."""

    def __init__(self) -> None:
        self._reports: dict[str, tuple[float, Mapping[str, str]]] = {}

    def report(self, node: str, findings: Mapping[str, str], now: float) -> None:
        """Replace what `node` has reported before. It lapses unless it is repeated."""
        self._reports[node] = now + _VALID_FOR, findings

    def explain(self, status: str, now: float) -> str:
        """`status`, or a failure that names all that is missing.

        A robot that has a goal may do without some of its inputs, so they are named only once
        it has failed.
        """
        findings: dict[str, str] = {}
        for _, (until, reported) in sorted(self._reports.items()):
            findings = {**reported, **findings} if now < until else findings
        reasons = "; ".join(why for _, why in sorted(findings.items()) if why not in status)
        if not reasons or status == "reached":
            return status
        if status.startswith("failed"):
            return f"{status}; {reasons}"
        stands = status == "idle" or findings.keys() & {BASE, CLOCK, POSE}
        return f"failed: {reasons}" if stands else status


def awaits_map(scenario: Scenario) -> bool:
    """Whether the scenario leaves its world to a map server.

    An empty world is meant as such in the odometry's frame, and by a scenario that says where in
    it the robot starts, unless a laser is to locate it there.
    """
    world = scenario.world
    is_empty = world.map is None and world.bounds is None and not world.obstacles
    in_odometry = same_frame(scenario.frame_id, scenario.ros.odom_frame)
    return is_empty and not in_odometry and (scenario.start is None or scenario.may_match_scans)


def why_not_located(estimate: Estimate) -> str:
    """What a robot that has never been located waits for."""
    cause = estimate.trouble or "no sensor has given a position yet"
    return f"no initial pose ({cause}): publish one on initialpose, as RViz's 2D Pose Estimate does"
