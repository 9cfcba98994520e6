"""The estimator localises by a laser, whose driver is played here."""

import math
from collections import deque

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import qos_profile_sensor_data
from relayed_robot import GOAL, relay, write_room
from ros_bench import fix_at, xy
from sensor_msgs.msg import LaserScan

import rrrt_ros as rr
from rrrt_ros.models.differential_drive.poses import compose
from rrrt_ros.ros.io import conversions
from rrrt_ros.ros.io.internal_topics import LATCHED
from rrrt_ros.ros.io.laser import to_laser_scan
from rrrt_ros.scenario.shipped import shipped_scenarios
from rrrt_ros.simulation.laser import SimulatedLaser
from rrrt_ros.world.boundary import Capsules

LASER = {"type": "scan", "topic": "scan", "max_range": 6.0, "pose": [0.1, 0.05, 1.5]}
ODOMETRY = {"type": "odometry", "topic": "odom"}
NOBODY = Capsules(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0))


@pytest.fixture
def rover(tmp_path):
    """Writes the shipped rover's scenario with a laser, no start, and these changes."""

    def write(**changes):
        keys = yaml.safe_load(shipped_scenarios()["rover"].read_text())
        keys |= {"sensors": [ODOMETRY, LASER], "start": None} | changes
        path = tmp_path / "rover.yaml"
        path.write_text(yaml.safe_dump({k: v for k, v in keys.items() if v is not None}))
        return str(path)

    return write


class Drivers:
    """Publishes odometry, and best-effort scans two periods late, of a robot at `pose`."""

    def __init__(self, robot, world, pose):
        self.robot, self.pose, self.odometry = robot, np.array(pose), np.zeros(3)
        self.change, self.edit = np.zeros(3), lambda message: None
        self._sensor = rr.ScanSensor(max_range=LASER["max_range"], pose=LASER["pose"])
        self._laser, self._rng = SimulatedLaser(self._sensor, world), np.random.default_rng(0)
        self._wheels, self._late = robot.publisher(Odometry, "odom"), deque(maxlen=3)
        self._scans = robot.client.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        robot.client.create_timer(0.1, self._publish)

    def _publish(self):
        now = self.robot.client.get_clock().now().nanoseconds * 1e-9
        self.pose = compose(self.pose, self.change)
        self.odometry = compose(self.odometry, 1.05 * self.change)
        message = Odometry(header=conversions.header(now, "odom"))
        conversions.set_pose(message.pose.pose, self.odometry[:2], self.odometry[2])
        self._wheels.publish(message)
        ranges = self._laser.scan(self.pose, NOBODY, self._rng)
        self._late.append(to_laser_scan(self._sensor, ranges, self._laser.angles, now, "laser"))
        self.edit(self._late[-1])
        if len(self._late) == 3:
            self._scans.publish(self._late[0])

    def until_located(self):
        def agrees():
            pose = self.robot.estimates[-1].pose
            turn = math.remainder(conversions.heading_of(pose.pose) - self.pose[2], math.tau)
            return math.dist(xy(pose), self.pose[:2]) < 0.04 and abs(turn) < 0.03

        self.robot.estimates.clear()
        self.robot.until(lambda: self.robot.estimates and agrees())


def estimator(bench, scenario, pose, world=None):
    robot = bench.robot(scenario, use_sim_time=False).start("estimator")
    return Drivers(robot, world or rr.load_scenario(scenario).world, pose)


def test_it_finds_itself_follows_and_notices_being_carried_off(bench, rover):
    drivers = estimator(bench, rover(), [5.0, 3.6, 0.3])
    drivers.until_located()
    drivers.change = np.array([0.08, 0, -0.02])
    drivers.robot.until(lambda: drivers.pose[0] > 6.5)
    drivers.change = np.zeros(3)
    drivers.until_located()
    assert "lost" not in drivers.robot.faults()
    drivers.pose = np.array([3.0, 3.4, 2.0])
    drivers.robot.until_diagnosed("estimator", "lost")
    drivers.until_located()


