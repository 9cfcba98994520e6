"""The actions that move the robot. They share one `TaskRunner`, so each preempts the others."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav2_msgs import msg as nav2_messages
from nav2_msgs.action import FollowWaypoints, NavigateThroughPoses, NavigateToPose
from rclpy.action.server import ServerGoalHandle

from rrrt_ros.errors import InputError
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.tasks.failure import Code, Failure
from rrrt_ros.navigation.tasks.runner import TaskRunner
from rrrt_ros.navigation.tasks.task import Task, Trip
from rrrt_ros.ros.io.goals import GoalReader
from rrrt_ros.ros.io.nav2.action import Action, to_duration
from rrrt_ros.ros.io.robot_node import RobotNode

_MOST_POSES = 2**15 - 1  # that the feedback can count


class DriveAction(Action):
    """Turns each goal into a task, and the task's course into feedback and a result."""

    def __init__(
        self, node: RobotNode, missions: MissionPlanner, goals: GoalReader, runner: TaskRunner
    ) -> None:
        super().__init__(node)
        self._missions, self._goals, self._runner = missions, goals, runner
        self._open: list[tuple[ServerGoalHandle, Task]] = []

    def report(self, pose: PoseWithCovarianceStamped | None = None) -> None:
        """Send the result of each task that is over, and with the robot's `pose`, feedback."""
        for handle, task in self._open:
            if task.ending is not None:
                self._end(handle, task.ending, task.failure, **self._result(handle.request, task))
            elif pose is not None:
                current = PoseStamped(header=pose.header, pose=pose.pose.pose)
                handle.publish_feedback(self._feedback(task, current))
        self._open = [(handle, task) for handle, task in self._open if task.ending is None]

    def _accepts(self) -> bool:
        if not self._runner.active:
            self._node.get_logger().warning(f"{self.name}: rejected, since navigation is paused")
        return self._runner.active

    def _begin(self, handle: ServerGoalHandle) -> None:
        if tree := getattr(handle.request, "behavior_tree", ""):
            self._node.get_logger().warning(f"{self.name}: the behaviour tree {tree} is ignored")
        task = self._task(handle.request)
        self._open.append((handle, task))
        self._runner.start(task, self._node.now())
        self.report()

    def _cancel(self, handle: ServerGoalHandle) -> None:
        self._runner.cancel(next(task for other, task in self._open if other is handle))
        self.report()

    @abstractmethod
    def _task(self, request: Any) -> Task:
        """What the request asks for."""

    def _trip(self, poses: Sequence[PoseStamped]) -> Trip | Failure:
        """To the last of the poses, through the others."""
        if not 0 < len(poses) <= _MOST_POSES:
            return Failure(Code.UNKNOWN, f"give 1 to {_MOST_POSES} poses, not {len(poses)}")
        try:
            through = [self._goals.position(pose) for pose in poses[:-1]]
            return Trip(self._goals.goal(poses[-1]), np.reshape(through, (-1, 2)))
        except InputError as error:
            return Failure.of(error)

    def _feedback(self, task: Task, pose: PoseStamped) -> Any:
        progress = self._missions.progress
        return self.kind.Feedback(
            current_pose=pose,
            navigation_time=to_duration(task.elapsed),
            estimated_time_remaining=to_duration(progress.seconds),
            distance_remaining=float(progress.distance),
        )

    def _result(self, request: Any, task: Task) -> dict[str, Any]:
        """The result's fields, besides the failure."""
        return {}


class ToPose(DriveAction):
    """`navigate_to_pose`."""

    name, kind = "navigate_to_pose", NavigateToPose

    def _task(self, request: NavigateToPose.Goal) -> Task:
        return Task([self._trip([request.pose])])


class ThroughPoses(DriveAction):
    """`navigate_through_poses`: one trip, which stops only at the last pose."""

    name, kind = "navigate_through_poses", NavigateThroughPoses

    def _task(self, request: NavigateThroughPoses.Goal) -> Task:
        poses = getattr(request.poses, "goals", request.poses)  # Kilted wraps the list
        return Task([self._trip(poses)])

    def _feedback(self, task: Task, pose: PoseStamped) -> NavigateThroughPoses.Feedback:
        feedback = super()._feedback(task, pose)
        feedback.number_of_poses_remaining = self._missions.progress.poses_left
        return feedback


class FollowingWaypoints(DriveAction):
    """`follow_waypoints`: a trip to each pose. Humble's has no loops and no first index."""

    name, kind = "follow_waypoints", FollowWaypoints

    def _task(self, request: FollowWaypoints.Goal) -> Task:
        return Task(
            [self._trip([pose]) for pose in request.poses],
            first=getattr(request, "goal_index", 0),
            loops=getattr(request, "number_of_loops", 0),
            may_miss=not self._runner.settings.stop_on_failure,
        )

    def _feedback(self, task: Task, pose: PoseStamped) -> FollowWaypoints.Feedback:
        return FollowWaypoints.Feedback(current_waypoint=task.index)

    def _result(self, request: FollowWaypoints.Goal, task: Task) -> dict[str, Any]:
        for index, failure in dict(task.missed).items():
            self._node.get_logger().warning(f"{self.name}: missed {index}: {failure.reason}")
        return {"missed_waypoints": [_missed(i, request.poses[i], why) for i, why in task.missed]}


def _missed(index: int, pose: PoseStamped, failure: Failure) -> Any:
    """An entry of `missed_waypoints`, as Kilted, Jazzy or Humble has it."""
    if kind := getattr(nav2_messages, "WaypointStatus", None):
        return kind(
            waypoint_status=kind.FAILED,
            waypoint_index=index,
            waypoint_pose=pose,
            error_code=int(failure.code),
            error_msg=failure.reason,
        )
    if kind := getattr(nav2_messages, "MissedWaypoint", None):
        return kind(index=index, goal=pose, error_code=int(failure.code))
    return index
