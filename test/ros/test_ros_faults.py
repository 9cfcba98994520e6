"""Bad measurements, clocks that misbehave and nodes that die, over DDS."""

import copy
import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from ros_bench import NODES, fix_at, speed, xy
from rosgraph_msgs.msg import Clock

from rrrt_ros.ros.io.conversions import from_stamp, planar, to_stamp

TWO_SENSORS = [{"type": "position", "noise": 0.0064}, {"type": "velocity", "noise": 0.0025}]


class LoneEstimator:
    """An estimator on a clock that the test sets, fed by the test's own publishers."""

    def __init__(self, bench, scenario):
        self.robot = bench.robot(scenario).start("estimator")
        self.clock = self.robot.publisher(Clock, "clock")
        self.fixes = self.robot.publisher(PoseWithCovarianceStamped, "sensors/position")
        self.at(100.0)

    def at(self, time):
        """Set the clock, and return the estimate for that time."""
        estimates = self.robot.estimates

        def arrived():
            self.clock.publish(Clock(clock=to_stamp(time)))
            return estimates and estimates[-1].header.stamp == to_stamp(time)

        self.robot.until(arrived)
        return estimates[-1]

    def send(self, *fixes):
        """Publish, and wait until the estimator has read it all: a last one is refused."""
        counts, key = self.robot.diagnostics, "messages in another frame refused"
        before = counts["estimator"].get(key)
        for fix in (*fixes, fix_at(0, 0, frame="marker")):
            self.fixes.publish(fix)
        self.robot.until(lambda: counts["estimator"].get(key) != before)
        return counts["estimator"]


def test_late_shuffled_and_duplicate_measurements_give_the_same_estimate(bench, room):
    rng = np.random.default_rng(0)
    times = 100.03 + 0.07 * np.arange(13)
    fixes = [fix_at(*rng.normal(2.0, 0.08, 2), to_stamp(time)) for time in times]
    orderly, jumbled = LoneEstimator(bench, room()), LoneEstimator(bench, room())
    orderly.send(*fixes)
    jumbled.at(101.0)
    counts = jumbled.send(*rng.permutation(fixes + fixes[:3]), fix_at(2, 2, to_stamp(99.9)))
    assert counts["duplicate measurements dropped"] == "3"
    assert counts["late measurements dropped"] == "1"
    assert int(counts["out-of-order measurements fused"]) > 0
    one, other = orderly.at(101.2), jumbled.at(101.2)
    assert xy(one.pose) == pytest.approx(xy(other.pose), abs=1e-9)
    assert one.pose.covariance == pytest.approx(other.pose.covariance, abs=1e-9)
    assert one.pose.covariance[0] < 0.005


def test_a_message_is_used_where_it_is_sound_and_dropped_where_not(bench, room):
    lone = LoneEstimator(bench, room())
    asymmetric = fix_at(2.1, 2.1, variance=0.01)
    asymmetric.pose.covariance[1] = 0.005
    bad = [fix_at(math.nan, 2), fix_at(2, 1e308), fix_at(2.1, 2.1, variance=-0.01), asymmetric]
    counts = lone.send(*bad, fix_at(2.1, 2.1, variance=math.nan))
    assert counts["invalid messages dropped"] == "5"
    assert xy(lone.at(100.2).pose) == pytest.approx([2, 2])

    sound = fix_at(2.1, 2.1, variance=1e-6)  # with a zero stamp
    sound.pose.covariance[[14, 21, 28, 35]] = 1e308
    sound.pose.pose.position.z = sound.pose.pose.orientation.w = math.nan
    assert lone.send(sound)["measurements restamped"]
    estimate = lone.at(100.4)
    assert xy(estimate.pose) == pytest.approx([2.1, 2.1], abs=0.01)
    assert estimate.pose.covariance[0] < 0.001  # the message's variance, not the scenario's
    assert np.isfinite([*estimate.pose.covariance, *estimate.twist.covariance]).all()


def test_odometry_is_read_and_published_in_the_child_frame(bench, room):
    lone = LoneEstimator(bench, room(sensors=TWO_SENSORS))
    wheels = lone.robot.publisher(Odometry, "sensors/velocity")
    north = fix_at(2, 2, to_stamp(100.0))
    north.pose.pose.orientation.z = north.pose.pose.orientation.w = math.sqrt(0.5)
    forward = Odometry(child_frame_id="base_link")
    forward.header.frame_id, forward.header.stamp = "odom", to_stamp(100.1)
    forward.twist.twist.linear.x = 0.5
    wheels.publish(forward)
    lone.send(north)
    estimate = lone.at(101.0)
    assert estimate.twist.twist.linear.x == pytest.approx(0.5, abs=0.02)
    assert xy(estimate.pose) == pytest.approx([2.0, 2.45], abs=0.1)


def test_wall_clock_stamps_are_understood_under_simulated_time(bench, room):
    lone = LoneEstimator(bench, room())
    fix = fix_at(5, 5, lone.robot.client.get_clock().now().to_msg())
    fix.header.stamp.sec += 1  # so that a slow delivery does not put it before the filter's start
    lone.send(fix)
    assert xy(lone.at(101.4).pose) == pytest.approx([5, 5], abs=0.01)


