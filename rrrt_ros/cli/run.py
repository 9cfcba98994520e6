"""`rrrt run`: the nodes for a real robot, without `ros2 launch`."""

from __future__ import annotations

import argparse

from rrrt_ros.cli import arguments
from rrrt_ros.ros.process.executables import Interruption, require_nav2, require_ros
from rrrt_ros.ros.process.names import is_name
from rrrt_ros.scenario import load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    arguments.add_scenario(parser)
    add = parser.add_argument
    add("--namespace", type=_namespace, default="", metavar="N", help="the robot's namespace")
    add("--use-sim-time", action="store_true", help="follow /clock")
    add("--map", metavar="FILE", help="a Nav2 map, in place of the scenario's")
    add("--nav2", action="store_true", help="serve Nav2's actions, such as navigate_to_pose")
    add(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to every node, such as -r cmd_vel:=base/cmd_vel or --params-file FILE",
    )


def run(args: argparse.Namespace) -> int:
    """Run the nodes until Ctrl-C."""
    scenario = load_scenario(args.scenario, map_file=args.map)
    require_ros("run")
    if args.nav2:
        require_nav2("--nav2")
    Interruption.catch()
    from rrrt_ros.ros.process.robot_processes import run_robot

    ways = f"{args.namespace}/goal_pose" + f" or {args.namespace}/navigate_to_pose" * args.nav2
    print(f"{scenario.name}: send a goal on {ways}; Ctrl-C stops the robot", flush=True)
    flags = [name for name in ("use_sim_time", "nav2") if getattr(args, name)]
    run_robot(scenario, args.namespace, flags, args.ros_args)
    return 0


def _namespace(text: str) -> str:
    """An absolute namespace, or "" for the root."""
    if text in ("", "/"):
        return ""
    if not is_name(text):
        raise argparse.ArgumentTypeError(f"must be a ROS name such as robot_1, not {text!r}")
    return "/" + text.removeprefix("/")
