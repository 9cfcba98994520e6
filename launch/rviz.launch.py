"""RViz, looking at one robot and the whole of its scenario."""

from pathlib import Path
from tempfile import TemporaryDirectory

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument as Argument
from launch.actions import OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration as Value
from launch_ros.actions import Node

from rrrt_ros.ros.process.bringup import TOPIC_ARGUMENTS, launched_scenario, node_remappings
from rrrt_ros.ros.viz.rviz import fitted_config

TEMPLATE = Path(__file__).parents[1] / "config" / "rrrt.rviz"


def generate_launch_description() -> LaunchDescription:
    """The arguments, and RViz once their values are known."""
    return LaunchDescription(
        [
            Argument("scenario", default_value="corridors", description="a file or a shipped name"),
            Argument("map", default_value="", description="a Nav2 map, in place of the scenario's"),
            Argument("namespace", default_value="", description="the robot's namespace"),
            Argument("use_sim_time", default_value="false", description="follow /clock"),
            Argument("tf_topic", default_value="", description=TOPIC_ARGUMENTS["tf_topic"]),
            OpaqueFunction(function=rviz),
        ]
    )


def rviz(context: LaunchContext) -> list[Action]:
    """RViz, and a transform without which its fixed frame would not exist where no tf is sent."""
    scenario = launched_scenario(context.launch_configurations)
    remappings = node_remappings(context.launch_configurations, scenario)
    map_topic = Value("map_topic", default="").perform(context) or scenario.ros.map_topic
    remappings.append(("map", map_topic))
    namespace = Value("namespace").perform(context)
    folder = TemporaryDirectory(prefix="rrrt_rviz_")
    config = Path(folder.name, TEMPLATE.name)
    config.write_text(fitted_config(TEMPLATE, scenario), encoding="utf-8")
    link = ["--frame-id", scenario.frame_id, "--child-frame-id", f"{namespace}/rrrt".lstrip("/")]
    parameters = [{"use_sim_time": Value("use_sim_time")}]
    common = {"namespace": namespace, "parameters": parameters, "remappings": remappings}
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        Node(package="rviz2", executable="rviz2", arguments=["-d", str(config)], **common),
        Node(package="tf2_ros", executable="static_transform_publisher", arguments=link, **common),
    ]
