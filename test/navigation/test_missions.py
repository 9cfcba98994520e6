"""What the monitor and the planner decide."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.external import ExternalEstimates
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Refused
from rrrt_ros.navigation.jobs import Outcome, PlanJob, RecheckJob
from rrrt_ros.navigation.messages import Guidance, Mission, State
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.monitor import Verdict
from rrrt_ros.navigation.navigator import Navigator
from rrrt_ros.navigation.supervisor import Supervisor

START = 100


def on_plan(plan, k, off=0.0, growth=1.0, **more):
    mean = plan.states[min(k, plan.steps)] + [0.0, 0.0, off, 0.0]
    return Estimate(START + k, rr.Belief(mean, growth * plan.covariances[0]), **more)


@pytest.fixture
def supervisor(scenario, hop, faults):
    supervisor = Supervisor(scenario, 0.5, ["gps", "wheels"], faults)
    supervisor.navigator.receive(Mission(7, State.FOLLOWING, scenario.goal, hop, START))
    return supervisor


def decided(supervisor, estimate):
    supervisor.on_heartbeat("planner")
    return supervisor.on_estimate(estimate), supervisor.guidance.tracking


def test_a_plan_is_tracked_from_its_start_and_only_briefly_outside_its_ball(supervisor, hop):
    assert decided(supervisor, on_plan(hop, -1)) == ("", 0)
    assert decided(supervisor, on_plan(hop, 0)) == ("", 7)
    assert supervisor.status == "following"
    assert decided(supervisor, on_plan(hop, 1, off=0.4)) == ("the estimate left the ball", 7)
    supervisor.waiting = True
    later = [decided(supervisor, on_plan(hop, k, off=0.4)) for k in (2, 3, 4)]
    assert later == [("", 7), ("", 0), ("", 0)]
    assert supervisor.status == "replanning"


def test_the_old_plan_is_tracked_until_the_new_one_begins(supervisor, hop, scenario):
    decided(supervisor, on_plan(hop, 0))
    supervisor.navigator.receive(Mission(8, State.FOLLOWING, scenario.goal, hop, START + 2))
    assert decided(supervisor, on_plan(hop, 1, off=0.4)) == ("", 7)
    assert decided(supervisor, on_plan(hop, 2)) == ("", 8)


def test_a_plan_from_before_a_jump_or_far_from_the_robot_is_not_tracked(supervisor, hop, scenario):
    assert decided(supervisor, on_plan(hop, 0, epoch=1)) == ("the estimate jumped", 0)
    supervisor.navigator.receive(Mission(8, State.FOLLOWING, scenario.goal, hop, START))
    assert decided(supervisor, on_plan(hop, 5, off=2.0)) == ("the estimate left the ball", 0)


def test_a_robot_that_passes_the_goal_test_at_speed_finishes_its_plan(supervisor, hop):
    supervisor.navigator.receive(Mission(8, State.FOLLOWING, rr.Goal([1.5, 3.0], 0.7), hop, START))
    assert [decided(supervisor, on_plan(hop, k))[1] for k in range(11)] == [8] * 10 + [0]
    assert supervisor.status == "reached"


def test_a_silent_sensor_stops_the_robot_only_if_the_plan_relied_on_it(supervisor, hop):
    assert decided(supervisor, on_plan(hop, 0, silent=(1,))) == ("", 7)
    assert "outgrew" in decided(supervisor, on_plan(hop, 1, growth=2, silent=(1,)))[0]
    for k in range(2, 9):
        assert decided(supervisor, on_plan(hop, k, silent=(1,))) == ("", 0)
        assert supervisor.status == "failed: sensor silent: no usable readings on wheels"
    decided(supervisor, on_plan(hop, 9))
    assert supervisor.guidance.state is State.REPLANNING


@pytest.mark.parametrize(("room", "tracked"), [(2.0, 8), (0.5, 0)])
def test_after_a_missed_reading_it_goes_on_only_with_room_to_stop_blind(
    supervisor, hop, scenario, room, tracked
):
    supervisor.navigator.receive(
        Mission(8, State.FOLLOWING, scenario.goal, hop, START, clearances=np.full(11, room))
    )
    assert decided(supervisor, on_plan(hop, 4)) == ("", 8)
    assert decided(supervisor, on_plan(hop, 5, growth=2, overdue=True))[1] == tracked


def test_a_silent_planner_stops_the_robot_at_the_third_step(supervisor, hop):
    tracked = []
    for k in range(4):
        supervisor.on_estimate(on_plan(hop, k))
        tracked.append(supervisor.guidance.tracking)
    assert (tracked, supervisor.status) == ([7, 7, 0, 0], "failed: the planner is silent")


@pytest.fixture
def missions(scenario, hop):
    """One that has just planned from rest, at step 99."""
    missions = MissionPlanner(scenario, retry_period=1.0)
    missions.on_estimate(on_plan(hop, -1))
    missions.set_goal(scenario.goal)
    missions.next_job(19.81)
    missions.finish(Outcome(hop), 19.82)
    return missions


def tell(missions, estimate, **more):
    missions.on_guidance(Guidance(estimate, seen=missions.mission.number, **more))


def test_a_replan_is_for_the_next_step_and_later_once_planning_has_been_slow(missions, hop):
    assert missions.mission.start == START
    first, leads = missions.mission, []
    for k in (2, 5):
        tell(missions, on_plan(hop, k), tracking=first.number)
        missions.request_replan()
        job = missions.next_job(0.2 * (START + k) + 0.01)
        missions.finish(Outcome(hop), 0.2 * (START + k) + 0.25)
        assert (job.tracked, job.clock, job.previous) == (first.plan, k, hop)
        leads.append(missions.mission.start - START - k)
    assert leads == [1, 2]


def test_a_plan_that_ended_with_too_much_covariance_is_followed_by_one_further_in(
    missions, hop, scenario
):
    tell(missions, on_plan(hop, 11, growth=4))
    missions.request_replan()
    extra = scenario.measure.lipschitz(np.array(0.1 - 0.05))
    assert missions.next_job(22.2).goal.radius == pytest.approx(0.7 - extra)
    missions.finish(Outcome(hop), 22.2)
    assert missions.mission.goal is scenario.goal


def test_a_robot_at_rest_starts_when_a_slow_plan_is_ready(missions, hop):
    missions.set_goal(rr.Goal([2.0, 2.0], 0.7))
    missions.next_job(19.9)
    missions.finish(Outcome(hop), 23.1)
    assert missions.mission.start == 116


def test_many_requests_make_one_job_and_a_new_goal_voids_it(missions, hop, scenario):
    planned = missions.mission
    missions.set_goal(scenario.goal)
    assert missions.mission is planned
    for _ in range(100):
        missions.request_replan()
    missions.next_job(20.0)
    missions.set_goal(rr.Goal([2.0, 2.0], 0.7))
    missions.finish(Outcome(hop), 20.0)
    assert (missions.mission.state, missions.mission.plan) == (State.PLANNING, None)
    assert missions.next_job(20.0).goal.position.tolist() == [2.0, 2.0]
    missions.finish(Outcome(hop), 20.0)
    assert missions.next_job(20.0) is None


def test_a_failed_search_is_tried_again_ever_more_rarely(missions, hop):
    missions.request_replan()
    navigator, tries = Navigator(patience=2), []
    for k in range(20):
        tell(missions, on_plan(hop, k))
        if navigator.decide(START + k, Verdict.ENDED):
            missions.request_replan()
        if missions.next_job(0.2 * (START + k)):
            missions.finish(Outcome(None, "walled in"), 0.2 * (START + k))
            navigator.receive(missions.mission)
            tries.append(k)
    assert tries == [0, 1, 3, 7, 12, 17]
    assert (missions.mission.state, missions.mission.reason) == (State.FAILED, "walled in")


@pytest.mark.parametrize("holds", [True, False])
def test_a_new_map_causes_a_search_only_if_the_plan_does_not_hold(missions, hop, holds):
    missions.set_map(rr.OccupancyMap(np.zeros((6, 10), np.int8), 1.0, (0, 0, 0)))
    job = missions.next_job(20.6)
    assert (type(job), job.step) == (RecheckJob, 3)
    missions.finish(Outcome(hop if holds else None), 20.6)
    assert (missions.mission.plan is hop) == holds
    assert isinstance(missions.next_job(20.6), PlanJob) != holds


@pytest.mark.parametrize("reached", [True, False])
def test_a_restarted_planner_resumes_the_goal_unless_it_was_reached(scenario, hop, reached):
    missions = MissionPlanner(scenario, 1.0)
    navigator, state = Navigator(patience=2), State.REACHED if reached else State.FOLLOWING
    missions.on_guidance(Guidance(on_plan(hop, 3), seen=7, goal=scenario.goal, state=state))
    navigator.receive(missions.mission)
    if navigator.decide(START + 4, Verdict.ENDED):
        missions.request_replan()
    assert (missions.next_job(20.8) is None) == reached


def test_an_outside_estimate_is_turned_into_the_plane_and_moved_to_its_step(scenario):
    pose = Reading(0, 20.05, np.array([1.0, 2.0]), 0.01 * np.eye(2), heading=np.pi / 2)
    twist = Reading(0, 20.05, np.array([1.0, 0.0]), np.diag([0.04, 0.01]))
    estimate = ExternalEstimates(scenario.chassis, 0.2).convert(pose, twist, 20.06)
    assert (estimate.step, *estimate.belief.mean) == pytest.approx((100, 1.0, 0.0, 1.95, 1.0))
    assert np.diag(estimate.belief.covariance) == pytest.approx([0.01, 0.01, 0.01, 0.04])
    with pytest.raises(Refused, match="from now"):
        ExternalEstimates(scenario.chassis, 0.2).convert(replace(pose, time=18.0), twist, 20.06)
