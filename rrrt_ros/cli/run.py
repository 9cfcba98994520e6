"""`rrrt run`: the nodes for a real robot, without `ros2 launch`."""

from __future__ import annotations

import argparse
import re

from rrrt_ros.cli import arguments
from rrrt_ros.ros.process.executables import Interruption, require_ros
from rrrt_ros.scenario import load_scenario

_NAMESPACE = re.compile(r"/?([a-z_]\w*(/[a-z_]\w*)*)?", re.ASCII | re.IGNORECASE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    arguments.add_scenario(parser)
    add = parser.add_argument
    add("--namespace", type=_namespace, default="", metavar="N", help="the robot's namespace")
    add("--use-sim-time", action="store_true", help="follow /clock")
    add(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to every node, such as -r cmd_vel:=base/cmd_vel or --params-file FILE",
    )


def run(args: argparse.Namespace) -> int:
    """Run the nodes until Ctrl-C."""
    scenario = load_scenario(args.scenario)
    require_ros("run")
    Interruption.catch()
    from rrrt_ros.ros.process.robot_processes import run_robot

    goal_topic = f"{args.namespace}/goal_pose"
    print(f"{scenario.name}: send a goal on {goal_topic}; Ctrl-C stops the robot", flush=True)
    run_robot(scenario, args.namespace, args.use_sim_time, args.ros_args)
    return 0


def _namespace(text: str) -> str:
    """An absolute namespace, or "" for the root."""
    if not (match := _NAMESPACE.fullmatch(text)):
        raise argparse.ArgumentTypeError(f"must be a ROS name such as robot_1, not {text!r}")
    return f"/{match[1]}" if match[1] else ""
