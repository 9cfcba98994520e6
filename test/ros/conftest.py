"""Real nodes on real DDS, on this host only and in a domain of this test run's own."""

import os

import pytest

os.environ["ROS_DOMAIN_ID"] = str(70 + os.getpid() % 30)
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


@pytest.fixture
def room(tmp_path):
    """Writes the scenario of a room with one pillar, with any top-level keys replaced."""
    import yaml

    def write(**changes):
        path = tmp_path / "room.yaml"
        path.write_text(yaml.safe_dump(yaml.safe_load(ROOM) | changes))
        return str(path)

    return write


@pytest.fixture
def bench(tmp_path):
    """Starts nodes and watches them from outside."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from ros_bench import Bench

    bench = Bench(tmp_path)
    yield bench
    bench.close()
