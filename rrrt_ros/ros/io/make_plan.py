"""The planner's `make_plan` service, which answers without moving the robot."""

from __future__ import annotations

from dataclasses import replace

from nav_msgs.srv import GetPlan
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.qos import QoSProfile
from rclpy.task import Future

from rrrt_ros.arrays import LARGEST
from rrrt_ros.faults import Fault
from rrrt_ros.navigation.jobs import Outcome, QueryJob, Solver
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.ros.io.goals import GoalReader
from rrrt_ros.ros.io.paths import PathWriter
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.ros.io.worker import Worker

SERVICE_QOS = QoSProfile(depth=1000)  # the usual 10 would lose calls in a burst


class PlanQueries:
    """Serves one call after another, on a worker of its own so that no replan waits for them.

    A start that is left blank means the live estimate. A tolerance above the scenario's goal
    radius replaces it. With no plan the path is empty, and the diagnostics give the reason.
    """

    def __init__(
        self, node: RobotNode, solver: Solver, missions: MissionPlanner, goals: GoalReader
    ) -> None:
        self._node, self._missions, self._goals = node, missions, goals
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
        goal = self._goals.goal(request.goal)
        if goal.radius < request.tolerance < LARGEST:
            goal = replace(goal, radius=request.tolerance)
        return QueryJob(self._missions.world, goal, self._goals.start(request.start))
