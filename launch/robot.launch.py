"""Navigation for a real robot, which stands still until it gets a goal on `goal_pose`."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument as Argument
from launch.actions import GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration as Value
from launch_ros.actions import Node, SetParameter

from rrrt_ros.ros import rviz
from rrrt_ros.ros.bringup import node_parameters

HERE = Path(__file__).parent
PARAMS = str(HERE.parent / "config" / "params.yaml")


def generate_launch_description() -> LaunchDescription:
    """The arguments, the nodes once their values are known, and RViz."""
    sim_time = SetParameter("use_sim_time", Value("use_sim_time"))
    view = IncludeLaunchDescription(str(HERE / "rviz.launch.py"))
    return LaunchDescription(
        [
            Argument("scenario", description="a file or a shipped name"),
            Argument("seed", default_value="0", description="seed of the random numbers"),
            Argument("namespace", default_value="", description="the robot's namespace"),
            Argument("params_file", default_value=PARAMS, description="the nodes' parameters"),
            Argument("rviz", default_value=str(rviz.can_open()), description="open RViz"),
            Argument("use_sim_time", default_value="false", description="follow /clock"),
            Argument("estimator", default_value="true", description="false: use an outside one"),
            OpaqueFunction(function=nodes),
            GroupAction([sim_time, view], condition=IfCondition(Value("rviz"))),
        ]
    )


def nodes(context: LaunchContext) -> list[Action]:
    """Every node but the simulator. A bad argument ends the launch before any has started."""
    names = ["planner", "monitor", "controller"]
    if IfCondition(Value("estimator")).evaluate(context):
        names.append("estimator")
    sim_time = {"use_sim_time": IfCondition(Value("use_sim_time")).evaluate(context)}
    parameters = [*node_parameters(context.launch_configurations), sim_time]
    common = {"namespace": Value("namespace"), "parameters": parameters, "output": "screen"}
    return [Node(package="rrrt_ros", executable=name, **common) for name in names]
