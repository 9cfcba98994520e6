"""Everything that Nav2's clients look for, on the planner's node."""

from __future__ import annotations

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import String

from rrrt_ros.faults import Fault, Refused
from rrrt_ros.navigation.jobs import Solver
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.tasks.runner import TaskRunner
from rrrt_ros.risk.goal import Goal
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.goals import GoalReader
from rrrt_ros.ros.io.nav2.drive_actions import FollowingWaypoints, ThroughPoses, ToPose
from rrrt_ros.ros.io.nav2.lifecycle import NavigationLifecycle
from rrrt_ros.ros.io.nav2.localiser import AmclStandIn
from rrrt_ros.ros.io.nav2.path_action import ComputingPaths
from rrrt_ros.ros.io.robot_node import RobotNode

_PERIOD = 0.1  # s between two updates of the task, and so between two feedbacks
_LAST_SPINS = 100  # of the executor. rclpy sends a result some spins after its goal has ended
_LAST_WAIT = 0.003  # s in each of them, so that DDS can deliver it


class Nav2Interface:
    """The four actions, the lifecycle services and the stand-in for AMCL."""

    def __init__(
        self,
        node: RobotNode,
        missions: MissionPlanner,
        goals: GoalReader,
        runner: TaskRunner,
        solver: Solver,
    ) -> None:
        self._node, self._missions, self._runner = node, missions, runner
        kinds = ToPose, ThroughPoses, FollowingWaypoints
        self._drives = [kind(node, missions, goals, runner) for kind in kinds]
        self._paths = ComputingPaths(node, missions, goals, solver)
        self._lifecycle = NavigationLifecycle(node, runner)
        self._amcl = AmclStandIn(node)
        node.create_subscription(String, "status", self._on_status, internal_topics.LATCHED)
        node.create_timer(_PERIOD, self._update)

    def give_way(self, goal: Goal | None) -> None:
        """Abort the action that drives the robot, for a goal on `goal_pose` or for `cancel`.

        Raises:
            Refused: There is a goal, and navigation is paused.
        """
        if goal is not None and not self._runner.active:
            raise Refused(Fault.INVALID, "navigation is paused: resume it, as in RViz's Nav2 panel")
        self._runner.preempt("a goal on goal_pose" if goal else "a call of cancel")
        self._report()

    def close(self) -> None:
        """Abort all actions, so that no client waits for ever. The node must still be whole."""
        self._runner.deactivate("the planner's shutdown")
        self._report()
        self._paths.close()
        executor, actions = self._node.executor, [*self._drives, self._paths]
        if executor and self._node.context.ok() and any(action.is_busy for action in actions):
            for _ in range(_LAST_SPINS):
                executor.spin_once(timeout_sec=_LAST_WAIT)
        for action in actions:
            action.destroy()

    def _on_status(self, status: String) -> None:
        failed = status.data.startswith("failed: ")
        self._runner.fault = status.data.removeprefix("failed: ") if failed else ""

    def _update(self) -> None:
        self._runner.update(self._node.now())
        pose = self._pose()
        self._lifecycle.located = pose is not None
        if pose is not None:
            self._amcl.publish(pose)
        self._report(pose)

    def _report(self, pose: PoseWithCovarianceStamped | None = None) -> None:
        for action in self._drives:
            action.report(pose)

    def _pose(self) -> PoseWithCovarianceStamped | None:
        """The base's pose; None while it is not known."""
        estimate = self._missions.estimate
        if estimate is None or not estimate.located:
            return None
        odometry = conversions.to_odometry(self._node.scenario, estimate, "")
        return PoseWithCovarianceStamped(header=odometry.header, pose=odometry.pose)
