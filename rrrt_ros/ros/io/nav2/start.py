"""The parameters of the Nav2 interface, which is loaded only if it is asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rrrt_ros.navigation.jobs import Solver
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.tasks.runner import Pursue, TaskRunner, TaskSettings
from rrrt_ros.ros.io.goals import GoalReader
from rrrt_ros.ros.io.robot_node import RobotNode
from rrrt_ros.ros.process.executables import require_nav2

if TYPE_CHECKING:
    from rrrt_ros.ros.io.nav2.interface import Nav2Interface


def start_nav2(
    node: RobotNode,
    missions: MissionPlanner,
    goals: GoalReader,
    pursue: Pursue,
    solver: Solver,
) -> Nav2Interface | None:
    """Serve Nav2's actions on the planner's `node`, if its parameter `nav2` is set.

    Raises:
        InputError: A parameter is malformed, or nav2_msgs is missing.
    """
    usual = TaskSettings()
    settings = TaskSettings(
        node.number("abort_after", usual.abort_after, above=0, infinite=True),
        node.number("waypoint_pause", usual.waypoint_pause, at_least=0),
        node.flag("stop_on_failure", usual.stop_on_failure),
    )
    if not node.flag("nav2", False):
        return None
    require_nav2("the parameter nav2")
    from rrrt_ros.ros.io.nav2.interface import Nav2Interface

    runner = TaskRunner(node.scenario, missions, pursue, settings)
    return Nav2Interface(node, missions, goals, runner, solver)
