"""A laser robot without a map over DDS, whatever its driver's conventions, and when it fails."""

import math
from array import array

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from rrrt_ros.ros.io.conversions import from_stamp, to_stamp

GOAL = 4.0, 0.0
CHAIR = {"type": "circle", "center": [2.0, 0.15], "radius": 0.25}


@pytest.fixture
def start(bench, tmp_path):
    """Starts a robot whose scans pass through `robot.driver(scan)`, which returns those to send."""

    def start(driver=lambda scan: [scan], unmapped=(CHAIR,), world=None, **laser):
        limits = {"max_speed": 0.8, "max_turn_rate": 1.5, "max_accel": 1.0, "max_turn_accel": 3.0}
        for topic in "raw", "scan":
            scan = {"type": "scan", "topic": topic, "noise": 1e-4, "max_range": 5.0} | laser
            content = {
                "frame_id": "odom",
                "system": {"model": "differential_drive", "dt": 0.1} | limits,
                "sensors": [{"type": "odometry", "drift": 0.01}, scan],
                "robot_radius": 0.2,
                "start": {"position": [0.0, 0.0], "yaw": 0.0},
                "goal": {"position": list(GOAL), "radius": 0.3},
                "risk": {"collision_probability": 0.01},
                "world": world or {},
                "simulation": {"unmapped": list(unmapped)},
            }
            (tmp_path / f"{topic}.yaml").write_text(yaml.safe_dump(content))
        robot = bench.robot(str(tmp_path / "scan.yaml"))
        robot.driver = driver
        robot.start("planner", "estimator", "monitor", "controller")
        out = robot.publisher(LaserScan, "scan", qos_profile_sensor_data)  # best effort
        robot.client.create_subscription(
            LaserScan, "raw", lambda scan: [out.publish(sent) for sent in robot.driver(scan)], 100
        )
        robot.parameters["scenario"] = str(tmp_path / "raw.yaml")
        return robot.start("simulator")

    return start


def editing(edit):
    """A driver that changes the (N,) ranges by `edit(ranges, angles, scan)`."""

    def driver(scan):
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        scan.ranges = array("f", edit(np.array(scan.ranges), angles, scan))
        return [scan]

    return driver


def with_errors(ranges, _angles, scan):
    ranges[scan.header.stamp.nanosec // 10**8 :: 11] = math.nan
    ranges[5::37] = -math.inf
    return ranges


def with_zeros(ranges, _angles, _scan):
    return np.where(np.isinf(ranges), 0.0, ranges)


def clockwise(ranges, angles, scan):
    scan.angle_min, scan.angle_max = float(angles[-1]), float(angles[0])
    scan.angle_increment *= -1
    return ranges[::-1]


def with_varying_count(ranges, _angles, scan):
    stride = 1 + scan.header.stamp.nanosec // 10**8 % 3
    scan.angle_increment *= stride
    return ranges[::stride]


def with_own_body(ranges, angles, _scan):
    return np.where(np.abs(np.abs(angles) - 2.2) < 0.1, 0.15, ranges)


@pytest.mark.parametrize(
    "edit", [with_errors, with_zeros, clockwise, with_varying_count, with_own_body]
)
def test_it_avoids_an_obstacle_whatever_the_driver_s_conventions(start, edit):
    wall = {"type": "box", "center": [2.0, 2.0], "size": [8.0, 0.1]}
    robot = start(editing(edit), unmapped=[CHAIR, wall])
    assert_avoids_the_chair(robot)


def test_a_laser_may_be_turned_and_off_centre(start):
    assert_avoids_the_chair(start(pose=[-0.1, 0.08, 1.2], field_of_view=5.0))


def test_scans_may_come_late(start):
    held = []

    def three_scans_late(scan):
        held.append(scan)
        return [held.pop(0)] if len(held) > 3 else []

    assert_avoids_the_chair(start(three_scans_late))


def assert_avoids_the_chair(robot):
    robot.assert_arrives(GOAL, 0.35)
    assert not any(status.startswith("failed: laser") for status in robot.statuses)
    layer = robot.nodes["monitor"].surroundings.layer.points
    chair = np.linalg.norm(layer[layer[:, 1] < 1.5] - CHAIR["center"], axis=1)
    assert len(chair) > 5
    assert np.abs(chair - CHAIR["radius"]).max() < 0.15


def too_old(scan):
    scan.header.stamp = to_stamp(max(from_stamp(scan.header.stamp) - 1.0, 0.01))
    return [scan]


@pytest.mark.parametrize(
    ("driver", "status"),
    [
        (lambda _scan: [], "failed: laser silent: no usable scans on scan"),
        (too_old, "failed: laser silent: no usable scans on scan"),
        (editing(lambda ranges, *_: np.zeros(len(ranges))), "failed: laser blinded"),
    ],
)
def test_a_failed_laser_stops_the_robot_until_it_works_again(start, driver, status):
    robot = start()
    robot.until_moving()
    robot.driver = driver
    robot.until_status(status)
    robot.run_for(1.5)
    stopped = robot.position
    robot.run_for(1.0)
    assert robot.status.startswith(status)
    assert math.dist(robot.position, stopped) < 0.01
    robot.driver = lambda scan: [scan]
    robot.assert_arrives(GOAL, 0.35)


def test_it_waits_for_a_person_who_steps_into_the_only_door(start):
    def with_person(ranges, angles, _scan):
        pose = robot.nodes["simulator"].plant.robot.state
        person = (2.5 - pose[0] - 1j * pose[1]) * np.exp(-1j * (pose[2] + angles))
        depth = np.sqrt(np.abs(0.25**2 - person.imag**2))
        hit = (np.abs(person.imag) < 0.25) & (person.real > 0)
        return np.where(hit, np.minimum(ranges, person.real - depth), ranges)

    walls = [{"type": "box", "center": [2.5, y], "size": [0.1, 1.1]} for y in (-1.0, 1.0)]
    room = {"bounds": {"x": [-1.0, 5.0], "y": [-1.5, 1.5]}, "obstacles": walls}
    robot = start(unmapped=[], world=room)
    robot.until(lambda: robot.truths and robot.position[0] > 1.0)
    robot.driver = editing(with_person)
    robot.until_status("failed")
    robot.run_for(3.0)
    assert robot.position[0] < 2.5 - 0.25 - 0.2
    robot.driver = lambda scan: [scan]
    robot.assert_arrives(GOAL, 0.35)


def test_rviz_is_shown_the_scan_the_layer_and_what_is_unmapped(start):
    robot = start()
    arrays = robot.record(MarkerArray, "markers")

    def shown():
        return {marker.ns for each in arrays for marker in each.markers if marker.points}

    robot.until(lambda: {"scan", "obstacle_layer", "unmapped"} <= shown())
    assert "keep_out" not in shown()
