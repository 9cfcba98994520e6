"""A node that records what the five others in its process do, and can give them a goal."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from rrrt_ros.arrays import Array
from rrrt_ros.navigation.messages import Guidance, Mission, State
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.nodes.monitor import MonitorNode
from rrrt_ros.ros.nodes.planner import PlannerNode
from rrrt_ros.ros.nodes.simulator import SimulatorNode
from rrrt_ros.simulation.recording import Moment

_NOTHING = Mission(0, State.IDLE), np.empty((0, 2, 2))


class Recorder(Node):
    """Calls `on_moment` whenever the monitor speaks, which may be more than once in a step."""

    def __init__(
        self,
        planner: PlannerNode,
        monitor: MonitorNode,
        simulator: SimulatorNode,
        on_moment: Callable[[Moment], None],
        **options: Any,
    ) -> None:
        super().__init__("_recorder", **options)
        self._planner, self._monitor, self._simulator = planner, monitor, simulator
        self._on_moment = on_moment
        self._missions: deque[tuple[Mission, Array]] = deque(maxlen=4)  # each with its tree
        self._shown: tuple[Mission, Array] = _NOTHING
        self._first_step: int | None = None
        self._goal_pose = self.create_publisher(PoseStamped, "goal_pose", 1)
        internal_topics.subscribe(self, Mission, self._on_mission)
        internal_topics.subscribe(self, Guidance, self._on_guidance)

    def send_goal(self, position: Array, yaw: float = 0.0) -> None:
        """Publish a goal at the (2,) `position` in m, facing `yaw` in rad, as RViz's tool does."""
        header = conversions.header(self._planner.now(), self._planner.scenario.frame_id)
        goal = PoseStamped(header=header)
        conversions.set_pose(goal.pose, position, yaw)
        self._goal_pose.publish(goal)

    def _on_mission(self, mission: Mission) -> None:
        if mission.plan is not None:
            self._missions.append((mission, self._planner.tree_edges))
        elif mission.state not in (State.REPLANNING, State.REACHED):
            self._shown = _NOTHING

    def _on_guidance(self, guidance: Guidance) -> None:
        system, estimate = self._planner.scenario.system, guidance.estimate
        tracked = (entry for entry in self._missions if entry[0].number == guidance.tracking)
        mission, tree_edges = self._shown = next(tracked, self._shown)
        if self._first_step is None:
            self._first_step = estimate.step
        seen = self._monitor.surroundings
        self._on_moment(
            Moment(
                time=(estimate.step - self._first_step) * system.dt,
                status=self._monitor.status,
                truth=self._simulator.position,
                estimate=system.positions(estimate.belief.mean),
                covariance=system.position_covariance(estimate.belief.covariance),
                goal=guidance.goal,
                plan=mission.plan,
                plan_step=round(mission.clock(estimate.step, guidance.slip)),
                tree_edges=tree_edges,
                replans=self._monitor.replans,
                collisions=self._simulator.collisions,
                yaw=self._simulator.yaw,
                scan=seen.layer.newest if seen else None,
                layer=seen.layer.points if seen else None,
                people=self._simulator.plant.robot.people,
            )
        )
