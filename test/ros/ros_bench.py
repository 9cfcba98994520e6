"""A test bench: nodes in this process or in their own, and a client that knows the public names.

A test waits for a condition, never for a time. `status` and `plan` latch only their last message,
so a test that needs an earlier one from another process first waits until it has heard that topic.
"""

import importlib
import math
import os
import signal
import subprocess
import sys
import time
import uuid
from collections import defaultdict

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from std_srvs.srv import Trigger

from rrrt_ros.ros.io.conversions import from_stamp, heading_of
from rrrt_ros.ros.io.executor import NodeExecutor
from rrrt_ros.ros.process.names import tf_remappings

NODES = ("planner", "estimator", "monitor", "controller", "simulator")
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PATIENCE = 300.0  # s: reached only by a test that fails


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self.context = rclpy.Context()
        rclpy.init(context=self.context)
        self.executor = NodeExecutor(context=self.context)
        self.robots = []
        self.logs = {}  # of the processes whose failure ends any wait

    def robot(self, scenario, **parameters):
        """A namespace in which to start nodes.

        By default time is simulated and runs flat out, and the clock waits for the nodes however
        slow they are. A test in which a node dies gives a short `patience`.
        """
        defaults = {"scenario": scenario, "use_sim_time": True, "speed": 0, "patience": PATIENCE}
        self.robots.append(Robot(self, defaults | parameters))
        return self.robots[-1]

    def until(self, condition, explain=None):
        """Spin until `condition()` is true, and return it. `explain()` describes a failure."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, f"waited in vain: {(explain or self._told)()}"
            for process, log in self.logs.items():
                assert (process.poll() or 0) <= 0, f"a process failed: {log.read_text()}"
            self.executor.spin_once(timeout_sec=0.05)
        return result

    def _told(self):
        return [(robot.statuses[-8:], robot.faults()[-600:]) for robot in self.robots]

    def close(self):
        for robot in self.robots:
            for name in [*robot.nodes, *robot.processes]:
                robot.kill(name)
            robot.client.destroy_node()
        self.executor.shutdown()
        rclpy.shutdown(context=self.context)


class Robot:
    def __init__(self, bench, parameters):
        self.bench, self.parameters, self.until = bench, parameters, bench.until
        self.namespace = f"/robot_{uuid.uuid4().hex[:8]}"
        self.nodes, self.processes = {}, {}
        self.client = Node("client", namespace=self.namespace, context=bench.context)
        bench.executor.add_node(self.client)
        self.statuses, self.diagnostics = [], defaultdict(dict)
        self._faults, self._services = {}, {}
        self.client.create_subscription(
            String, "status", lambda message: self.statuses.append(message.data), LATCHED
        )
        self.client.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        self._goals = self.client.create_publisher(PoseStamped, "goal_pose", 100)
        self.paths = self.record(Path, "plan", LATCHED)
        self.estimates = self.record(Odometry, "odometry/filtered")
        self.truths = self.record(Odometry, "ground_truth")
        stamped = parameters.get("enable_stamped_cmd_vel")
        self.commands = [] if stamped else self.record(Twist, "cmd_vel")

    def _arguments(self, name, remaps=()):
        rules = [f"__ns:={self.namespace}", "/clock:=clock", *remaps]
        rules += [f"{topic}:={own}" for topic, own in tf_remappings()]
        if name == "simulator" and hasattr(self, "tamper"):
            rules.append("sensors/position:=raw")
        values = [f"{key}:={value}" for key, value in self.parameters.items()]
        pairs = [("-r", rule) for rule in rules] + [("-p", value) for value in values]
        return ["--ros-args", *(word for pair in pairs for word in pair)]

    def start(self, *names, remaps=()):
        """Run nodes in this process; all five if none is named."""
        for name in names or NODES:
            module = importlib.import_module(f"rrrt_ros.ros.nodes.{name}")
            self.nodes[name] = getattr(module, f"{name.title()}Node")(
                context=self.bench.context, cli_args=self._arguments(name, remaps)
            )
            self.bench.executor.add_node(self.nodes[name])
        return self

    def spawn(self, *names):
        """Run nodes as their executables do, each in a process of its own."""
        for name in names:
            code = f"from rrrt_ros.ros.process.executables import {name}; exit({name}())"
            path = self.bench.folder / f"{name}.log"
            with path.open("w") as log:
                command = [sys.executable, "-c", code, *self._arguments(name)]
                self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log)
            self.bench.logs[self.processes[name]] = path
        return self

    def log(self, name):
        return (self.bench.folder / f"{name}.log").read_text()

    def kill(self, name):
        if name in self.processes:
            process = self.processes.pop(name)
            process.kill()
            process.wait()
        else:
            node = self.nodes.pop(name)
            self.bench.executor.remove_node(node)
            node.destroy_node()

    def intercept(self):
        """Pass the simulator's fixes through `self.tamper(fix)`, which returns those to send."""
        self.tamper = lambda fix: [fix]
        out = self.client.create_publisher(PoseWithCovarianceStamped, "sensors/position", 100)
        self.client.create_subscription(
            PoseWithCovarianceStamped,
            "raw",
            lambda fix: [out.publish(sent) for sent in self.tamper(fix)],
            100,
        )
        return self

    def record(self, kind, topic, qos=1000):
        messages = []
        self.client.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, kind, topic, qos=100):
        """A publisher that has found a subscriber."""
        publisher = self.client.create_publisher(kind, topic, qos)
        self.until(publisher.get_subscription_count)
        return publisher

    def send_goal(self, x, y, frame="map", yaw=0.0):
        self.until(self._goals.get_subscription_count)
        self._goals.publish(pose_at(x, y, frame, yaw))

    def service(self, name, kind=Trigger):
        """A client that has found its server."""
        if name not in self._services:
            qos = QoSProfile(depth=1000)
            self._services[name] = self.client.create_client(kind, name, qos_profile=qos)
        self.until(self._services[name].service_is_ready)
        return self._services[name]

    def call(self, name, kind=Trigger, **request):
        reply = self.service(name, kind).call_async(kind.Request(**request))
        self.until(reply.done)
        return reply.result()

    def _on_diagnostics(self, message):
        for status in message.status:
            namespace, _, name = status.name.rpartition("/")
            if namespace == self.namespace:
                self.diagnostics[name] = {entry.key: entry.value for entry in status.values}
                self._faults[f"{name}: {status.message}"] = None

    def faults(self):
        """All that the diagnostics have said so far."""
        return "\n".join(self._faults)

    def fresh_diagnostics(self, *names):
        """The diagnostics, once each of these nodes has written its own after this call."""
        for _ in range(2):  # the first message may have been on its way
            self.diagnostics.clear()
            self.until(lambda: set(names) <= set(self.diagnostics))
        return self.diagnostics

    def until_diagnosed(self, *words):
        self.until(lambda: any(all(word in line for word in words) for line in self._faults))

    @property
    def status(self):
        return self.statuses[-1] if self.statuses else ""

    def until_status(self, prefix):
        """Wait for a status that is yet to come."""
        seen = len(self.statuses)
        self.until(lambda: any(status.startswith(prefix) for status in self.statuses[seen:]))

    @property
    def time(self):
        return from_stamp(self.truths[-1].header.stamp)

    @property
    def position(self):
        return xy(self.truths[-1].pose)

    def run_for(self, seconds):
        """Let the simulator's time pass."""
        self.until(lambda: self.truths)
        end = self.time + seconds
        self.until(lambda: self.time >= end)

    def until_moving(self):
        self.until(lambda: self.truths and speed(self.truths[-1].twist.twist) > 0.6)

    def until_stopped(self):
        """Wait until the true robot stands, and return the time."""
        self.until(lambda: speed(self.truths[-1].twist.twist) == 0)
        return self.time

    def assert_arrives(self, goal=(14.0, 2.0), radius=0.6):
        def there():
            return self.truths and math.dist(xy(self.estimates[-1].pose), goal) < radius

        self.until(lambda: self.status == "reached" and self.estimates and there())
        arrival = from_stamp(self.estimates[-1].header.stamp)
        self.until(lambda: self.time >= arrival)  # the truth comes on a topic of its own
        assert math.dist(self.position, goal) < 1.25 * radius
        if "simulator" in self.nodes:
            assert self.nodes["simulator"].collisions == 0

    def assert_parks(self, x=5.0, y=1.5, yaw=1.57):
        """A differential drive comes to rest within the tolerances of `drive_room`."""
        self.assert_arrives((x, y), radius=0.25)
        self.until(lambda: self.commands and self.commands[-1] == Twist())
        self.run_for(1.0)
        truth = self.truths[-1]
        assert math.dist(self.position, (x, y)) < 0.25
        assert abs(math.remainder(heading_of(truth.pose.pose) - yaw, math.tau)) < 0.25
        assert max(speed(truth.twist.twist), abs(truth.twist.twist.angular.z)) < 0.01


