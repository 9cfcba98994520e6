"""Which goal to pursue, when to plan, and for which step. The planner node's and `evaluate`'s."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import largest_sigma
from rrrt_ros.estimation.estimate import Estimate, first_number
from rrrt_ros.navigation.jobs import Outcome, PlanJob, RecheckJob
from rrrt_ros.navigation.messages import Guidance, Heartbeat, Mission, Sight, State
from rrrt_ros.navigation.navigator import DEFAULT_PATIENCE
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.goal import Goal
from rrrt_ros.time_grid import TimeGrid
from rrrt_ros.world.occupancy import OccupancyMap

DEFAULT_RETRY_PERIOD = 5.0  # s

_LONGEST_LEAD = 10  # steps between an estimate and the plan made from it
_LONGEST_WAIT_WITH_A_LASER = 1.0  # s between searches, since what is in the way may go
_ROUNDS = 2  # of a search with a laser. There are more while it keeps failing
_DELIVERY = 0.25  # of a step: allowed for a mission to reach the monitor and the controller
_PURSUING = (State.PLANNING, State.FOLLOWING, State.REPLANNING, State.HALTED)


class MissionPlanner:
    """Turns goals, replan requests and new maps into jobs, and the jobs' outcomes into missions.

    A request only sets a flag, so any number of them make one job. Times are in seconds on the
    robot's clock.

    Args:
        problem: The robot, and its world until `set_map`.
        retry_period: A failed search is due again after 1, 2, 4, ... steps, but at most this, in s.

    Attributes:
        world: The world with the newest map, and with what the laser has shown.
        mission: The newest mission, which the caller passes on to the navigator.
        estimate: The newest estimate, which the next plan starts from.
        job: The job being done, while its outcome is still wanted.
    """

    def __init__(self, problem: Problem, retry_period: float) -> None:
        self._problem = problem
        self._grid = TimeGrid(problem.system.dt)
        if problem.laser is not None:
            retry_period = min(retry_period, _LONGEST_WAIT_WITH_A_LASER)
        self._longest_wait = self._grid.steps_in(retry_period)
        # A replan that takes longer than this finds the robot braking, whatever it was made for.
        self._longest_search = max(2 * self._grid.period, DEFAULT_PATIENCE - self._grid.period)
        self.world = self._certified_in = problem.world
        self.mission = Mission(0, State.IDLE)
        self.estimate: Estimate | None = None
        self.job: PlanJob | RecheckJob | None = None
        self._number = first_number()
        self._guidance: Guidance | None = None
        self._sight: Sight | None = None
        self._planned: deque[Mission] = deque(maxlen=8)  # any of which the robot may be tracking
        self._previous: Plan | None = None  # the last plan to this goal
        self._requested = False
        self._began = self._took = 0.0  # when the job began, and how long a replan takes
        self._wait = 0  # steps between the last failed search and the next

    @property
    def heartbeat(self) -> Heartbeat | None:
        """The answer to the newest guidance; None before the first."""
        guidance, number = self._guidance, self.mission.number
        if guidance is None:
            return None
        working = self.job is not None or self._requested
        busy = working or guidance.waiting or number not in (0, guidance.seen)
        return Heartbeat(guidance.estimate.step, number, busy)

    def set_goal(self, goal: Goal | None) -> None:
        """Discard the plan and pursue `goal`, or nothing. Does nothing if it is being pursued."""
        pursued = self.mission.goal if self.mission.state in _PURSUING else None
        if goal and pursued and _same(goal, pursued):
            return
        self.job, self._previous, self._requested, self._wait = None, None, goal is not None, 0
        self._issue(Mission(0, State.PLANNING if goal else State.IDLE, goal))

    def request_replan(self) -> bool:
        """Plan again from the newest estimate. Returns False if there is no goal."""
        self._requested = self.mission.goal is not None
        if self.mission.state is State.REACHED:
            self._issue(Mission(0, State.REPLANNING, self.mission.goal))
        return self._requested

    def set_map(self, occupancy: OccupancyMap) -> None:
        """Have the plan rechecked on a new map, or a failed search tried again."""
        seen, self.world = self.world.seen, replace(self.world.known, map=occupancy)
        if seen is not None:
            self.world = self.world.with_seen(seen)
        self._requested |= self.mission.state is State.FAILED

    def on_sight(self, sight: Sight) -> None:
        """Store what the laser has shown. This never starts a search: the monitor calls for one."""
        self._sight, self.world = sight, self.world.with_seen(sight.obstacles)

    def on_estimate(self, estimate: Estimate) -> None:
        """Store the latest estimate, to plan from while no monitor is running."""
        self.estimate = estimate

    def on_guidance(self, guidance: Guidance) -> None:
        """Store the monitor's estimate, and which plan it tracks. This never starts a search.

        The mission repeats that the robot has halted or arrived, so that a restarted monitor knows.
        In the same way a restarted planner takes the goal from the guidance.
        """
        self._guidance, self.estimate = guidance, guidance.estimate
        state = State.REACHED if guidance.state is State.REACHED else State.HALTED
        restarted = self.mission.number == 0 and guidance.goal is not None
        in_step = guidance.seen == self.mission.number and not (self.job or self._requested)
        if restarted or (in_step and guidance.state is state and self.mission.state is not state):
            self._issue(Mission(0, state, guidance.goal))

    def next_job(self, now: float) -> PlanJob | RecheckJob | None:
        """Begin the next job, if there is one. Call it when the solver is free."""
        mission = self.mission
        self.job, self._began = None, now
        if self._requested and mission.goal is not None:
            self.job = self._plan_job(mission.goal, now)
            self._requested = self.job is None
        elif mission.plan is not None and self._certified_in is not self.world.known:
            done = math.floor(self._clock(mission, self._grid.step_at(now)))
            self.job = RecheckJob(self.world, mission.plan, done)
        return self.job

    def finish(self, outcome: Outcome, now: float) -> Outcome:
        """Make a mission of the job's outcome, unless a new goal or a cancel has overtaken it.

        Returns:
            The outcome, without its plan if that came too late to be used.
        """
        job, self.job, goal = self.job, None, self.mission.goal
        if job is None:
            return outcome
        if isinstance(job, RecheckJob):
            self._requested |= outcome.plan is None
            rechecked = replace(self.mission, clearances=outcome.clearances, gaps=outcome.gaps)
            self._issue(rechecked if outcome.plan else Mission(0, State.REPLANNING, goal))
        elif outcome.plan is None:
            self._wait = min(2 * self._wait or 1, self._longest_wait)
            self._requested |= job.world.known is not self.world.known
            due, epoch = job.estimate.step + self._wait, job.estimate.epoch
            self._issue(Mission(0, State.FAILED, goal, None, due, epoch, outcome.reason))
        else:
            took = now - self._began
            took = took if job.previous else min(took, outcome.plan.stats.first_plan_s)
            self._took = min(max(took, 0.0), self._longest_search)
            if self._is_late(job, now):
                return Outcome(None, "the new plan came too late, so the robot keeps the old one")
            self._adopt(job, outcome, now)
        self._certified_in = job.world.known
        return outcome

    def _plan_job(self, goal: Goal, now: float) -> PlanJob | None:
        """Plan for the first step after the search's end, if it takes as long as the last did.

        Returns None while neither an estimate nor the scenario says where the robot is, and
        while a laser has shown nothing from there.
        """
        estimate, start = self.estimate, self._problem.start
        if start is None and not (estimate and estimate.located):
            return None
        if estimate is None:  # plan from the scenario's start, for display only
            assumed = Estimate(self._grid.step_at(now), self._problem.require_start())
            return PlanJob(self.world, goal, assumed, lead=0)
        sight = self._sight
        if self._problem.laser is not None and (sight is None or sight.epoch != estimate.epoch):
            return None
        lead = self._first_step_after(now + self._took) - estimate.step
        lead = min(max(lead, 1), _LONGEST_LEAD)
        job = PlanJob(self.world, self._shrunk(goal, estimate), estimate, lead)
        # Once its plan is withdrawn, the robot tracks it only until the end of this step.
        tracking = self._guidance.tracking if self._guidance else 0
        for mission in self._planned:
            if mission.number == tracking and (self.mission.plan is not None or lead == 1):
                job = replace(job, tracked=mission.plan, clock=self._clock(mission, estimate.step))
        if self._guidance and self._guidance.stop and self._guidance.estimate is estimate:
            job = replace(job, tracked=self._guidance.stop)
        if sight is None:
            return replace(job, previous=self._previous)
        previous, rounds = None if sight.cleared else self._previous, _ROUNDS + self._wait // 4
        return replace(job, previous=previous, may_reverse=sight.may_reverse, rounds=rounds)

    def _shrunk(self, goal: Goal, estimate: Estimate) -> Goal:
        """The goal, made smaller if a plan has ended in it with more covariance than it assumed.

        Otherwise the planner would find the robot there already, and the monitor would not.
        """
        plan, problem = self.mission.plan, self._problem
        if plan is None or self._clock(self.mission, estimate.step) < plan.steps:
            return goal
        covariances = np.stack([plan.covariances[-1], estimate.belief.covariance])
        sigmas = largest_sigma(problem.system.position_covariance(covariances))
        planned, real = problem.measure.lipschitz(sigmas)
        return replace(goal, radius=np.clip(goal.radius + planned - real, 1e-3, goal.radius))

    def _clock(self, mission: Mission, step: int) -> float:
        """The clock of the mission's plan at `step`, with its slip if it is being tracked."""
        guidance = self._guidance
        slip = guidance.slip if guidance and guidance.tracking == mission.number else 0
        return mission.clock(step, slip)

    def _is_late(self, job: PlanJob, now: float) -> bool:
        """A trip's bound covers a change of plan only at the step that the new one was made for.

        With a laser the account starts again anyway, and the old plan may be the worse one.
        """
        bounded = self._problem.collision_probability is not None and self._problem.laser is None
        takes_over = job.tracked is not None and self.mission.plan is not None
        return bounded and takes_over and self._grid.step_at(now) >= job.estimate.step + job.lead

    def _first_step_after(self, time: float) -> int:
        """The first step at which a mission that is issued at `time` can take effect."""
        return self._grid.step_at(time + _DELIVERY * self._grid.period) + 1

    def _adopt(self, job: PlanJob, outcome: Outcome, now: float) -> None:
        start = job.estimate.step + job.lead
        if job.tracked is None:  # a robot that stands can start whenever the plan is ready
            start = max(start, self._first_step_after(now))
        self._previous, self._wait = outcome.plan, 0
        mission = Mission(0, State.FOLLOWING, self.mission.goal, outcome.plan, start)
        mission = replace(mission, clearances=outcome.clearances, gaps=outcome.gaps)
        self._issue(replace(mission, epoch=job.estimate.epoch))

    def _issue(self, mission: Mission) -> None:
        """Make `mission` the current one, under the next number."""
        self._number += 1
        self.mission = replace(mission, number=self._number)
        if mission.plan is not None:
            self._planned.append(self.mission)


def _same(goal: Goal, other: Goal) -> bool:
    """Whether two goals with the same tolerances ask for the same thing."""
    same_yaw = goal.yaw_tolerance is None or goal.yaw == other.yaw
    return same_yaw and np.array_equal(goal.position, other.position)
