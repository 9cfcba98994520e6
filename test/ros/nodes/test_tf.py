"""The nodes with the real tf2_ros. test/estimation/test_frames.py tests the decisions without."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
pytest.importorskip("tf2_ros", reason="tf2_ros is not installed: see DEVELOPERS.md")

import tf2_ros
from geometry_msgs.msg import Pose, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from relayed_robot import GOAL, MODELS, START, relay, write_room
from ros_bench import LATCHED, fix_at, xy
from tf2_msgs.msg import TFMessage

from rrrt_ros.estimation.frames import Transform
from rrrt_ros.models.differential_drive.poses import between, compose
from rrrt_ros.ros.io.conversions import from_stamp, heading_of, set_pose, transformed_pose
from rrrt_ros.ros.io.tf import to_link

MOUNT = [0.1, -0.05, 1.2]
ELSEWHERE = np.array([5.0, -2.0, 2.0])  # a frame's pose on the map
ODOMETRY = {"type": "odometry", "drift": 0.02, "topic": "odom"}
POSITION = {"type": "position", "noise": 0.0009, "topic": "amcl_pose"}
LASER = {"type": "scan", "topic": "scan", "noise": 1e-4, "max_range": 6.0}
PILLAR = {"type": "circle", "center": [3.3, 4.6], "radius": 0.3}


@pytest.fixture
def laser_room(tmp_path):
    def write(**mount):
        world = {"bounds": {"x": [0.0, 8.0], "y": [0.0, 6.0]}, "obstacles": [PILLAR]}
        (folder := tmp_path / str(len(mount))).mkdir(exist_ok=True)
        return write_room(folder, "drive", sensors=[ODOMETRY, LASER | mount], world=world)

    return write


class Tf:
    """A robot's tf, as its other nodes use it. `links` are the moving ones that were heard."""

    def __init__(self, robot):
        self.buffer, self.links, client = tf2_ros.Buffer(), [], robot.client
        client.create_subscription(TFMessage, "tf", self._on_moving, 1000)
        client.create_subscription(TFMessage, "tf_static", self._on_static, LATCHED)
        self._moving = client.create_publisher(TFMessage, "tf", 100)
        self._static = client.create_publisher(TFMessage, "tf_static", LATCHED)

    def send(self, *links):
        self._moving.publish(TFMessage(transforms=links))

    def fix(self, *links):
        self._static.publish(TFMessage(transforms=links))

    def pose(self, child):
        """The newest on the map, or None."""
        if not self.buffer.can_transform("map", child, Time()):
            return None
        link = self.buffer.lookup_transform("map", child, Time()).transform
        yaw = heading_of(Pose(orientation=link.rotation))
        return np.array([link.translation.x, link.translation.y, yaw])

    def of_odom(self):
        return [link for link in self.links if link.child_frame_id == "odom"]

    def _on_moving(self, message):
        for link in message.transforms:
            self.links.append(link)
            self.buffer.set_transform(link, "test")

    def _on_static(self, message):
        for link in message.transforms:
            self.buffer.set_transform_static(link, "test")


def planar(message):
    return np.array([*xy(message.pose), heading_of(message.pose.pose)])


def drive_to_the_goal(robot):
    robot.send_goal(*GOAL)
    robot.assert_arrives(GOAL, 0.55)


def test_two_namespaced_robots_each_have_a_whole_tree_that_follows_the_truth(bench, laser_room):
    goals = (3.5, 3.0), (2.0, 1.5)
    robots = [bench.robot(laser_room(pose=MOUNT), send_goal=False).start() for _ in goals]
    trees, errors = [Tf(robot) for robot in robots], []
    bench.until(lambda: all(tree.pose("laser") is not None for tree in trees))

    def arrived():
        for robot, tree in zip(robots, trees, strict=True):
            errors.append(math.dist(tree.pose("base_link")[:2], robot.position))
        return all(robot.status == "reached" for robot in robots)

    for robot, goal in zip(robots, goals, strict=True):
        robot.send_goal(*goal)
    bench.until(arrived)
    assert max(errors) < 0.1 + 0.05  # the truth may be a step ahead
    for robot, tree in zip(robots, trees, strict=True):
        assert between(tree.pose("base_link"), tree.pose("laser")) == pytest.approx(MOUNT)
        assert from_stamp(tree.of_odom()[-1].header.stamp) > robot.time