class Command:
    """`rrrt` with these arguments and further environment variables, and both outputs in `log`."""

    def __init__(self, arguments, environment, log):
        command = [sys.executable, "-m", "rrrt_ros", *map(str, arguments)]
        self._log, self._read = log, 0
        with log.open("w") as output:
            self.process = subprocess.Popen(
                command, env=os.environ | environment, stdout=output, stderr=output
            )

    def read_until(self, words):
        """The next line that has these words."""
        deadline = time.monotonic() + PATIENCE
        while True:
            running = self.process.poll() is None and time.monotonic() < deadline
            lines = self._log.read_text().split("\n")[:-1]
            for line in lines[self._read :]:
                self._read += 1
                if words in line:
                    return line
            assert running, f"it did not say {words!r}: {lines[-20:]}"
            time.sleep(0.02)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)

    def finish(self):
        """The exit status and the whole output."""
        status, output = self.process.wait(PATIENCE), self._log.read_text()
        assert "Traceback" not in output
        return status, output


def xy(stamped):
    return np.array([stamped.pose.position.x, stamped.pose.position.y])


def speed(twist):
    return math.hypot(twist.linear.x, twist.linear.y)


def pose_at(x, y, frame="map", yaw=0.0):
    pose = PoseStamped()
    pose.header.frame_id = frame
    pose.pose.position.x, pose.pose.position.y = float(x), float(y)
    pose.pose.orientation.z, pose.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return pose


def fix_at(x, y, stamp=None, variance=0.0, frame="map"):
    fix = PoseWithCovarianceStamped()
    fix.header.frame_id, fix.header.stamp = frame, stamp or fix.header.stamp
    fix.pose.pose = pose_at(x, y).pose
    fix.pose.covariance[[0, 7]] = variance
    return fix
