"""Real nodes on real DDS, on this host only and in a domain of this test run's own."""

import atexit
import os
import socket
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest
import yaml


def claim_domain():
    """A domain that no other test run on this host has, until this process ends.

    The lock is the TCP port with the number of the domain's first UDP port.
    """
    lock = socket.socket()
    atexit.register(lock.close)
    for domain in range(70, 100):
        with suppress(OSError):
            lock.bind(("127.0.0.1", 7400 + 250 * domain))
            return domain
    raise RuntimeError("other test runs hold all the ROS domains from 70 to 99")


os.environ["ROS_DOMAIN_ID"] = str(claim_domain())
if os.getenv("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
else:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

ROOM = """
system:
  model: double_integrator
  dt: 0.2
  max_accel: 1.5
  max_speed: 1.0
  process_noise: [0.0001, 0.0009, 0.0001, 0.0009]
sensors:
  - {type: position, noise: 0.0064}
robot_radius: 0.25
start: {position: [2.0, 2.0], covariance: 0.0025}
goal: {position: [14.0, 2.0], radius: 0.6}
world:
  bounds: {x: [0.0, 16.0], y: [0.0, 10.0]}
  obstacles:
    - {type: circle, center: [8.0, 1.5], radius: 1.0}
risk: {measure: cvar, level: 0.95, margin: 0.05}
epsilon: 0.09
"""
DRIVE_ROOM = """
system:
  model: differential_drive
  dt: 0.1
  max_speed: 1.0
  max_turn_rate: 1.5
  max_accel: 1.0
  max_turn_accel: 3.0
  lag: 0.1
  command_error: 0.03
sensors:
  - {type: odometry, drift: 0.03}
  - {type: pose, noise: 0.0004, rate: 10}
footprint: [[0.25, 0.2], [-0.25, 0.2], [-0.25, -0.2], [0.25, -0.2]]
start: {position: [1.0, 1.5], yaw: 0.0}
goal: {position: [5.0, 1.5], radius: 0.25, yaw: 1.57, yaw_tolerance: 0.25}
world:
  bounds: {x: [0.0, 6.0], y: [0.0, 4.0]}
  obstacles:
    - {type: circle, center: [3.0, 1.3], radius: 0.4}
risk: {collision_probability: 0.01}
planner: {iterations: 200}
"""


def pytest_collection_modifyitems(items):
    """Mark the tests that use this file's fixtures. Other folders have some of the same name."""
    for item in items:
        here = Path(item.module.__file__).is_relative_to(Path(__file__).parent)
        if here and {"bench", "rrrt"} & set(item.fixturenames):
            item.add_marker("dds")


def write_scenario(path, text, /, **changes):
    """Top-level keys are replaced by `changes`, and left out where that is None."""
    content = yaml.safe_load(text) | changes
    path.write_text(yaml.safe_dump({k: v for k, v in content.items() if v is not None}))
    return str(path)


@pytest.fixture
def room(tmp_path):
    """Writes the scenario of a room with one pillar, with any top-level keys replaced."""
    return partial(write_scenario, tmp_path / "room.yaml", ROOM)


@pytest.fixture
def drive_room(tmp_path):
    """The same for a differential drive, whose goal has a yaw."""
    return partial(write_scenario, tmp_path / "drive_room.yaml", DRIVE_ROOM)


@pytest.fixture
def bench(tmp_path):
    """Starts nodes and watches them from outside."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from ros_bench import Bench

    bench = Bench(tmp_path)
    yield bench
    bench.close()


@pytest.fixture
def rrrt(tmp_path):
    """Starts the command line in a process of its own, which ends with the test at the latest."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from ros_bench import Command

    commands = []

    def start(*arguments, **environment):
        commands.append(Command(arguments, environment, tmp_path / f"rrrt_{len(commands)}.log"))
        return commands[-1]

    yield start
    for command in commands:
        command.process.kill()
        command.process.wait()