def test_map_to_odom_is_left_to_another_publisher_for_as_long_as_it_lives(bench, laser_room):
    robot = bench.robot(laser_room(), send_goal=False, speed=5).start()
    tree, theirs = Tf(robot), [True]
    robot.until(tree.of_odom)

    def localise(odometry):
        if theirs:
            tree.send(to_link("map", "odom", ELSEWHERE, from_stamp(odometry.header.stamp) + 1))

    def ours():
        return [link for link in tree.of_odom() if link.transform.translation.x != ELSEWHERE[0]]

    robot.client.create_subscription(Odometry, "ground_truth", localise, 10)
    robot.until(lambda: "left to another publisher" in robot.diagnostics["estimator"].values())
    tree.links.clear()
    robot.run_for(5.0)
    assert ours() == []
    theirs.clear()
    robot.until(ours)


def test_a_localiser_that_waits_for_the_initial_pose_gets_map_to_odom_to_itself(bench, tmp_path):
    scenario = write_room(tmp_path, "drive", start=None)
    robot = bench.robot(scenario, send_goal=False, speed=2)
    tree = Tf(robot)

    def localise(estimate):
        tree.send(to_link("map", "odom", ELSEWHERE, from_stamp(estimate.header.stamp) + 1))

    robot.client.create_subscription(Odometry, "odometry/filtered", localise, 10)
    (tmp_path / "true").mkdir()
    relay(robot, write_room(tmp_path / "true", "drive"), amcl_pose=lambda _fix: None).run_for(3.0)
    robot.publisher(PoseWithCovarianceStamped, "initialpose").publish(fix_at(*START, variance=0.01))
    robot.until(lambda: "left to another publisher" in robot.diagnostics["estimator"].values())
    assert {link.transform.translation.x for link in tree.of_odom()} == {ELSEWHERE[0]}


def test_an_upside_down_laser_is_mounted_by_tf_alone_and_named_while_tf_lacks_it(bench, laser_room):
    def hanging(scan):
        scan.ranges = scan.ranges[::-1]  # its angles are symmetric about zero
        return scan

    robot = bench.robot(laser_room(), send_goal=False)
    relay(robot, simulated=laser_room(pose=MOUNT), scan=hanging)
    robot.until(lambda: "no transform from 'laser' to 'base_link'" in robot.status)
    assert robot.estimates == []
    rolled = to_link("bracket", "laser", np.zeros(3), 0.0)
    rolled.transform.rotation.x, rolled.transform.rotation.w = 1.0, 0.0
    Tf(robot).fix(to_link("base_link", "bracket", np.array(MOUNT), 0.0), rolled)
    drive_to_the_goal(robot)
    robot.run_for(1.0)
    assert planar(robot.estimates[-1]) == pytest.approx(planar(robot.truths[-1]), abs=0.05)
    assert len(robot.nodes["monitor"].surroundings.layer.points) == 0, "the map explains all hits"


@pytest.mark.parametrize("model", MODELS)
def test_poses_in_a_moving_frame_are_placed_at_their_stamps_until_it_is_stale(
    bench, tmp_path, model
):
    robot = bench.robot(write_room(tmp_path, model), send_goal=False)
    tree, held, alive = Tf(robot), [], [True]

    def late_and_on_a_cart(fix):
        time = from_stamp(fix.header.stamp)
        cart = ELSEWHERE + time * np.array([1.0, 0.0, 0.0])
        if alive:
            tree.send(to_link("map", "cart", cart, time))
        fix.pose.pose = transformed_pose(fix.pose.pose, Transform.planar(cart).inverse())
        fix.header.frame_id = "cart"
        held.append(fix)
        return held.pop(0) if len(held) > 1 else None

    drive_to_the_goal(relay(robot, amcl_pose=late_and_on_a_cart))
    assert math.dist(xy(robot.estimates[-1].pose), robot.position) < 0.1
    robot.call("cancel")
    alive.clear()
    robot.until(lambda: "no transform from 'cart' to 'map': it is stale" in robot.status)


