"""Whether the robot keeps its speed while a large map is sent again every second, over DDS.

    python benchmarks/map_stream.py [--cells 2000] [linear] [drive] [laser] [matching]

The nodes are separate processes, and the clock runs in real time and waits for none of them. The
robot drives down a hall. Each map has a few more cells of clutter than the last, and half way one
also has an obstacle on the robot's path, 6 m ahead.
"""

from __future__ import annotations

import argparse
import math
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rig import Rig

from rrrt_ros import OccupancyMap
from rrrt_ros.ros.io import conversions, internal_topics

_RESOLUTION = 0.05  # m
_START, _OBSTACLE, _GOAL = (2.0, 3.0), (12.0, 3.0), (18.0, 3.0)
_CRUISING = 4.0, 16.0  # m along the hall
_LINEAR = {
    "system": {
        "model": "double_integrator",
        "dt": 0.1,
        "max_speed": 1.0,
        "max_accel": 1.0,
        "process_noise": [1e-5, 1e-4, 1e-5, 1e-4],
    },
    "sensors": [{"type": "position", "noise": 0.0009}],
}
_DRIVE = {
    "model": "differential_drive",
    "dt": 0.1,
    "max_speed": 1.0,
    "max_turn_rate": 1.5,
    "max_accel": 1.0,
    "max_turn_accel": 3.0,
}
_ODOMETRY = {"type": "odometry", "drift": 0.03}
_POSE = {"type": "pose", "noise": 0.0004, "rate": 10}
_SCAN = {"type": "scan", "noise": 0.0004, "rate": 10, "pose": [0.0, 0.0, 0.0]}
ROBOTS = {
    "linear": _LINEAR,
    "drive": {"system": _DRIVE, "sensors": [_ODOMETRY, _POSE]},
    "laser": {"system": _DRIVE, "sensors": [_ODOMETRY, _POSE, _SCAN]},
    "matching": {"system": _DRIVE, "sensors": [_ODOMETRY, _SCAN]},
}


class Mapper:
    """Publishes a square map with walls round it and rows of pillars, as a SLAM node would."""

    def __init__(self, rig: Rig, size: int) -> None:
        self._publisher = rig.client.create_publisher(OccupancyGrid, "map", internal_topics.LATCHED)
        self._cells = np.full((size, size), 100, np.int8)
        self._cells[1:-1, 1:-1] = 0
        self._cells[400::100, ::100] = 100
        self._rng, self._sent = np.random.default_rng(0), -math.inf

    def block(self, position: tuple[float, float]) -> None:
        """Put an obstacle of 0.4 m square into the maps from now on."""
        column, row = (round(each / _RESOLUTION) for each in position)
        self._cells[row - 4 : row + 4, column - 4 : column + 4] = 100

    def publish_if_due(self) -> None:
        """Once a second, add clutter that is out of the laser's range, and publish."""
        if time.monotonic() - self._sent >= 1:
            self._sent = time.monotonic()
            self._cells[tuple(self._rng.integers(400, len(self._cells), (2, 5)))] = 100
            grid = OccupancyMap(self._cells, _RESOLUTION, (0, 0, 0))
            self._publisher.publish(conversions.to_grid(grid, conversions.header(0.0, "map")))


def scenario(robot: str, size: int) -> str:
    """The text of the robot's scenario, whose bounds are the map's walls."""
    extent = [0.0, size * _RESOLUTION]
    task = {
        "robot_radius": 0.2,
        "start": {"position": list(_START), "covariance": 0.0004},
        "goal": {"position": list(_GOAL), "radius": 0.4},
        "world": {"bounds": {"x": extent, "y": extent}},
        "risk": {"collision_probability": 0.01},
    }
    return yaml.safe_dump(ROBOTS[robot] | task)


def drive(rig: Rig, mapper: Mapper) -> list[str]:
    """Drive to the goal, and return the figures."""
    track, commands = [], []

    def on_truth(truth: Odometry) -> None:
        position, velocity = truth.pose.pose.position, truth.twist.twist.linear
        track.append((position.x, position.y, math.hypot(velocity.x, velocity.y)))

    def on_command(_: Twist) -> None:
        if _CRUISING[0] < rig.simulator.position[0] < _CRUISING[1]:
            commands.append(time.monotonic())

    def is_now(status: str) -> bool:
        if rig.simulator.position[0] > _OBSTACLE[0] - 6:
            mapper.block(_OBSTACLE)
        mapper.publish_if_due()
        return rig.status == status

    rig.client.create_subscription(Odometry, "ground_truth", on_truth, 10)
    rig.client.create_subscription(Twist, "cmd_vel", on_command, 10)
    rig.until(lambda: is_now("idle") and len(rig.diagnostics) == 5)
    rig.send_goal(np.array(_GOAL))
    if not rig.until(lambda: is_now("reached"), seconds=45):
        return [rig.status, "-", "-", "-"]
    x, y, speed = np.transpose(track)
    cruising = speed[(_CRUISING[0] < x) & (x < _CRUISING[1])]
    passed = np.hypot(x - _OBSTACLE[0], y - _OBSTACLE[1]).min()
    gap = 1e3 * np.diff(commands).max()
    return [f"{cruising.min():.2f}", f"{cruising.mean():.2f}", f"{gap:.0f}", f"{passed:.2f}"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("robots", nargs="*", help=f"of {', '.join(ROBOTS)} (default: all)")
    parser.add_argument("--cells", type=int, default=2000, help="along each side (default: 2000)")
    args = parser.parse_args()
    if args.cells < 500 or not set(args.robots) <= set(ROBOTS):
        parser.error(f"give at least 500 cells, and robots among {', '.join(ROBOTS)}")
    print("| robot | least speed (m/s) | mean | longest gap in cmd_vel (ms) | passed at (m) |")
    print("|---|---|---|---|---|", flush=True)
    for robot in args.robots or ROBOTS:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "hall.yaml")
            file.write_text(scenario(robot, args.cells))
            with closing(Rig(str(file), "-p", "patience:=0.001", "-p", "send_goal:=false")) as rig:
                figures = drive(rig, Mapper(rig, args.cells))
        print(f"| {robot} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
