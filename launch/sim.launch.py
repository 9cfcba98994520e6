"""A simulated robot that drives to its scenario's goal, and then to any on `goal_pose`."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument as Argument
from launch.actions import GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.substitutions import LaunchConfiguration as Value
from launch_ros.actions import Node, SetRemap

from rrrt_ros.ros.process.bringup import node_options
from rrrt_ros.ros.viz import rviz

HERE = Path(__file__).parent
PARAMS = str(HERE.parent / "config" / "params.yaml")


def generate_launch_description() -> LaunchDescription:
    """The nodes of a real robot, and the simulator, whose clock they follow."""
    robot = IncludeLaunchDescription(
        str(HERE / "robot.launch.py"),
        launch_arguments=[("scenario", Value("scenario")), ("use_sim_time", "true")],
    )
    own_clock = SetRemap("/clock", "clock")  # in the namespace, so that two robots share none
    return LaunchDescription(
        [
            Argument("scenario", default_value="corridors", description="a file or a shipped name"),
            Argument("map", default_value="", description="a Nav2 map, in place of the scenario's"),
            Argument("nav2", default_value="false", description="serve Nav2's actions"),
            Argument("seed", default_value="0", description="seed of the random numbers"),
            Argument("namespace", default_value="", description="the robot's namespace"),
            Argument("params_file", default_value=PARAMS, description="the nodes' parameters"),
            Argument("rviz", default_value=str(rviz.can_open()), description="open RViz"),
            GroupAction([own_clock, robot, OpaqueFunction(function=simulator)]),
        ]
    )


def simulator(context: LaunchContext) -> list[Action]:
    """The simulator, with the same parameters and remappings as the other nodes."""
    options = node_options({**context.launch_configurations, "use_sim_time": "true"})
    return [Node(executable="simulator", name="simulator", **options)]
