"""`simulate` and the nodes' logic meet the same noise, and must make the same decisions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.controller import Controller
from rrrt_ros.navigation.jobs import Outcome, Solver
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.supervisor import Supervisor

FIRST = 1000  # the step of the nodes' clock at which a run begins


class Nodes:
    """Planner, monitor and controller, with calls in place of topics and the default parameters."""

    def __init__(self, scenario, plan):
        self.dt, self.solver = scenario.system.dt, Solver(scenario, 0, None)
        self.planner = MissionPlanner(scenario, 5.0)
        self.monitor = Supervisor(scenario, 0.5, [], lambda *_: None)
        self.controller = Controller(scenario, 0.5, lambda *_: None)
        self.applied, self.reasons, self.plan_starts = [], {}, []
        self.planner.on_estimate(Estimate(FIRST - 1, scenario.start))
        self.planner.set_goal(scenario.goal)
        self.plan((FIRST - 1) * self.dt, lambda job: Outcome(plan))

    def plan(self, now, solve):
        self.planner.finish(solve(self.planner.next_job(now)), now)
        mission = self.planner.mission
        self.monitor.navigator.receive(mission)
        self.controller.add_mission(mission)
        self.plan_starts += [mission.start - FIRST] * (mission.plan is not None)

    def step(self, step, belief):
        now = (FIRST + step) * self.dt
        reason = self.monitor.on_estimate(Estimate(FIRST + step, belief))
        self.controller.add_guidance(self.monitor.guidance)
        self.applied.append(self.controller.update(now)[0])
        self.planner.on_guidance(self.monitor.guidance)
        self.monitor.on_heartbeat("planner")
        if reason:
            self.reasons[step] = reason
            self.planner.request_replan()
            self.plan(now, self.solver.solve)


def compare(scenario, plan, runs):
    """Give the nodes each run's beliefs. As their inputs are the run's, so is the closed loop."""
    reasons, parked = set(), False
    for run in rr.simulate(scenario, plan, runs):
        nodes = Nodes(scenario, plan)
        for step in range(run.steps + 1):
            assert nodes.monitor.status != "reached"
            nodes.step(step, rr.Belief(run.estimates[step], run.covariances[step]))
        assert (nodes.monitor.status == "reached") == run.reached
        assert tuple(step for step in nodes.reasons if step < run.steps) == run.replans
        assert tuple(step for step in nodes.plan_starts if step <= run.steps) == run.plan_starts
        assert_allclose([applied.input for applied in nodes.applied[:-1]], run.inputs, atol=1e-9)
        reasons |= set(nodes.reasons.values())
        parked |= any(applied.parked for applied in nodes.applied)
    return reasons, parked


@pytest.mark.parametrize("epsilon", [0.09, 0.01])
def test_on_runs_that_finish_their_plan_or_leave_the_ball(scenario, epsilon):
    scenario = replace(scenario, epsilon=epsilon)
    reasons, _ = compare(scenario, rr.Planner(scenario).plan(first=True), 3)
    assert reasons == ({"the estimate left the ball"} if epsilon < 0.09 else set())


def test_on_a_plan_that_ends_short_of_the_goal(scenario, hop):
    reasons, _ = compare(scenario, replace(hop, covariances=2 * hop.covariances), 3)
    assert "the plan ended short of the goal" in reasons


def test_on_a_differential_drive_whose_clock_slips_and_that_replans():
    rover = rr.load_scenario("rover")
    rover = replace(rover, goal=rover.goal.at([2.6, 1.0], 0.5))
    plan = rr.Planner(rover).plan(first=True)
    tight = replace(plan, epsilon=np.where(np.arange(plan.steps + 1) < 12, plan.epsilon, 0.0))
    assert compare(rover, plan, 2)[0] == set()
    assert "the estimate left the ball" in compare(rover, tight, 2)[0]


def test_on_searches_that_fail(scenario, hop):
    wall = rr.World([[0, 10], [0, 6]], [rr.Box([7.5, 3.0], [0.2, 7.0])])
    plan = replace(hop, epsilon=np.where(np.arange(11) < 4, 0.09, 0.0))
    reasons, parked = compare(replace(scenario, world=wall), plan, 2)
    assert "the last search failed" in reasons
    assert parked
