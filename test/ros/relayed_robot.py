"""A simulated robot at (2, 3) in an empty room, whose drivers and localiser a test plays."""

import math

import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from ros_bench import xy
from sensor_msgs.msg import LaserScan

from rrrt_ros.ros.io.conversions import heading_of

START, GOAL = (2.0, 3.0), (4.5, 3.5)
_ROOM = """
start: {position: [2.0, 3.0]}
world: {bounds: {x: [0.0, 8.0], y: [0.0, 6.0]}}
risk: {collision_probability: 0.01}
robot_radius: 0.2
"""
MODELS = {
    "linear": """
system:
  model: double_integrator
  dt: 0.2
  max_accel: 1.0
  max_speed: 0.5
  process_noise: [0.00002, 0.0002, 0.00002, 0.0002]
sensors:
  - {type: position, noise: 0.0009, rate: 2.5, topic: amcl_pose}
  - {type: velocity, noise: 0.0004, topic: odom}
base: {type: differential, offset: 0.15, max_speed: 0.8, max_turn_rate: 4.0}
goal: {position: [4.5, 3.5], radius: 0.4}
""",
    "drive": """
system:
  model: differential_drive
  dt: 0.1
  max_speed: 0.5
  max_turn_rate: 1.5
  max_accel: 1.0
  max_turn_accel: 3.0
  lag: 0.15
  command_error: 0.05
sensors:
  - {type: pose, noise: [0.0009, 0.0009, 0.0004], rate: 5, topic: amcl_pose}
  - {type: odometry, drift: 0.05, topic: odom}
goal: {position: [4.5, 3.5], radius: 0.25}
""",
}
_TYPES = {"amcl_pose": PoseWithCovarianceStamped, "odom": Odometry, "scan": LaserScan}


def write_room(folder, model, **changes):
    """The scenario of one of `MODELS`, with any top-level keys replaced. None removes one."""
    path, keys = folder / f"{model}.yaml", yaml.safe_load(_ROOM + MODELS[model]) | changes
    path.write_text(yaml.safe_dump({k: v for k, v in keys.items() if v is not None}))
    return str(path)


def relay(robot, simulated=None, **drivers):
    """Start all nodes, with each named topic's messages passed through `robot.drivers[topic]`.

    A driver returns the message to send, or None. A topic whose driver is None has no publisher.
    The simulator's tf is not heard, and its scenario is `simulated`, if that is given.
    """
    robot.drivers = drivers
    robot.start("planner", "estimator", "monitor", "controller")
    for topic in filter(drivers.get, drivers):
        out = robot.publisher(_TYPES[topic], topic)

        def forward(message, topic=topic, out=out):
            if (sent := robot.drivers[topic](message)) is not None:
                out.publish(sent)

        robot.client.create_subscription(_TYPES[topic], f"raw/{topic}", forward, 100)
    robot.parameters["scenario"] = simulated or robot.parameters["scenario"]
    hidden = [f"{topic}:=raw/{topic}" for topic in drivers]
    return robot.start("simulator", remaps=[*hidden, "/tf:=raw/tf", "/tf_static:=raw/tf_static"])


class AfterMotion:
    """Passes the first pose, and then one after each 0.25 m or 0.2 rad, as AMCL does by default."""

    def __init__(self, robot):
        self._robot, self._last, self.count = robot, None, 0

    def __call__(self, fix):
        if not self._robot.truths:
            return None
        truth = self._robot.truths[-1].pose
        here = xy(truth), heading_of(truth.pose)
        if self._last is not None:
            turn = abs(math.remainder(here[1] - self._last[1], math.tau))
            if math.dist(here[0], self._last[0]) < 0.25 and turn < 0.2:
                return None
        self._last, self.count = here, self.count + 1
        return fix
