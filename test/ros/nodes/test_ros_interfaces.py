"""What an outside client can do with the public topics and services."""

import math
import threading

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from nav_msgs.srv import GetPlan
from ros_bench import LATCHED, PATIENCE, fix_at, pose_at, speed, xy
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rrrt_ros import Planner
from rrrt_ros.ros.io.conversions import from_stamp, header, heading_of, to_grid
from rrrt_ros.world.occupancy import OccupancyMap


def grid_with(*blocks, frame="map"):
    """A map of the room in cells of 0.1 m, with blocks (x0, x1, y0, y1) in metres."""
    cells = np.zeros((100, 160), np.int8)
    for x0, x1, y0, y1 in (10 * np.array(blocks)).astype(int):
        cells[y0:y1, x0:x1] = 100
    return to_grid(OccupancyMap(cells, 0.1, (0.0, 0.0, 0.0)), header(0.0, frame))


def test_late_subscribers_get_the_plan_the_status_and_the_map(bench):
    robot = bench.robot("office").start()
    robot.until(lambda: robot.status == "reached")
    topics = {"plan": Path, "status": String, "map": OccupancyGrid}
    late = [robot.record(kind, topic, LATCHED) for topic, kind in topics.items()]
    robot.until(lambda: all(late))
    (path,), (status,), (grid,) = late
    assert status.data == "reached"
    assert len(grid.data) == grid.info.width * grid.info.height > 0
    times = [from_stamp(pose.header.stamp) for pose in path.poses]
    assert np.diff(times) == pytest.approx(robot.nodes["planner"].scenario.system.dt)
    here, there = path.poses[len(times) // 2 :][:2]
    dx, dy = xy(there) - xy(here)
    assert heading_of(here.pose) == pytest.approx(math.atan2(dy, dx))


def test_a_late_subscriber_gets_the_markers_of_all_three_nodes(bench, room):
    robot = bench.robot(room(goal={"position": [4.0, 3.0], "radius": 0.6})).start()
    robot.until(lambda: robot.status == "reached")
    arrays = robot.record(MarkerArray, "markers", LATCHED)
    wanted = {"obstacles", "goal", "tree", "covariance", "true_path"}
    robot.until(lambda: wanted <= {m.ns for array in arrays for m in array.markers if m.points})


def test_replan_gives_a_new_path_from_the_live_estimate_also_after_arrival(bench, room):
    robot = bench.robot(room(), speed=10).start()
    robot.until(lambda: robot.truths and robot.position[0] > 4)
    for least_x in (3.5, 13.0):
        assert robot.call("replan").success
        robot.until(lambda x=least_x: xy(robot.paths[-1].poses[0])[0] > x)
        robot.assert_arrives()
    robot.send_goal(12.0, 6.0)
    robot.assert_arrives((12.0, 6.0))


def test_a_robot_without_a_goal_stands_and_make_plan_does_not_move_it(bench, room):
    robot = bench.robot(room(), send_goal=False, speed=10).start()
    robot.run_for(1.0)
    refusal = robot.call("replan")
    assert not refusal.success
    assert "no goal" in refusal.message
    given = robot.call("make_plan", GetPlan, start=pose_at(3, 8), goal=pose_at(13, 8)).plan
    assert xy(given.poses[0]) == pytest.approx([3, 8])
    assert math.dist(xy(given.poses[-1]), (13, 8)) < 0.6
    live = robot.call("make_plan", GetPlan, goal=pose_at(13, 8)).plan
    assert math.dist(xy(live.poses[0]), robot.position) < 0.4
    assert robot.call("make_plan", GetPlan, goal=pose_at(8, 1.5)).plan.poses == []
    robot.until_diagnosed("make_plan", "goal")
    assert (robot.statuses, robot.paths) == (["idle"], [])
    assert all(command == Twist() for command in robot.commands)


def test_cancel_stops_the_robot_and_empties_the_plan(bench, room):
    robot = bench.robot(room(), speed=10).start()
    robot.until_moving()
    assert robot.call("cancel").success
    cancelled = robot.time
    assert robot.until_stopped() - cancelled <= 1.4
    robot.until(lambda: robot.commands[-1] == Twist() and robot.status == "idle")
    robot.until(lambda: robot.paths[-1].poses == [])


def test_a_new_map_causes_a_replan_only_if_it_must(bench, room):
    robot = bench.robot(room(epsilon=0.25, goal={"position": [14, 2], "radius": 0.9}), speed=5)
    maps = robot.start().publisher(OccupancyGrid, "map", LATCHED)
    robot.until_moving()
    maps.publish(grid_with((0, 16, 9, 10)))
    robot.run_for(1.0)
    monitor = robot.nodes["monitor"]
    robot.until(lambda: len(robot.paths) > monitor.replans)  # a replan may be under way
    assert len(robot.paths) == 1 + monitor.replans
    maps.publish(grid_with((11, 12, 0, 5)))
    robot.assert_arrives(radius=0.9)
    beside = [xy(truth.pose)[1] for truth in robot.truths if 11 < xy(truth.pose)[0] < 12]
    assert min(beside) > 5.25


def test_with_no_plan_the_robot_brakes_and_tries_again_on_a_new_map_or_goal(bench, room):
    robot = bench.robot(room(), speed=10, retry_period=1000).start()
    maps = robot.publisher(OccupancyGrid, "map", LATCHED)
    robot.until_moving()
    maps.publish(grid_with((11, 12, 0, 10)))
    robot.until_status("failed: ")
    robot.until_stopped()
    robot.until_diagnosed("planner: ", "no plan", robot.status.removeprefix("failed: "))
    assert robot.paths[-1].poses == []
    assert not robot.call("replan").success
    maps.publish(grid_with((11, 12, 0, 5)))
    robot.assert_arrives()
    robot.send_goal(8.0, 1.5)
    robot.until_status("failed: ")
    robot.send_goal(14.0, 8.0)
    robot.assert_arrives((14.0, 8.0))


def test_in_a_flood_the_newest_goal_wins_and_every_call_is_answered(bench, room, monkeypatch):
    robot = bench.robot(room()).start()
    robot.until_moving()
    goals, replan = robot.publisher(PoseStamped, "goal_pose"), robot.service("replan")
    flooded, plan = threading.Event(), Planner.replan

    def slow_plan(*arguments, **options):
        """A quick search would answer the calls before they pile up."""
        flooded.wait(PATIENCE)
        return plan(*arguments, **options)

    monkeypatch.setattr(Planner, "replan", slow_plan)
    for y in np.linspace(3.0, 8.0, 200):
        goals.publish(pose_at(5.0, y))
    calls = [replan.call_async(Trigger.Request()) for _ in range(200)]
    robot.until_diagnosed("flood")
    robot.until(lambda: sum(not call.done() for call in calls) < 10)
    flooded.set()
    robot.until(lambda: all(call.done() for call in calls))
    assert calls[-1].result().success
    assert all(call.result().success or "superseded" in call.result().message for call in calls)
    robot.assert_arrives((5.0, 8.0))
    assert len(robot.paths) < 100


def test_anything_in_another_frame_is_refused_naming_both_frames(bench, room):
    robot = bench.robot(room(), send_goal=False, speed=10).start()
    robot.until(lambda: robot.estimates)
    robot.send_goal(5.0, 5.0, frame="moon")
    robot.publisher(OccupancyGrid, "map", LATCHED).publish(grid_with((0, 1, 0, 1), frame="odom"))
    for topic in ("initialpose", "sensors/position"):
        robot.publisher(PoseWithCovarianceStamped, topic).publish(fix_at(9, 9, frame="odom"))
    assert robot.call("make_plan", GetPlan, goal=pose_at(5, 5, "moon")).plan.poses == []
    for topic in ("goal_pose", "make_plan"):
        robot.until_diagnosed(f"{topic}: dropped: no transform from", "moon")
    for topic in ("initialpose", "sensors/position"):
        robot.until_diagnosed(f"{topic}: dropped: no transform from 'odom' to 'map'")
    robot.until_diagnosed("map: dropped: it is in frame 'odom', and ours is 'map'")
    robot.until(lambda: robot.status.startswith("failed: goal refused: "))
    assert all(math.dist(xy(estimate.pose), (2, 2)) < 1 for estimate in robot.estimates)


def test_initialpose_moves_the_estimate_and_causes_a_replan(bench, room):
    robot = bench.robot(room(), speed=5).intercept().start()
    poses = robot.publisher(PoseWithCovarianceStamped, "initialpose")
    robot.until_moving()
    robot.tamper = lambda fix: []
    poses.publish(fix_at(12.0, 7.0, variance=0.001))
    robot.until(lambda: robot.paths[-1].poses and xy(robot.paths[-1].poses[0])[1] > 6)
    assert xy(robot.paths[-1].poses[0]) == pytest.approx([12.0, 7.0], abs=0.3)


@pytest.mark.parametrize("estimator", [[], ["estimator"]], ids=["alone", "beside ours"])
def test_an_outside_estimate_replaces_the_estimator(bench, room, estimator):
    robot = bench.robot(room(), speed=4, drive="cmd_vel", patience=0.2, send_goal=False).intercept()
    robot.tamper = lambda fix: []
    robot.start("simulator", *estimator)
    outside = robot.client.create_publisher(Odometry, "odometry/filtered", 10)
    robot.client.create_subscription(Odometry, "ground_truth", outside.publish, 10)
    robot.start("planner", "monitor", "controller").send_goal(5.0, 5.0)
    robot.assert_arrives((5.0, 5.0))
    assert max(map(speed, robot.commands)) > 0.5
