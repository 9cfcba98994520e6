"""Maps as SLAM nodes and map servers publish them."""

import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile, ReliabilityPolicy
from ros_bench import LATCHED

import rrrt_ros as rr
from rrrt_ros.ros.io import map_topic
from rrrt_ros.ros.io.conversions import header, to_grid
from rrrt_ros.ros.io.robot_node import RobotNode

BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def message(cells, resolution=0.1):
    return to_grid(rr.OccupancyMap(cells, resolution), header(0.0, "map"))


def listener(robot, latch=False):
    """The list of the maps that a node with nothing but a `MapTopic` is given."""
    arguments, maps = robot._arguments("planner"), []
    node = RobotNode("planner", None, context=robot.bench.context, cli_args=arguments)
    robot.nodes["planner"] = node
    robot.bench.executor.add_node(node)
    map_topic.MapTopic(node, maps.append, latch)
    return maps


@pytest.mark.parametrize(
    ("qos", "subscriptions"),
    [(LATCHED, 2), (1, 1), (BEST_EFFORT, 1)],
    ids=["latched", "volatile", "best effort"],
)
def test_each_map_arrives_once_whichever_qos_it_has(bench, room, qos, subscriptions):
    robot = bench.robot(room())
    maps, publisher = listener(robot), robot.publisher(OccupancyGrid, "map", qos)
    robot.until(lambda: publisher.get_subscription_count() >= subscriptions)
    for count, value in enumerate([0, 100, 0, -1]):
        publisher.publish(grid := message([[value]]))

        def received(count=count, grid=grid):
            if qos is BEST_EFFORT:  # which may lose it
                publisher.publish(grid)
            return len(maps) > count

        robot.until(received)
    assert [grid.cells.item() for grid in maps] == [0, 100, 0, -1]


@pytest.mark.parametrize(
    ("thresholds", "expected"),
    [
        ({}, [-1, 0, 0, -1, -1, 100, 100, 100]),
        ({"free_thresh": 0.1, "occupied_thresh": 0.26}, [-1, 0, -1, 100, 100, 100, 100, 100]),
    ],
)
def test_a_graded_map_is_read_as_the_map_saver_would_save_it(bench, room, thresholds, expected):
    robot = bench.robot(room(), **thresholds)
    maps, publisher = listener(robot), robot.publisher(OccupancyGrid, "map", LATCHED)
    publisher.publish(message([[-1, 0, 25, 26, 64, 65, 100, -7]]))
    assert robot.until(lambda: maps)[0].cells.tolist() == [expected]


def test_thresholds_in_the_wrong_order_are_refused(bench, room):
    with pytest.raises(rr.InputError, match="free_thresh must be below occupied_thresh"):
        listener(bench.robot(room(), free_thresh=0.7))


def test_the_scenarios_map_is_published_only_while_nobody_else_publishes(bench, monkeypatch):
    monkeypatch.setattr(map_topic, "_DISCOVERY", 0.3)
    robot = bench.robot("office")
    server = robot.client.create_publisher(OccupancyGrid, "map", LATCHED)
    heard, maps = robot.record(OccupancyGrid, "map", LATCHED), listener(robot, latch=True)
    node, overdue = robot.nodes["planner"], time.monotonic() + 1

    def publishes():
        return any(each.msg_type is OccupancyGrid for each in node.publishers)

    robot.until(lambda: time.monotonic() > overdue)
    assert not heard
    robot.client.destroy_publisher(server)
    robot.until(lambda: heard)
    server = robot.client.create_publisher(OccupancyGrid, "map", LATCHED)
    robot.until(lambda: not publishes())
    server.publish(message([[0]]))
    assert [grid.cells.shape for grid in robot.until(lambda: maps)] == [(1, 1)]


@pytest.mark.parametrize("model", ["linear", "differential drive"])
def test_the_robot_drives_off_a_fresh_slam_map_and_round_its_wall(bench, room, drive_room, model):
    """It is graded and not latched, and unknown under the robot and behind it."""
    linear = model == "linear"
    (x, y), goal = ((2.0, 2.0), (6.0, 2.0)) if linear else ((1.0, 1.5), (5.0, 1.5))
    world = {"bounds": {"x": [0, 8], "y": [0, 6]}}
    robot = bench.robot((room if linear else drive_room)(world=world), send_goal=False).start()
    rows, columns = 0.05 * (np.indices((120, 160)) + 0.5)
    cells = np.random.default_rng(0).integers(20, size=rows.shape)
    cells[(columns < x) | (np.hypot(columns - x, rows - y) < 0.35)] = -1
    cells[(np.abs(columns - 4) < 0.1) & (rows < 3)] = 90
    publisher, missions = robot.publisher(OccupancyGrid, "map", 1), robot.nodes["planner"]._missions
    robot.until(lambda: publisher.publish(message(cells, 0.05)) or missions.world.map)
    robot.send_goal(*goal)
    robot.assert_arrives(goal)
    assert max(truth.pose.pose.position.y for truth in robot.truths) > 3.2


def test_so_does_a_robot_that_localises_on_it_with_its_laser(bench, drive_room):
    """Only the simulator knows the room, and the robot's own place is a hole in the map."""
    sensors = [{"type": "odometry", "drift": 0.02}, {"type": "scan", "noise": 1e-4}]
    walls = [([3, y], [6, 0.2]) for y in (0.1, 3.9)] + [([x, 2], [0.2, 4]) for x in (0.1, 5.9)]
    walls = [{"type": "box", "center": center, "size": size} for center, size in walls]
    scenario = drive_room(world={}, simulation={"unmapped": walls}, sensors=sensors)
    robot = bench.robot(scenario, send_goal=False).start()
    rows, columns = 0.05 * (np.indices((80, 120)) + 0.5)
    cells = np.full(rows.shape, 90)
    cells[4:-4, 4:-4] = np.random.default_rng(0).integers(20, size=(72, 112))
    cells[np.hypot(columns - 1, rows - 1.5) < 0.4] = -1
    publisher, missions = robot.publisher(OccupancyGrid, "map", 1), robot.nodes["planner"]._missions
    robot.until(lambda: publisher.publish(message(cells, 0.05)) or missions.world.map)
    robot.send_goal(5.0, 1.5, yaw=1.57)
    robot.assert_parks()