def test_a_clock_that_jumps_back_resets_the_filter(bench, room):
    lone = LoneEstimator(bench, room())
    runs = []
    for _ in range(2):
        lone.at(100.0)
        lone.send(*(fix_at(5 + k / 50, 5, to_stamp(100 + k / 5)) for k in range(1, 5)))
        runs.append(lone.at(103.0))
    assert runs[0] == runs[1]
    lone.robot.until_diagnosed("clock jumped by -3.0 s")


def test_a_paused_clock_stops_the_base_and_the_run_goes_on_after_it(bench, room):
    robot = bench.robot(room()).start()
    robot.until_moving()
    bench.executor.remove_node(robot.nodes["simulator"])
    robot.until_diagnosed("controller: ", "clock is paused")
    robot.until(lambda: robot.commands[-1] == Twist())
    bench.executor.add_node(robot.nodes["simulator"])
    robot.assert_arrives()


def test_an_outlier_is_gated(bench, room):
    robot = bench.robot(room()).intercept()

    def spoil_one(fix):
        fix.pose.pose.position.y += 3.0 * (fix.header.stamp == to_stamp(5.0))
        return [fix]

    robot.tamper = spoil_one
    robot.start().assert_arrives()
    robot.until_diagnosed("sensors/position: an outlier was gated")
    truths = {from_stamp(truth.header.stamp): xy(truth.pose) for truth in robot.truths}
    (estimate,) = (e for e in robot.estimates if e.header.stamp == to_stamp(5.0))
    assert math.dist(xy(estimate.pose), truths[5.0]) < 0.4


def test_a_lasting_jump_is_accepted_with_a_replan(bench, room):
    robot = bench.robot(room()).start()
    robot.until_moving()
    robot.nodes["simulator"].plant.robot.state[2] += 4.0
    robot.assert_arrives()
    robot.until_diagnosed("sensors/position: a jump was accepted")
    assert any(path.poses and xy(path.poses[0])[1] > 5.5 for path in robot.paths)


def test_a_silent_sensor_stops_the_robot_until_it_returns(bench, room):
    robot = bench.robot(room(sensors=TWO_SENSORS)).intercept().start()
    robot.until_moving()
    robot.tamper, silenced = (lambda fix: []), robot.time
    variance = robot.estimates[-1].pose.covariance[0]
    assert robot.until_stopped() - silenced <= 1.8
    robot.run_for(3.0)
    assert robot.status == "failed: sensor silent: no usable readings on sensors/position"
    assert (robot.commands[-1], robot.paths[-1].poses) == (Twist(), [])
    assert robot.estimates[-1].pose.covariance[0] > 2 * variance
    robot.until_diagnosed("sensors/position is silent")
    robot.tamper = lambda fix: [fix]
    robot.assert_arrives()


@pytest.mark.parametrize("x", [6.4, 7.4])
def test_the_risk_bound_holds_while_a_blind_robot_stops_beside_the_pillar(bench, room, x):
    robot = bench.robot(room()).intercept()
    robot.tamper = lambda fix: [fix] if robot.truths == [] or robot.position[0] < x else []
    robot.start().until_status("failed: sensor silent")
    stopped = robot.until_stopped()
    moving = [e for e in robot.estimates if from_stamp(e.header.stamp) < stopped]
    positions = np.array([xy(estimate.pose) for estimate in moving])
    covariances = np.array([planar(estimate.pose.covariance) for estimate in moving])
    constraints = robot.nodes["planner"].scenario.constraints
    assert constraints.slack(positions, covariances, 0.0).min() >= 0


def test_a_covariance_that_outgrows_the_plan_causes_a_replan(bench, room):
    robot = bench.robot(room()).intercept().start()

    def doubtful(fix):
        fix = copy.deepcopy(fix)
        fix.pose.covariance[[0, 7]] = 0.25
        return [fix]

    robot.until_moving()
    robot.tamper = doubtful
    robot.until_status("replanning")
    robot.until_diagnosed("monitor: ", "covariance has outgrown")
    robot.tamper = lambda fix: [fix]
    robot.assert_arrives()


@pytest.mark.parametrize("victim", NODES[:4])
def test_a_killed_node_stops_the_robot_and_its_restart_resumes(bench, room, victim):
    drive = "cmd_vel" if victim in ("controller", "monitor") else "model"
    scenario = room(goal={"position": [8.0, 5.0], "radius": 0.6})
    robot = bench.robot(scenario, drive=drive, speed=10, patience=1.0).spawn(victim)
    robot.start(*(name for name in NODES if name != victim)).until_moving()
    robot.kill(victim)
    killed = robot.time
    assert robot.until_stopped() - killed <= 2.0  # 0.8 s to notice, 0.8 s to brake, and two steps
    robot.until_diagnosed(victim, "is silent")
    assert victim == "controller" or speed(robot.commands[-1]) == 0
    robot.start(victim).assert_arrives((8.0, 5.0))


def test_a_restarted_simulator_is_a_new_run_to_the_same_goal(bench, room):
    robot = bench.robot(room()).start()
    robot.until(lambda: robot.truths and robot.position[0] > 6)
    robot.kill("simulator")
    robot.start("simulator").assert_arrives()
    robot.until_diagnosed("estimator: ", "clock jumped")


def test_a_restarted_estimator_resumes_from_the_last_belief_without_any_fix(bench):
    robot = bench.robot("beacons", patience=0.5).start()
    robot.until(lambda: robot.truths and robot.position[0] > 6)
    robot.kill("estimator")
    robot.until_stopped()
    robot.start("estimator").assert_arrives((18.0, 4.5), 1.4)
