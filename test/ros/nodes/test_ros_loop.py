"""The five nodes drive every kind of robot to its goal over DDS."""

import math
import signal

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import TwistStamped
from ros_bench import NODES, PATIENCE, speed

from rrrt_ros.scenario import load_scenario


@pytest.mark.parametrize("name", ["corridors", "radio", "diffdrive"])
def test_shipped_scenario_is_driven_to_its_goal(bench, name):
    scenario = load_scenario(name)
    robot = bench.robot(name).start()
    robot.until(lambda: robot.status == "reached")
    reach = 1.25 * scenario.goal.radius + scenario.base.offset
    assert math.dist(robot.position, scenario.goal.position) < reach
    if name == "corridors":  # whose noise is so large that it leaves any ball
        assert robot.nodes["monitor"].replans > 0
    else:
        assert robot.nodes["simulator"].collisions == 0


def test_separate_processes_reach_the_goal_and_end_cleanly_on_two_interrupts(bench, room):
    robot = bench.robot(room()).spawn(*reversed(NODES))
    robot.assert_arrives()
    robot.statuses.clear()  # only now is discovery known to be complete, so that none is missed
    robot.send_goal(12.0, 4.0)
    robot.assert_arrives((12.0, 4.0))
    assert {"planning", "following"} <= set(robot.statuses)
    assert set(robot.fresh_diagnostics(*NODES)) == set(NODES)
    assert robot.diagnostics["simulator"]["collisions"] == "0"
    for _ in range(2):
        for process in robot.processes.values():
            process.send_signal(signal.SIGINT)
    for name, process in robot.processes.items():
        assert process.wait(PATIENCE) == 0
        assert "Traceback" not in robot.log(name)


def test_the_loop_runs_on_the_wall_clock(bench, room):
    scenario = room(goal={"position": [4.0, 3.0], "radius": 0.6})
    bench.robot(scenario, use_sim_time=False).start().assert_arrives((4.0, 3.0))


def test_every_step_is_replanned_at_epsilon_zero(bench, room):
    robot = bench.robot(room(epsilon=0, goal={"position": [5.0, 3.0], "radius": 0.6})).start()
    robot.assert_arrives((5.0, 3.0))
    assert 5 < robot.nodes["monitor"].replans <= len(robot.truths)


def test_a_slow_sensor_is_no_fault(bench, room):
    sensors = [{"type": "position", "noise": 0.0016, "rate": 1.0}]
    robot = bench.robot(room(sensors=sensors, goal={"position": [14, 2], "radius": 0.9})).start()
    robot.assert_arrives(radius=0.9)
    assert not [status for status in robot.statuses if status.startswith("failed")]
    robot.fresh_diagnostics("monitor")
    assert "outgrown" not in robot.faults()


def test_any_linear_sensor_reaches_the_estimator(bench, room):
    sensors = [{"type": "linear", "C": [[1, 0, 1, 0], [1, 0, -1, 0], [0, 1, 0, 0]], "noise": 0.01}]
    bench.robot(room(sensors=sensors)).start().assert_arrives()


def test_a_holonomic_base_is_commanded_in_its_own_frame_within_its_limit(bench, room):
    scenario = room(base={"type": "holonomic", "max_speed": 1.05})
    robot = bench.robot(scenario, initial_heading=math.pi / 2).start()
    robot.assert_arrives()
    assert max(map(speed, robot.commands)) <= 1.05 + 1e-9
    assert min(command.linear.y for command in robot.commands) < -0.8  # east is to its right


@pytest.mark.filterwarnings("ignore:.*will lag and replan")
def test_a_differential_base_that_faces_away_turns_within_its_limits(bench, room):
    base = {"type": "differential", "offset": 0.2, "max_speed": 1.1, "max_turn_rate": 1.5}
    robot = bench.robot(room(base=base), initial_heading=2.5, enable_stamped_cmd_vel=True)
    stamped = robot.record(TwistStamped, "cmd_vel")
    robot.start().assert_arrives(radius=0.8)
    assert {command.header.frame_id for command in stamped} == {"base_link"}
    assert all(command.twist.linear.y == 0 for command in stamped)
    assert max(abs(command.twist.linear.x) for command in stamped) <= 1.1 + 1e-9
    assert max(abs(command.twist.angular.z) for command in stamped) == pytest.approx(1.5)


def test_two_robots_run_side_by_side(bench, room):
    one, other = (bench.robot(room(), send_goal=False, seed=seed).start() for seed in (1, 2))
    one.send_goal(2.0, 7.0)
    one.assert_arrives((2.0, 7.0))
    assert (other.statuses, other.paths) == (["idle"], [])
    other.send_goal(5.0, 2.0)
    other.assert_arrives((5.0, 2.0))
    assert math.dist(one.position, (2.0, 7.0)) < 0.75


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        ("planner", {"scenario": "no_such_file.yaml"}, "no_such_file.yaml"),
        ("estimator", {"window": -1}, "window must be at least 0"),
        ("controller", {"enable_stamped_cmd_vel": 3}, "must be true or false"),
        ("monitor", {"scenario": '""'}, "scenario must be set"),
    ],
)
def test_bad_input_is_one_line_and_status_2(bench, room, name, parameters, words):
    robot = bench.robot(room())
    robot.parameters |= parameters
    assert robot.spawn(name).processes[name].wait(PATIENCE) == 2
    (line,) = robot.log(name).splitlines()
    assert words in line
