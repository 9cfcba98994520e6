"""Conversions to and from messages, and the shipped parameter file."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.serialization import deserialize_message, serialize_message
from ros_bench import NODES
from sensor_msgs.msg import JointState, Range
from std_msgs.msg import Float64MultiArray

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.faults import Refused
from rrrt_ros.navigation.messages import Guidance, Mission, State
from rrrt_ros.ros.io import conversions, internal_topics, sensors


def sent(value):
    raw = serialize_message(internal_topics.encode(value))
    return internal_topics.decode(type(value), deserialize_message(raw, Float64MultiArray))


@pytest.mark.parametrize("steps", [0, 1, 5])
def test_a_mission_travels_whole_and_exact(steps):
    rng = np.random.default_rng(steps)
    shapes = [(steps + 1, 4), (steps, 2), (steps + 1, 4, 4), (steps + 1,)]
    plan = rr.Plan(0.2, *map(rng.random, shapes), cost=3.5, certified_from=steps)
    goal = rr.Goal([1.0, 2.0], 0.5, stop=False)
    mission = sent(Mission(2**48 + 1, State.FOLLOWING, goal, plan, 9 * 10**9, 7, "ε too large"))
    assert mission.plan.to_dict() == plan.to_dict()
    assert (mission.number, mission.state, mission.start) == (2**48 + 1, State.FOLLOWING, 9 * 10**9)
    assert (mission.goal.position.tolist(), mission.goal.stop) == ([1.0, 2.0], False)
    assert mission.reason == "ε too large"


def test_absent_and_empty_fields_come_back_as_they_were():
    belief = rr.Belief(np.zeros(2), np.eye(2))
    assert sent(Mission(1, State.IDLE)) == Mission(1, State.IDLE)
    for silent in ((), (0, 2)):
        guidance = sent(Guidance(Estimate(3, belief, silent=silent), state=State.HALTED))
        assert (guidance.estimate.silent, guidance.goal) == (silent, None)
        assert guidance.state is State.HALTED


def test_a_rotated_map_survives_its_message_and_a_torn_one_is_refused():
    cells = np.array([[0, 100, -1], [0, 0, 100]], np.int8)
    grid = conversions.to_grid(
        rr.OccupancyMap(cells, 0.25, (1, 2, 0.5)), conversions.header(1, "m")
    )
    back = conversions.from_grid(grid)
    assert (back.cells == cells).all()
    assert (back.resolution, *back.origin) == pytest.approx((0.25, 1, 2, 0.5))
    grid.info.width = 4
    for bad in (grid, OccupancyGrid()):
        with pytest.raises(Refused):
            conversions.from_grid(bad)


def test_each_sensor_has_its_topic_and_type(room):
    beacon = {"type": "range", "beacon": [0, 0], "noise": 0.01}
    listed = [
        {"type": "position", "noise": 0.01, "topic": "amcl_pose"},
        {"type": "velocity", "noise": 0.01},
        beacon,
        beacon,
        {"type": "linear", "C": [[1, 0, 0, 0], [0, 0, 1, 0]], "noise": 0.01},
        {"type": "linear", "C": [[1, 0, 1, 0]], "noise": 0.01},
    ]
    channels = sensors.channels(rr.load_scenario(room(sensors=listed)), "base_link")
    assert {channel.topic: channel.message_type for channel in channels} == {
        "amcl_pose": PoseWithCovarianceStamped,
        "sensors/velocity": Odometry,
        "sensors/range": Range,
        "sensors/range_2": Range,
        "sensors/linear": PoseWithCovarianceStamped,
        "sensors/linear_2": JointState,
    }


def test_two_sensors_cannot_share_a_topic(room):
    topic = "sensors/position"
    listed = [{"type": "position", "noise": 0.01}, {"type": "velocity", "noise": 1, "topic": topic}]
    with pytest.raises(rr.InputError, match="is taken"):
        sensors.topics(rr.load_scenario(room(sensors=listed)))


def test_a_range_beyond_its_limits_is_no_detection_and_nan_is_refused():
    channel = sensors.RangeChannel(0, "range", np.eye(1), "map", "base_link")
    assert channel.read(Range(range=2.0), 1.0).value == [2.0]
    for distance in (0.1, 6.0, math.inf):
        assert channel.read(Range(range=distance, min_range=0.2, max_range=5.0), 1.0).value is None
    with pytest.raises(Refused, match="NaN"):
        channel.read(Range(range=math.nan), 1.0)


def test_the_parameter_file_lists_every_parameter_at_its_default(bench, room):
    text = (Path(__file__).parents[3] / "config/params.yaml").read_text()
    listed = yaml.safe_load(text.replace("\n    # ", "\n    "))  # with those commented out
    robot = bench.robot(room())
    del robot.parameters["speed"], robot.parameters["patience"]
    robot.start()
    elsewhere = {"scenario", "map", "seed", "use_sim_time", "start_type_description_service"}
    for key, default in listed["/**"]["ros__parameters"].items():
        assert robot.nodes["planner"].get_parameter(key).value == default
        elsewhere.add(key)
    for name in NODES:
        declared = robot.nodes[name].get_parameters_by_prefix("")
        defaults = {key: p.value for key, p in declared.items() if key not in elsewhere}
        assert listed[f"/**/{name}"]["ros__parameters"] == defaults
