"""What a laser costs the nodes, how soon they answer it, and whether their memory grows (Linux).

    python benchmarks/laser.py response     # in real time, with 720 beams at 20 Hz
    python benchmarks/laser.py memory       # over 200 goals, in simulated time

Both drive the robot of the shipped scenario `clutter` through its room.
"""

from __future__ import annotations

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import rclpy
import yaml
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.executors import SingleThreadedExecutor
from rig import Rig
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from rrrt_ros import load_scenario
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.laser import to_laser_scan
from rrrt_ros.ros.process.isolation import confine_discovery
from rrrt_ros.scenario.shipped import shipped_scenarios
from rrrt_ros.simulation.laser import SimulatedLaser
from rrrt_ros.world.boundary import Capsules

TICK = 0.0251  # s between odometry messages, so that scans come at every phase of a step
ENDS = np.array([[9.0, 0.0], [0.0, 0.0]])
AHEAD = 1.4  # m from the axle to its centre: about 1 m from the front
OBSTACLE = 0.15  # m: the radius of what steps into the robot's way


class RealTimeRobot:
    """A base that obeys `cmd_vel`, and its laser, with `rrrt run` to drive it."""

    def __init__(self, file: Path) -> None:
        self.scenario = scenario = load_scenario(file)
        self._system, self._rng = replace(scenario.system, dt=TICK), np.random.default_rng(0)
        self._laser = SimulatedLaser(scenario.laser, scenario.true_world)
        self.state, self.command, self.obstacles = np.zeros(5), np.zeros(2), np.zeros((0, 2))
        self.status, self.scanned, self.braked, self._ticks = "", 0.0, 0.0, 0
        confine_discovery(os.environ)
        rclpy.init()
        namespace = f"/benchmark_{os.getpid()}"
        self._node = node = rclpy.create_node("robot", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._odometry = node.create_publisher(Odometry, "sensors/odometry", 10)
        self._scans = node.create_publisher(LaserScan, "sensors/scan", 10)
        self._goals = node.create_publisher(PoseStamped, "goal_pose", 1)
        node.create_subscription(Twist, "cmd_vel", self._on_command, 10)
        node.create_subscription(String, "status", self._on_status, internal_topics.LATCHED)
        self._path = np.zeros((1, 2))
        node.create_subscription(PathMessage, "plan", self._on_plan, internal_topics.LATCHED)
        command = [sys.executable, "-m", "rrrt_ros", "run", str(file), "--namespace", namespace]
        self._run = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self._began = time.time()

    def close(self) -> None:
        """End the nodes."""
        self._run.terminate()
        self._run.wait()
        self._node.destroy_node()
        rclpy.try_shutdown()

    def send_goal(self, position: np.ndarray) -> None:
        """Publish a goal."""
        goal = PoseStamped(header=conversions.header(0.0, self.scenario.frame_id))
        conversions.set_pose(goal.pose, position, 0.0)
        self._goals.publish(goal)
        self.status = "sent"

    def run_for(self, seconds: float) -> None:
        """Let that much time pass, in whole pairs of ticks."""
        for _ in range(2 * round(seconds / (2 * TICK))):
            self._ticks += 1
            now = self._began + self._ticks * TICK
            while (wait := now - time.time()) > 0:
                self._executor.spin_once(timeout_sec=wait)
            self.state = self._system.step(self.state, self.command)
            odometry = Odometry(header=conversions.header(now, "odom"))
            conversions.set_pose(odometry.pose.pose, self.state[:2], self.state[2])
            self._odometry.publish(odometry)
            if self._ticks % 2 == 0:
                discs = Capsules(*[self.obstacles] * 2, np.full(len(self.obstacles), OBSTACLE))
                ranges, laser = self._laser.scan(self.state[:3], discs, self._rng), self._laser
                scan = to_laser_scan(self.scenario.laser, ranges, laser.angles, now, "laser")
                self.scanned = time.time()
                self._scans.publish(scan)

    def put_obstacle(self) -> bool:
        """Put one on the plan, `AHEAD` of the robot. Returns False if no such place is in sight."""
        distances = np.linalg.norm(self._path - self.state[:2], axis=1)
        ahead = self._path[distances.argmin() :][distances[distances.argmin() :] > AHEAD]
        if len(ahead) < 10:
            return False
        if (
            self.scenario.true_world.distance(np.linspace(self.state[:2], ahead[0])).min()
            < OBSTACLE
        ):
            return False
        self.obstacles = ahead[:1]
        return True

    def cpu_seconds(self) -> float:
        """The processor time that the nodes have used."""
        pid = self._run.pid
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        stats = (Path(f"/proc/{child}/stat").read_text().rpartition(")")[2] for child in children)
        return sum(sum(map(int, s.split()[11:13])) for s in stats) / os.sysconf("SC_CLK_TCK")

    def _on_command(self, twist: Twist) -> None:
        if twist.linear.x < self.command[0] / 2:
            self.braked = self.braked or time.time()
        self.command = np.array([twist.linear.x, twist.angular.z])

    def _on_plan(self, path: PathMessage) -> None:
        if path.poses:
            self._path = np.array([conversions.position_of(each.pose) for each in path.poses])

    def _on_status(self, message: String) -> None:
        self.status = message.data


def response(file: Path, count: int) -> None:
    """Now and then an obstacle steps onto the plan. The time runs from the first scan of it."""
    with closing(RealTimeRobot(file)) as robot:
        while not robot.status:
            robot.run_for(1.0)
        robot.run_for(3.0)
        goals, delays = itertools.cycle(ENDS), []
        began, used = time.time(), robot.cpu_seconds()
        while len(delays) < count:
            if robot.status in ("idle", "reached"):
                robot.send_goal(next(goals))
            robot.run_for(0.5)
            if robot.status == "following" and robot.command[0] > 0.7 and robot.put_obstacle():
                robot.run_for(0.05)
                shown, robot.braked = robot.scanned, 0.0
                robot.run_for(0.6)
                delays.append(robot.braked - shown if robot.braked else np.inf)
                robot.obstacles = np.zeros((0, 2))
        cores = (robot.cpu_seconds() - used) / (time.time() - began)
    median, tail = 1e3 * np.sort(delays)[[count // 2, int(np.ceil(0.95 * count)) - 1]]
    print(f"the nodes use {cores:.2f} cores")
    print(f"{count} new obstacles change cmd_vel in {median:.0f} ms, and 95 % in {tail:.0f} ms")


def memory(file: Path, count: int) -> None:
    """Short trips to random places, with each node's resident memory along the way."""
    with closing(Rig(str(file), "-p", "speed:=0", "-p", "send_goal:=false")) as rig:
        world, rng, reached = rig.simulator.scenario.true_world, np.random.default_rng(0), 0
        rig.until(lambda: rig.status and rig.simulator.now() > 2)
        for number in range(1, count + 1):
            places = rng.uniform([0, -2.5], [9, 2.5], (1000, 2))
            near = np.abs(np.linalg.norm(places - rig.simulator.position, axis=1) - 1.5) < 0.5
            rig.send_goal(places[near & (world.distance(places) > 0.7)][0], "odom")
            rig.until(lambda: rig.status != "reached")
            end = rig.simulator.now() + 30
            rig.until(lambda end=end: rig.status == "reached" or rig.simulator.now() > end)
            reached += rig.status == "reached"
            if number % max(count // 8, 1) == 0:
                sizes = ", ".join(f"{name} {size:.0f}" for name, size in rig.memory().items())
                print(f"{number} goals, {reached} reached; MB: {sizes}", flush=True)
        print(f"{rig.simulator.collisions} collisions")


def main() -> None:
    """Run one of the two."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["response", "memory"])
    parser.add_argument("--count", type=int, help="of obstacles (default: 60) or of goals (200)")
    args = parser.parse_args()
    content = yaml.safe_load(shipped_scenarios()["clutter"].read_text())
    content["sensors"][0]["drift"] = 0.002  # so that the goals stay in the room
    content["sensors"][1] |= {"rate": 20, "field_of_view": 6.283}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "robot.yaml")
        file.write_text(yaml.safe_dump(content))
        if args.what == "response":
            response(file, args.count or 60)
        else:
            memory(file, args.count or 200)


if __name__ == "__main__":
    main()
