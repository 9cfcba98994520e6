"""The estimator node by itself, with bad measurements and a clock that jumps."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from ros_bench import fix_at, xy
from rosgraph_msgs.msg import Clock

from rrrt_ros.ros.io.conversions import to_stamp

TWO_SENSORS = [{"type": "position", "noise": 0.0064}, {"type": "velocity", "noise": 0.0025}]


class LoneEstimator:
    """An estimator on a clock that the test sets, fed by the test's own publishers."""

    def __init__(self, bench, scenario, **parameters):
        self.robot = bench.robot(scenario, **parameters).start("estimator")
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
    lone = LoneEstimator(bench, room(), window=10)
    fix = fix_at(50, 50, lone.robot.client.get_clock().now().to_msg())
    fix.header.stamp.sec += 9  # so that a slow delivery does not put it before the filter's start
    lone.send(fix)
    assert xy(lone.at(109.4).pose) == pytest.approx([50, 50], abs=0.01)


def test_a_clock_that_jumps_back_resets_the_filter(bench, room):
    lone = LoneEstimator(bench, room())
    runs = []
    for _ in range(2):
        lone.at(100.0)
        lone.send(*(fix_at(5 + k / 50, 5, to_stamp(100 + k / 5)) for k in range(1, 5)))
        runs.append(lone.at(103.0))
    assert runs[0] == runs[1]
    lone.robot.until_diagnosed("clock jumped by -3.0 s")