def test_odometry_may_be_that_of_any_frame_on_the_robot(bench, tmp_path):
    def of_a_camera(odometry):
        pose = compose(planar(odometry), np.array([0.4, 0.1, math.pi]))
        set_pose(odometry.pose.pose, pose[:2], pose[2])
        odometry.child_frame_id = "camera"
        return odometry

    robot = bench.robot(write_room(tmp_path, "drive"), send_goal=False)
    Tf(robot).fix(to_link("base_link", "camera", np.array([0.4, 0.1, math.pi]), 0.0))
    drive_to_the_goal(relay(robot, odom=of_a_camera))
    assert "outlier" not in robot.faults()


def test_a_goal_may_be_in_any_connected_frame(bench, tmp_path):
    robot = bench.robot(write_room(tmp_path, "drive"), send_goal=False).start()
    tree = Tf(robot)
    tree.fix(to_link("map", "dock", ELSEWHERE, 0.0))
    robot.until(lambda: tree.pose("dock") is not None and robot.estimates)
    robot.run_for(1.0)
    robot.send_goal(*between(ELSEWHERE, np.array([3.0, 3.0, 0.0]))[:2], frame="dock")
    robot.assert_arrives((3.0, 3.0), 0.3)


def test_an_outside_filter_may_work_in_the_odometrys_frame(bench, tmp_path):
    robot = bench.robot(write_room(tmp_path, "drive"), send_goal=False, speed=4, patience=0.2)
    tree, alive = Tf(robot), [True]
    outside = robot.client.create_publisher(Odometry, "odometry/filtered", 10)

    def filtered(truth):
        if alive:
            tree.send(to_link("map", "odom", ELSEWHERE, from_stamp(truth.header.stamp) + 0.2))
        truth.pose.pose = transformed_pose(truth.pose.pose, Transform.planar(ELSEWHERE).inverse())
        truth.header.frame_id = "odom"
        outside.publish(truth)

    robot.client.create_subscription(Odometry, "ground_truth", filtered, 10)
    robot.start("simulator", "planner", "monitor", "controller").send_goal(3.0, 3.0)
    robot.until(lambda: robot.status == "reached")
    assert math.dist(robot.position, (3.0, 3.0)) < 0.3
    robot.call("cancel")
    alive.clear()
    robot.until(lambda: "no transform from 'odom' to 'map': it is stale" in robot.status)


@pytest.mark.parametrize(
    ("model", "changes"),
    [("drive", {}), ("linear", {}), ("linear", {"sensors": [POSITION]})],
    ids=["drive", "linear", "linear without odometry"],
)
def test_a_localiser_may_publish_nothing_but_map_to_odom(bench, tmp_path, model, changes):
    robot = bench.robot(write_room(tmp_path, model, **changes), send_goal=False)
    wheels = robot.client.create_publisher(Odometry, "odom", 100)
    tree, alive = Tf(robot), []

    def localise(truth):
        """Odometry's frame slides over the map, by 2 cm for each metre along x."""
        time, odom = from_stamp(truth.header.stamp), ELSEWHERE.copy()
        odom[1] += 0.02 * truth.pose.pose.position.x
        pose = between(odom, planar(truth))
        tree.send(to_link("odom", "base_link", pose, time))
        if alive:
            tree.send(to_link("map", "odom", odom, time + 0.2))
        set_pose(truth.pose.pose, pose[:2], pose[2])
        truth.header.frame_id = "odom"
        wheels.publish(truth)

    robot.client.create_subscription(Odometry, "ground_truth", localise, 100)
    relay(robot, amcl_pose=None, odom=None)
    robot.until(lambda: "no transform from 'odom' to 'map': tf does not" in robot.status)
    alive.append(True)
    robot.send_goal(*GOAL)
    robot.until(lambda: robot.position[0] > 2.6)
    alive.clear()
    robot.until_status("failed: no transform from 'odom' to 'map': it is stale")
    robot.until(lambda: robot.commands[-1] == Twist())
    robot.run_for(2.0)
    assert robot.status.count("stale") == 1
    assert "silent" not in robot.status
    alive.append(True)
    robot.assert_arrives(GOAL, 0.55)
    assert all(link.transform.translation.x == ELSEWHERE[0] for link in tree.of_odom())
