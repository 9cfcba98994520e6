"""Bad measurements, clocks that misbehave and nodes that die, over DDS."""

import copy
import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist
from ros_bench import NODES, speed, xy

from rrrt_ros.ros.io.conversions import axes_block, from_stamp, to_stamp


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
    robot = bench.robot(room()).intercept().start()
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
    covariances = np.array([axes_block(estimate.pose.covariance, 2) for estimate in moving])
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
