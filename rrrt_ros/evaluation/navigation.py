"""One simulated robot's navigator and mission planner, connected by calls in place of topics."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.evaluation.run import Run
from rrrt_ros.navigation.braking import Braking
from rrrt_ros.navigation.jobs import Job, Outcome, Solver
from rrrt_ros.navigation.messages import Mission, Sight
from rrrt_ros.navigation.mission_planner import DEFAULT_RETRY_PERIOD, MissionPlanner
from rrrt_ros.navigation.navigator import Navigator
from rrrt_ros.navigation.obstacle_monitor import ObstacleMonitor
from rrrt_ros.navigation.stopping import Parking
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.world.seen import SeenObstacles


class Navigation:
    """What the planner, monitor and controller nodes keep for one robot, and its events so far.

    Args:
        problem: The robot, its start and its goal.
        plan: The first plan, which takes effect at step 0.
        patience: The navigator's, in steps. If it is infinite, scans do not stop the robot either.
    """

    def __init__(self, problem: Problem, plan: Plan, patience: float) -> None:
        self.navigator, self.parking = Navigator(patience), Parking(problem.system)
        self.missions, self._dt = MissionPlanner(problem, DEFAULT_RETRY_PERIOD), problem.system.dt
        self._braking, self._world = Braking(problem), problem.world
        self.obstacles: ObstacleMonitor | None = None
        if problem.laser is not None:
            self.missions.on_sight(Sight(SeenObstacles(), may_reverse=True, epoch=0))
            if patience < math.inf:
                self.obstacles = ObstacleMonitor(problem, self.navigator)
        self.located, self._epoch = True, 0
        self.planned: list[Mission] = []
        self.replans: list[int] = []
        self.left_ball: int | None = None
        self.reached_at: int | None = None
        self.missions.set_goal(problem.require_goal())
        self._plan(Estimate(-1, problem.require_start()), lambda _job: Outcome(plan))

    def estimate(self, step: int, belief: Belief) -> Estimate:
        """What the estimator node would publish."""
        return Estimate(step, belief, epoch=self._epoch, located=self.located)

    def locate(self, located: bool, jumps: int) -> None:
        """Take the scan matcher's word. As in the nodes, a jump halts the robot."""
        if jumps != self._epoch and self.obstacles is not None:
            self.navigator.halt()
        self.located, self._epoch = located, jumps

    def review(self, estimate: Estimate, reason: str) -> str:
        """Let the laser amend the navigator's decision, and its `reason` to call for a plan."""
        assert self.obstacles is not None
        if not self.located:
            self.navigator.halt()
        reason = self.obstacles.on_step(estimate) or reason
        return reason if self.located else ""

    def choose_stop(self, estimate: Estimate) -> None:
        """Set the navigator's `stop`, once this step's decision stands."""
        navigator = self.navigator
        world = self.obstacles.world_at(estimate) if self.obstacles else self._world
        navigator.stop = self._braking.update(estimate, navigator.tracking, navigator.slip, world)

    def replan(self, estimate: Estimate, solver: Solver) -> None:
        """Answer the navigator's call, with no time passing."""
        self.replans.append(estimate.step)
        if self.obstacles is not None and (sight := self.obstacles.sight(estimate)):
            self.missions.on_sight(sight)
        self.missions.request_replan()
        self._plan(estimate, solver.solve)

    def record(self, *history: Array) -> Run:
        """The run, from its rows of the batch's history. Row t has the input that led to step t."""
        rows = None if self.reached_at is None else self.reached_at + 1
        truth, estimates, covariances, inputs, priors, prior_covariances, collided = (
            part[:rows] for part in history
        )
        return Run(
            truth=truth,
            estimates=estimates,
            covariances=covariances,
            inputs=inputs[1:],
            priors=Belief(priors[1:], prior_covariances[1:]),
            plans=tuple(mission.plan for mission in self.planned if mission.plan),
            plan_starts=tuple(mission.start for mission in self.planned),
            replans=tuple(self.replans),
            collisions=tuple(np.flatnonzero(collided).tolist()),
            reached=self.reached_at is not None,
            left_ball=self.left_ball,
            seen=self.obstacles.surroundings.layer.points if self.obstacles else None,
        )

    def _plan(self, estimate: Estimate, solve: Callable[[Job], Outcome]) -> None:
        missions, now = self.missions, estimate.step * self._dt
        missions.on_guidance(self.navigator.guidance(estimate))
        job = missions.next_job(now)
        assert job is not None
        missions.finish(solve(job), now)
        self.navigator.receive(missions.mission)
        if missions.mission.plan is not None:
            self.planned.append(missions.mission)
