"""A robot for the ROS benchmarks: four nodes as processes, and the simulator in this one."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from rrrt_ros.arrays import Array
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.executor import NodeExecutor
from rrrt_ros.ros.nodes.simulator import SimulatorNode
from rrrt_ros.ros.process.isolation import confine_discovery
from rrrt_ros.ros.process.names import tf_remappings

NODES = ("planner", "estimator", "monitor", "controller")


class Rig:
    """Runs `scenario` under simulated time. `options` are more ROS arguments for the simulator."""

    def __init__(self, scenario: str, *options: str) -> None:
        confine_discovery(os.environ)
        quiet = ["--ros-args", "--log-level", "error"]
        rclpy.init(args=quiet, signal_handler_options=SignalHandlerOptions.NO)
        self._namespace = f"/benchmark_{os.getpid()}"
        self._arguments = [
            *(*quiet, "-r", f"__ns:={self._namespace}"),
            *("-r", "/clock:=clock", "-p", "use_sim_time:=true", "-p", f"scenario:={scenario}"),
            *(word for old, new in tf_remappings() for word in ("-r", f"{old}:={new}")),
        ]
        self._options, self._earlier_collisions = options, 0
        self.executor = NodeExecutor()
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.status = ""
        self.diagnostics: dict[str, dict[str, str]] = defaultdict(dict)
        self.client = rclpy.create_node("client", namespace=self._namespace)
        self.client.create_subscription(String, "status", self._on_status, internal_topics.LATCHED)
        self.client.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        self._goals = self.client.create_publisher(PoseStamped, "goal_pose", 10)
        self.executor.add_node(self.client)
        for name in NODES:
            self.spawn(name)
        self._start_simulator()

    def close(self) -> None:
        """End all that was started."""
        for process in self.processes.values():
            process.terminate()
            process.wait()
        self.executor.shutdown()
        self.simulator.destroy_node()
        self.client.destroy_node()
        rclpy.try_shutdown()

    def spawn(self, name: str) -> None:
        """Start a node's process."""
        code = f"from rrrt_ros.ros.process.executables import {name}; exit({name}())"
        self.processes[name] = subprocess.Popen([sys.executable, "-c", code, *self._arguments])

    def restart_simulator(self, *options: str) -> None:
        """Put the clock and the robot back to their beginning, with more ROS arguments."""
        self._earlier_collisions = self.collisions
        self.executor.remove_node(self.simulator)
        self.simulator.destroy_node()
        self._start_simulator(*options)

    def send_goal(self, position: Array, frame: str = "map") -> None:
        """Publish a goal."""
        goal = PoseStamped(header=conversions.header(0.0, frame))
        conversions.set_pose(goal.pose, position, 0.0)
        self._goals.publish(goal)

    def until(self, condition: Callable[[], object], seconds: float = 120.0) -> bool:
        """Spin until `condition` holds, and say whether it did within `seconds` of wall time."""
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            self.executor.spin_once(timeout_sec=0.05)
        return True

    def run_for(self, seconds: float) -> None:
        """Let simulated time pass."""
        end = self.simulator.now() + seconds
        self.until(lambda: self.simulator.now() >= end)

    @property
    def collisions(self) -> int:
        """Those of all simulators so far."""
        return self._earlier_collisions + self.simulator.collisions

    def ended(self) -> list[str]:
        """The nodes whose processes have."""
        return [name for name, process in self.processes.items() if process.poll() is not None]

    def memory(self) -> dict[str, float]:
        """Each node's resident memory in MB (Linux)."""
        files = {name: Path(f"/proc/{p.pid}/statm") for name, p in self.processes.items()}
        page = os.sysconf("SC_PAGE_SIZE") / 1e6
        return {name: int(file.read_text().split()[1]) * page for name, file in files.items()}

    def _start_simulator(self, *options: str) -> None:
        self.simulator = SimulatorNode(cli_args=[*self._arguments, *self._options, *options])
        self.executor.add_node(self.simulator)

    def _on_status(self, message: String) -> None:
        self.status = message.data

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.hardware_id == self._namespace:
                name = status.name.rpartition("/")[2]
                self.diagnostics[name] |= {entry.key: entry.value for entry in status.values}