def test_where_two_places_fit_it_waits_for_an_initial_pose(bench, rover):
    drivers = estimator(bench, rover(world={"bounds": {"x": [0, 8], "y": [0, 5]}}), [2.0, 1.0, 0.3])
    drivers.robot.until_diagnosed("several places", "give an initial pose")
    assert drivers.robot.estimates == []
    click = fix_at(0, 0, variance=0.25)
    conversions.set_pose(click.pose.pose, [2.3, 1.2], 0.1)
    click.pose.covariance[35] = 0.0685
    drivers.robot.publisher(PoseWithCovarianceStamped, "initialpose").publish(click)
    drivers.until_located()


def test_it_follows_odometry_until_a_map_is_published(bench, rover):
    cells = np.zeros((80, 120), np.int8)
    cells[[0, -1]] = cells[:, [0, -1]] = cells[:35, 80] = cells[55:, 20:40] = 100
    grid = rr.OccupancyMap(cells, 0.05, [-1.0, 2.0, 0.0])
    drivers = estimator(bench, rover(world=None), [1.5, 3.5, -1.0], rr.World(map=grid))
    assert xy(drivers.robot.until(lambda: drivers.robot.estimates)[-1].pose) == pytest.approx(
        (0, 0)
    )
    message = conversions.to_grid(grid, conversions.header(0, "map"))
    drivers.robot.publisher(OccupancyGrid, "map", LATCHED).publish(message)
    drivers.until_located()


def test_a_clockwise_laser_with_zeros_and_a_varying_beam_count(bench, rover):
    drivers, rng = estimator(bench, rover(), [6.5, 3.8, 2.0]), np.random.default_rng(0)

    def edit(scan):
        ranges, stride = np.nan_to_num(np.array(scan.ranges), posinf=0), int(rng.integers(1, 4))
        ranges[::29], ranges[100:140], ranges[200:205] = math.nan, 0.08, -math.inf
        scan.ranges = ranges[::-stride].tolist()
        scan.angle_min, scan.angle_increment = scan.angle_max, -stride * scan.angle_increment

    drivers.edit = edit
    drivers.until_located()


def test_it_drives_on_the_map_by_a_laser_whose_scan_begins_straight_ahead(bench, tmp_path):
    def from_zero_to_a_full_turn(scan):
        """As a TurtleBot 3's: the seam is ahead, no return is zero, and one beam comes twice."""
        ranges = np.roll(np.nan_to_num(scan.ranges, posinf=0), len(scan.ranges) // 2)
        scan.ranges = [*ranges.tolist(), float(ranges[0])]
        scan.angle_min, scan.angle_max = scan.angle_min + math.pi, math.tau
        return scan

    chair = {"type": "circle", "center": [3.3, 3.2], "radius": 0.15}
    laser = {"type": "scan", "topic": "scan", "max_range": 4.5, "pose": [-0.06, 0.0, 0.0]}
    room = write_room(
        tmp_path, "drive", sensors=[ODOMETRY, laser], simulation={"unmapped": [chair]}
    )
    robot = relay(bench.robot(room), scan=from_zero_to_a_full_turn)
    robot.assert_arrives(GOAL, 0.25)
    assert math.dist(xy(robot.estimates[-1].pose), robot.position) < 0.1
    assert not [word for word in ("lost", "too small", "dropped") if word in robot.faults()]


def test_unusable_scans_are_dropped_with_the_reason(bench, rover):
    drivers = estimator(bench, rover(), [1.0, 1.0, 0.3])
    drivers.edit = lambda scan: setattr(scan, "angle_increment", 0.5)
    drivers.robot.until_diagnosed("scan: dropped", "no scan in radians")
    drivers.edit = lambda scan: setattr(scan.header.stamp, "sec", scan.header.stamp.sec - 5)
    drivers.robot.until_diagnosed("scan: dropped", "late")


@pytest.mark.parametrize(
    "changes",
    [{"sensors": [ODOMETRY, LASER, {"type": "pose", "noise": 0.01}]}, {"frame_id": "odom"}],
    ids=["a pose sensor", "the odom frame"],
)
def test_scans_are_not_matched_with(bench, rover, changes):
    robot = bench.robot(rover(**changes), use_sim_time=False).start("estimator")
    topics = [each.topic_name.rpartition("/")[2] for each in robot.nodes["estimator"].subscriptions]
    assert "odom" in topics
    assert "scan" not in topics
