"""The action `compute_path_to_pose`, which answers without moving the robot."""

from __future__ import annotations

import time
from collections import deque

from nav2_msgs.action import ComputePathToPose
from rclpy.action.server import ServerGoalHandle

from rrrt_ros.errors import InputError, PlanningError
from rrrt_ros.navigation.jobs import Outcome, QueryJob, Solver
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.tasks.failure import Code, Failure, off_the_map
from rrrt_ros.navigation.tasks.task import Ending
from rrrt_ros.ros.io.goals import GoalReader
from rrrt_ros.ros.io.nav2.action import Action, to_duration
from rrrt_ros.ros.io.paths import PathWriter
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.ros.io.worker import Worker

_MOST_WAITING = 8  # goals, besides the one that is being searched for


class ComputingPaths(Action):
    """Serves one goal after another, on a worker of its own so that no replan waits for them."""

    name, kind = "compute_path_to_pose", ComputePathToPose

    def __init__(
        self, node: RobotNode, missions: MissionPlanner, goals: GoalReader, solver: Solver
    ) -> None:
        super().__init__(node)
        self._missions, self._goals = missions, goals
        self._worker = Worker(node, solver, self._on_outcome)
        self._waiting: deque[tuple[ServerGoalHandle, QueryJob]] = deque()
        self._served: ServerGoalHandle | None = None  # None also if it has been cancelled
        self._began = 0.0  # wall time
        self._closed = False

    def close(self) -> None:
        """Abort all goals, and end the worker."""
        self._closed = True
        for handle in [*(handle for handle, _ in self._waiting), self._served]:
            if handle is not None:
                self._drop(handle, Ending.ABORTED, Failure(Code.UNKNOWN, "the planner shuts down"))
        self._worker.close()

    def _accepts(self) -> bool:
        return not self._closed

    def _begin(self, handle: ServerGoalHandle) -> None:
        query = self._query(handle.request)
        if isinstance(query, Failure):
            self._end(handle, Ending.ABORTED, query)
            return
        if len(self._waiting) == _MOST_WAITING:
            failure = Failure(Code.NONE, "preempted by newer actions")
            self._drop(self._waiting[0][0], Ending.ABORTED, failure)
        self._waiting.append((handle, query))
        self._serve_next()

    def _cancel(self, handle: ServerGoalHandle) -> None:
        self._drop(handle, Ending.CANCELED, None)

    def _drop(self, handle: ServerGoalHandle, ending: Ending, failure: Failure | None) -> None:
        if handle is self._served:
            self._served = None
            self._worker.abort()
        self._waiting = deque(entry for entry in self._waiting if entry[0] is not handle)
        self._end(handle, ending, failure)

    def _query(self, request: ComputePathToPose.Goal) -> QueryJob | Failure:
        world = self._missions.world
        try:
            goal = self._goals.goal(request.goal)
            start = self._goals.start(request.start if request.use_start else None)
        except InputError as error:
            return Failure.of(error)
        position = self._node.scenario.system.positions(start.mean)
        return off_the_map(world, goal.position[None], position) or QueryJob(world, goal, start)

    def _serve_next(self) -> None:
        if self._waiting and self._worker.is_free:
            self._served, query = self._waiting.popleft()
            self._began = time.monotonic()
            self._worker.start(query)

    def _on_outcome(self, outcome: Outcome) -> None:
        handle, self._served = self._served, None
        if handle is not None:
            # The server keeps each result, so its poses cannot be filled again for the next.
            path = PathWriter(self._node.scenario).write(outcome.plan, self._node.now())
            took = to_duration(time.monotonic() - self._began)
            error = outcome.error or PlanningError(outcome.reason)
            failure = None if outcome.plan else Failure.of(error)
            ending = Ending.ABORTED if failure else Ending.SUCCEEDED
            self._end(handle, ending, failure, path=path, planning_time=took)
        self._serve_next()
