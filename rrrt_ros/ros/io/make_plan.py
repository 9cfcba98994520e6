"""The planner's `make_plan` service, which answers without moving the robot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.srv import GetPlan
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.qos import QoSProfile
from rclpy.task import Future

from rrrt_ros.arrays import LARGEST
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.chassis import Command
from rrrt_ros.navigation.jobs import Outcome, QueryJob, Solver
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.risk.goal import Goal
from rrrt_ros.ros.io import conversions
from rrrt_ros.ros.io.paths import PathWriter
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.ros.io.worker import Worker
from rrrt_ros.scenario import Scenario

SERVICE_QOS = QoSProfile(depth=1000)  # the usual 10 would lose calls in a burst


class PlanQueries:
    """Serves one call after another, on a worker of its own so that no replan waits for them.

    A start that is left blank means the live estimate. A tolerance above the scenario's goal
    radius replaces it. With no plan the path is empty, and the diagnostics give the reason.
    """

    def __init__(self, node: RobotNode, solver: Solver, missions: MissionPlanner) -> None:
        self._node, self._missions = node, missions
        self._outcome = Future()
        self._path_writer = PathWriter(node.scenario)
        self._worker = Worker(node, solver, self._on_outcome)
        in_turn = MutuallyExclusiveCallbackGroup()
        node.create_service(
            GetPlan, "make_plan", self._on_call, qos_profile=SERVICE_QOS, callback_group=in_turn
        )

    def close(self) -> None:
        """End the worker."""
        self._worker.close()

    async def _on_call(self, request: GetPlan.Request, reply: GetPlan.Response) -> GetPlan.Response:
        node, plan = self._node, None
        with node.diagnostics.refusals("make_plan"):
            self._worker.start(self._query(request))
            self._outcome = Future()
            outcome = await self._outcome
            plan = outcome.plan
            if plan is None:
                node.diagnostics.report(Fault.UNANSWERABLE, f"make_plan: {outcome.reason}")
        reply.plan = self._path_writer.write(plan, node.now())
        return reply

    def _on_outcome(self, outcome: Outcome) -> None:
        self._outcome.set_result(outcome)

    def _query(self, request: GetPlan.Request) -> QueryJob:
        goal = read_goal(self._node.scenario, request.goal)
        if goal.radius < request.tolerance < LARGEST:
            goal = replace(goal, radius=request.tolerance)
        return QueryJob(self._missions.world, goal, self._start(request.start))

    def _start(self, message: PoseStamped) -> Belief:
        scenario, estimate = self._node.scenario, self._missions.estimate
        conversions.check_frame(message.header.frame_id, scenario.frame_id)
        position = conversions.position_of(message.pose)
        if message.header.frame_id or position.any():
            pose = np.append(position, conversions.heading_of(message.pose) or 0.0)
            state = scenario.chassis.state(pose, Command())
            state[list(scenario.system.position)] = position  # of the planned point, as in a plan
            return Belief(state, scenario.start_covariance)
        if estimate is not None and (estimate.located or scenario.start is not None):
            return estimate.belief
        if scenario.start is None:
            raise Refused(Fault.UNANSWERABLE, "its start is blank, and the robot is not located")
        return scenario.start


def read_goal(scenario: Scenario, message: PoseStamped) -> Goal:
    """The goal at a pose, with the scenario's tolerances. An all-zero quaternion means any heading.

    Raises:
        Refused: If the pose is in another frame, or its position is not finite.
    """
    conversions.check_frame(message.header.frame_id, scenario.frame_id)
    pose = message.pose
    return scenario.goal.at(conversions.position_of(pose), conversions.heading_of(pose))
