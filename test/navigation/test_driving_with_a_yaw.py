"""A differential drive under the monitor, the navigator, the controller and the mission planner."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.controller import Controller
from rrrt_ros.navigation.jobs import Outcome
from rrrt_ros.navigation.messages import Mission, State
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.monitor import Monitor, Verdict
from rrrt_ros.navigation.stopping import can_stop_blind
from rrrt_ros.navigation.supervisor import Supervisor
from rrrt_ros.risk.goal import GoalTolerance

START = 100
COVARIANCE = 1e-4 * np.eye(5)


@pytest.fixture(scope="module")
def robot():
    """Its corners are 0.5 m from its axle. It has neither a start nor a goal position."""
    system = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0, lag=0.1)
    return rr.Scenario(
        system=system,
        sensors=[rr.OdometrySensor(system, drift=0.02), rr.PoseSensor(system, 4e-4)],
        goal=GoalTolerance(0.2, yaw_tolerance=0.2),
        world=rr.World([[-2, 8], [-2, 2]]),
        footprint=[[0.4, 0.3], [-0.4, 0.3], [-0.4, -0.3], [0.4, -0.3]],
        collision_probability=0.01,
    )


@pytest.fixture(scope="module")
def dash(robot):
    """Four metres east from rest to rest, at 0.8 m/s, with a ball of radius 0.1 m."""
    speeds = np.interp(np.arange(61), [0, 10, 50, 60], [0, 0.8, 0.8, 0])
    velocities = np.c_[speeds, 0 * speeds]
    states, inputs = (
        robot.system.rollout(np.zeros(3), velocities),
        robot.system.inputs_for(velocities),
    )
    return rr.Plan(0.1, states, inputs, np.tile(COVARIANCE, (61, 1, 1)), np.full(61, 0.01), 10.0)


def belief(*state):
    return rr.Belief(np.array(state, float), COVARIANCE)


@pytest.mark.parametrize(
    ("sideways", "yaw", "inside"),
    [
        (0.09, 0, True),
        (0, 0.19, True),
        (0, 0.21, False),
        (0.05, 0.11, False),
        (0, 0.1 - 2 * np.pi, True),
    ],
)
def test_the_ball_holds_the_corner_that_the_yaw_moves(robot, dash, sideways, yaw, inside):
    estimate = belief(*(dash.states[20] + [0, sideways, yaw, 0, 0]))
    assert Monitor(robot).in_ball(dash, 20, estimate) == inside


def test_a_less_certain_yaw_shrinks_the_ball_and_then_outgrows_the_plan(robot, dash):
    monitor, goal = Monitor(robot), robot.goal.at([4, 0])
    wider, much_wider = (
        rr.Belief(dash.states[20], COVARIANCE * [1, 1, ratio**2, 1, 1]) for ratio in (1.5, 2.0)
    )
    extra = robot.measure.of_body(np.array(0.5 * 0.005))
    assert monitor.radius(dash, 20, wider) == pytest.approx(0.1 - extra)
    assert monitor.check(dash, 20, wider, goal) is Verdict.HOLDS
    assert monitor.check(dash, 20, much_wider, goal) is Verdict.OUTGROWN


@pytest.mark.parametrize(
    ("goal_yaw", "state", "passes"),
    [
        (3.1, (4, 0, -3.1, 0, 0), True),
        (3.1, (4, 0, 2.91, 0, 0), False),  # the mean is within the tolerance, but not its risk
        (None, (4, 0, 1, 0, 0), True),
        (0.0, (4, 0, 0, 0.05, 0), True),
        (0.0, (4, 0, 0, 0.8, 0), False),  # it would stop beyond the goal
        (0.0, (4, 0, 0, 0, 1.5), False),
    ],
)
def test_the_goal_needs_its_heading_and_a_robot_that_stops_there(robot, goal_yaw, state, passes):
    assert Monitor(robot).in_goal(belief(*state), robot.goal.at([4, 0], goal_yaw)) == passes


def drive(robot, dash, faults, pace):
    """Yield each step's reason, guidance and input, for a robot that keeps `pace` of the plan's."""
    planner = MissionPlanner(robot, 5.0)
    planner.on_estimate(Estimate(START - 1, belief(*dash.states[0])))
    planner.set_goal(robot.goal.at([4, 0], 0.0))
    planner.next_job(0.1 * (START - 1))
    planner.finish(Outcome(dash), 0.1 * (START - 1))
    supervisor, controller = Supervisor(robot, 0.5, [], faults), Controller(robot, 0.5, faults)
    supervisor.navigator.receive(planner.mission)
    controller.add_mission(planner.mission)
    for step in range(100):
        state = robot.tracker.nominal(dash, min(step, 10 + pace * (step - 10)))
        supervisor.on_heartbeat("planner")
        reason = supervisor.on_estimate(Estimate(START + step, belief(*state)))
        controller.add_guidance(supervisor.guidance)
        planner.on_guidance(supervisor.guidance)
        yield reason, supervisor.guidance, controller.update(0.1 * (START + step))[0], planner


def test_a_robot_that_is_late_is_not_off_its_path(robot, dash, faults):
    reasons, guidances, applied, _ = zip(*drive(robot, dash, faults, pace=0.8), strict=True)
    assert not any(reasons)
    assert guidances[50].slip == pytest.approx(-8, abs=0.1)
    assert applied[55].input == pytest.approx([0.8, 0], abs=0.02)  # the plan brakes from step 50
    assert guidances[-1].state is State.REACHED
    assert (applied[-1].parked, faults) == (True, [])


def test_a_robot_that_is_stuck_leaves_its_ball_and_is_replanned_from_its_clock(robot, dash, faults):
    reason, guidance, _, planner = next(row for row in drive(robot, dash, faults, 0.0) if row[0])
    assert reason == "the estimate left the ball"
    planner.request_replan()
    job = planner.next_job(0.1 * guidance.estimate.step)
    assert guidance.slip < -1
    assert (job.tracked, job.clock) == (dash, guidance.estimate.step - START + guidance.slip)


def test_a_rechecked_plan_keeps_its_slip_and_a_new_plan_does_not(robot, dash, faults):
    navigator = Supervisor(robot, 0.5, [], faults).navigator
    mission = Mission(1, State.FOLLOWING, plan=dash, start=START)
    navigator.receive(mission)
    navigator.decide(START + 20, Verdict.HOLDS, clock=17.5)
    assert navigator.last_clock(replace(mission, number=2), START + 21) == 17.5
    assert navigator.last_clock(replace(mission, number=2, start=START + 21), START + 21) == -1


@pytest.mark.parametrize(("clearance", "may"), [(2.0, True), (0.5, False)])
def test_a_blind_stop_needs_clearance_for_the_corners(robot, dash, clearance, may):
    path, u = robot.system.positions(dash.states), dash.inputs[20]
    assert can_stop_blind(robot, belief(*dash.states[20]), u, path, np.full(61, clearance)) == may


def test_the_same_place_with_another_heading_is_a_new_goal(robot):
    planner = MissionPlanner(robot, 5.0)
    for tolerance, missions in ((robot.goal, 2), (GoalTolerance(0.2), 1)):
        numbers = set()
        planner.set_goal(None)
        for yaw in (0.0, 0.0, 1.0):
            planner.set_goal(tolerance.at([4, 0], yaw))
            numbers.add(planner.mission.number)
        assert len(numbers) == missions


def test_without_a_start_a_goal_waits_until_the_robot_is_located(robot):
    planner, here = MissionPlanner(robot, 5.0), belief(1, 0, 0, 0, 0)
    planner.set_goal(robot.goal.at([4, 0]))
    assert planner.next_job(10.0) is None
    planner.on_estimate(Estimate(101, here, located=False))
    assert planner.next_job(10.1) is None
    planner.on_estimate(Estimate(102, here))
    assert planner.next_job(10.2).estimate.step == 102


def test_without_a_goal_position_the_robot_is_idle_until_it_is_sent_one(robot, faults):
    supervisor = Supervisor(robot, 0.5, [], faults)
    assert supervisor.on_estimate(Estimate(START, belief(1, 0, 0, 0, 0))) == ""
    assert (supervisor.status, supervisor.guidance.tracking) == ("idle", 0)


def test_a_replan_that_misses_its_step_is_discarded_and_the_next_aims_later(robot, dash, faults):
    _, guidance, _, planner = next(row for row in drive(robot, dash, faults, 0.0) if row[0])
    old, now, used = planner.mission, 0.1 * guidance.estimate.step, []
    for _ in range(2):
        planner.request_replan()
        planner.next_job(now)
        now += 0.15
        used.append((planner.finish(Outcome(dash), now).plan, planner.mission is old))
    assert used == [(None, True), (dash, False)]
    assert planner.mission.start == guidance.estimate.step + 4


def test_a_slow_plan_to_a_new_goal_is_made_again_from_where_the_robot_has_got(robot, dash, faults):
    _, guidance, _, planner = next(row for row in drive(robot, dash, faults, 0.0) if row[0])
    old, now, slow = planner.mission, 0.1 * guidance.estimate.step, replace(dash)
    planner.set_goal(robot.goal.at([5, 1]))
    planner.next_job(now)
    planner.finish(Outcome(slow), now + 1.0)
    assert (planner.mission.number, planner.mission.plan) == (old.number, dash)
    assert planner.next_job(now + 1.0).previous is slow
