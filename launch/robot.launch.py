"""Navigation for a real robot, which stands still until it gets a goal."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument as Argument
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration as Value
from launch_ros.actions import Node

from rrrt_ros.ros.process.bringup import TOPIC_ARGUMENTS, node_options
from rrrt_ros.ros.viz import rviz

HERE = Path(__file__).parent
PARAMS = str(HERE.parent / "config" / "params.yaml")


def generate_launch_description() -> LaunchDescription:
    """The arguments, and the nodes once their values are known."""
    return LaunchDescription(
        [
            Argument("scenario", description="a file or a shipped name"),
            Argument("map", default_value="", description="a Nav2 map, in place of the scenario's"),
            Argument("nav2", default_value="false", description="serve Nav2's actions"),
            Argument("seed", default_value="0", description="seed of the random numbers"),
            Argument("namespace", default_value="", description="the robot's namespace"),
            Argument("params_file", default_value=PARAMS, description="the nodes' parameters"),
            Argument("rviz", default_value=str(rviz.can_open()), description="open RViz"),
            Argument("use_sim_time", default_value="false", description="follow /clock"),
            Argument("estimator", default_value="true", description="false: use an outside one"),
            *(Argument(k, default_value="", description=v) for k, v in TOPIC_ARGUMENTS.items()),
            OpaqueFunction(function=nodes),
        ]
    )


def nodes(context: LaunchContext) -> list[Action]:
    """RViz and every node but the simulator. Whatever can fail does so before a node starts."""
    names = ["planner", "monitor", "controller"]
    if IfCondition(Value("estimator")).evaluate(context):
        names.append("estimator")
    options = node_options(context.launch_configurations)
    view = str(HERE / "rviz.launch.py")
    return [
        IncludeLaunchDescription(view, condition=IfCondition(Value("rviz"))),
        *(Node(executable=name, name=name, **options) for name in names),
    ]
