"""The goals and starts that users send, as the planner takes them."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import PoseStamped

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.chassis import Command
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.risk.goal import Goal
from rrrt_ros.ros.io import conversions
from rrrt_ros.ros.io.frames import Frames
from rrrt_ros.ros.io.robot_node import RobotNode


class GoalReader:
    """Reads poses in any frame, as they lie in the scenario's at their stamps.

    Each method raises Refused if the transform is missing, or the position is not finite.
    """

    def __init__(self, node: RobotNode, missions: MissionPlanner) -> None:
        self._scenario, self._missions = node.scenario, missions
        self._frames = Frames(node)

    def goal(self, message: PoseStamped) -> Goal:
        """The goal with the scenario's tolerances. An all-zero quaternion means any heading."""
        return self._scenario.goal.at(*self._placed(message))

    def position(self, message: PoseStamped) -> Array:
        """The (2,) position of a pose."""
        return self._placed(message)[0]

    def start(self, message: PoseStamped | None) -> Belief:
        """The belief of a robot at rest at a pose. A blank one stands for the live estimate."""
        scenario, estimate = self._scenario, self._missions.estimate
        if message and (message.header.frame_id or conversions.position_of(message.pose).any()):
            position, heading = self._placed(message)
            state = scenario.chassis.state(np.append(position, heading or 0.0), Command())
            state[list(scenario.system.position)] = position  # of the planned point, as in a plan
            return Belief(state, scenario.start_covariance)
        if estimate is not None and (estimate.located or scenario.start is not None):
            return estimate.belief
        if scenario.start is None:
            raise Refused(Fault.UNANSWERABLE, "its start is blank, and the robot is not located")
        return scenario.start

    def _placed(self, message: PoseStamped) -> tuple[Array, float | None]:
        conversions.position_of(message.pose)  # which refuses it if it is not finite
        pose = self._frames.to_scenario(message).pose
        return conversions.position_of(pose), conversions.heading_of(pose)
