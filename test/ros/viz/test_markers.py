"""The markers, held to what rviz2 demands of them on Humble and Jazzy."""

import pathlib
from dataclasses import replace

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from rrrt_ros.planning.planner import Planner
from rrrt_ros.ros.viz import markers, rviz
from rrrt_ros.scenario import load_scenario
from rrrt_ros.world.world import World

CONFIG = pathlib.Path(__file__).parents[3] / "config" / "rrrt.rviz"
MANAGER = yaml.safe_load(CONFIG.read_text())["Visualization Manager"]
POINTS_PER_ITEM = {Marker.LINE_LIST: 2, Marker.TRIANGLE_LIST: 3}


def everything(scenario):
    planner = Planner(scenario)
    plan = planner.plan(first=True)
    trail = scenario.system.positions(plan.states)
    return [
        *markers.world_markers(scenario),
        *markers.plan_markers(scenario, scenario.goal, plan, planner.tree_edges()),
        *markers.estimate_markers(scenario, scenario.start, trail, trail[:2]),
        *markers.truth_markers(scenario, trail),
    ]


def drawn(layers):
    return {marker.ns: marker for marker in layers if marker.action == Marker.ADD}


def xy(marker):
    return np.array([(point.x, point.y) for point in marker.points])


@pytest.mark.parametrize(
    ("name", "world"),
    [
        ("corridors", {"obstacles", "walls"}),
        ("beacons", {"obstacles", "walls", "beacons", "beacon_ranges"}),
        ("radio", {"obstacles", "walls", "keep_in"}),
        ("office", set()),
        ("rover", {"obstacles", "walls", "footprint", "plan_footprints"}),
    ],
)
def test_every_marker_is_one_that_rviz_draws_without_complaint(name, world):
    layers = everything(replace(load_scenario(name), frame_id="site"))
    run = {"goal", "tree", "balls", "nominal", "covariance", "estimate", "replans", "true_path"}
    assert set(drawn(layers)) == world | run | {"robot"}
    assert len({(marker.ns, marker.id) for marker in layers}) == len(layers)
    assert serialize_message(MarkerArray(markers=layers))
    for marker in drawn(layers).values():
        turn, scale = marker.pose.orientation, marker.scale
        assert (marker.header.frame_id, marker.header.stamp.sec) == ("site", 0)
        assert (turn.x, turn.y, turn.z, turn.w) == (0, 0, 0, 1)
        assert min(scale.x, scale.y, scale.z, marker.color.a) > 0
        assert len(marker.points) % POINTS_PER_ITEM.get(marker.type, 1) == 0
        assert np.isfinite(xy(marker)).all()


def test_the_robot_is_drawn_with_its_footprint_at_its_heading():
    robot = drawn(markers.truth_markers(load_scenario("rover"), [np.zeros(2)], np.pi / 2))["robot"]
    assert xy(robot).min(axis=0) == pytest.approx([-0.2, -0.25])
    assert xy(robot).max(axis=0) == pytest.approx([0.2, 0.35])


def test_what_is_gone_is_deleted():
    scenario = load_scenario("radio")
    before = {(marker.ns, marker.id) for marker in drawn(everything(scenario)).values()}
    after = [
        *markers.world_markers(replace(scenario, world=World())),
        *markers.plan_markers(scenario, None, None, None),
        *markers.estimate_markers(scenario, scenario.start, [], []),
        *markers.truth_markers(scenario, []),
    ]
    deleted = {(marker.ns, marker.id) for marker in after if marker.action == Marker.DELETE}
    assert before - deleted == {("covariance", 0)}


def test_trees_and_trails_are_bounded():
    scenario, points = load_scenario("corridors"), np.arange(20_000.0).reshape(-1, 2)
    tree = drawn(markers.plan_markers(scenario, None, None, points.reshape(-1, 2, 2)))["tree"]
    trail = drawn(markers.truth_markers(scenario, points))["true_path"]
    assert len(tree.points) == 2 * markers.MAX_TREE_EDGES
    assert np.array_equal(xy(trail), points[-markers.MAX_TRAIL_POINTS :])


def test_a_long_run_in_a_large_building_does_not_hide_the_robot():
    scenario = replace(load_scenario("turtlebot"), world=World([[0, 200], [0, 200]]))
    points = np.arange(200.0).reshape(-1, 2)
    layers = drawn(markers.laser_markers(scenario, points, points))
    layers |= drawn(markers.estimate_markers(scenario, scenario.start, points, points))
    assert max(marker.scale.x for marker in layers.values()) < 0.6 * scenario.robot_radius
    crosses = xy(layers["replans"]).reshape(-1, 4, 2).mean(axis=1)
    assert crosses == pytest.approx(points[-10:])


def test_the_configuration_hides_only_layers_that_exist():
    (hidden,) = (
        display["Namespaces"] for display in MANAGER["Displays"] if "Namespaces" in display
    )
    assert set(hidden) < {marker.ns for marker in everything(load_scenario("rover"))}


def test_the_configuration_names_classes_that_rviz_has_and_relative_topics():
    parts = [*MANAGER["Displays"], *MANAGER["Tools"], MANAGER["Views"]["Current"]]
    topics = {part["Class"]: part.get("Topic", {}).get("Value") for part in parts}
    assert topics == {
        "rviz_default_plugins/Map": "map",
        "rviz_default_plugins/MarkerArray": "markers",
        "rviz_default_plugins/Path": "plan",
        "rviz_default_plugins/Odometry": "odometry/filtered",
        "rviz_default_plugins/MoveCamera": None,
        "rviz_default_plugins/Measure": None,
        "rviz_default_plugins/SetInitialPose": "initialpose",
        "rviz_default_plugins/SetGoal": "goal_pose",
        "rviz_default_plugins/TopDownOrtho": None,
    }
    assert all(display["Enabled"] and display["Value"] for display in MANAGER["Displays"])


def test_the_fitted_configuration_looks_at_the_world_in_its_frame():
    scenario = replace(load_scenario("bugtrap"), frame_id="site")
    manager = yaml.safe_load(rviz.fitted_config(CONFIG, scenario))["Visualization Manager"]
    view = manager["Views"]["Current"]
    assert manager["Global Options"]["Fixed Frame"] == "site"
    assert (view["X"], view["Y"]) == pytest.approx((3, 3))
    assert 600 < 6 * view["Scale"] < 720


def test_a_late_rviz_gets_the_whole_picture_with_the_configured_qos(bench):
    robot = bench.robot("office", speed=2).start()
    robot.until_moving()
    kinds = {"Map": OccupancyGrid, "MarkerArray": MarkerArray, "Path": Path, "Odometry": Odometry}
    heard = {}
    for display in MANAGER["Displays"]:
        topic = display["Topic"]
        qos = QoSProfile(
            depth=topic["Depth"],
            reliability=ReliabilityPolicy[topic["Reliability Policy"].upper().replace(" ", "_")],
            durability=DurabilityPolicy[topic["Durability Policy"].upper().replace(" ", "_")],
        )
        kind = kinds[display["Class"].partition("/")[2]]
        heard[topic["Value"]] = robot.record(kind, topic["Value"], qos)

    def shown():
        return set(drawn(marker for message in heard["markers"] for marker in message.markers))

    wanted = {"goal", "tree", "balls", "nominal", "covariance", "estimate", "true_path", "robot"}
    bench.until(lambda: all(heard.values()) and wanted <= shown())
    frames = {heard[topic][0].header.frame_id for topic in ("map", "plan", "odometry/filtered")}
    assert frames == {MANAGER["Global Options"]["Fixed Frame"]}
