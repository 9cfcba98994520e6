"""When to plan, and what to make of each outcome. The planner node's and `evaluate`'s."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import as_array
from rrrt_ros.errors import RrrtError
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.handover import Handover
from rrrt_ros.navigation.itinerary import Itinerary, is_near
from rrrt_ros.navigation.job_maker import JobMaker
from rrrt_ros.navigation.jobs import Outcome, PlanJob, RecheckJob
from rrrt_ros.navigation.messages import Guidance, Heartbeat, Mission, Sight, State
from rrrt_ros.navigation.mission_log import MissionLog
from rrrt_ros.navigation.monitor import Monitor
from rrrt_ros.navigation.progress import Progress, way_left
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.goal import Goal
from rrrt_ros.time_grid import TimeGrid
from rrrt_ros.world.occupancy import OccupancyMap
from rrrt_ros.world.world import World

DEFAULT_RETRY_PERIOD = 5.0  # s

_LONGEST_WAIT_WITH_A_LASER = 1.0  # s between searches, since what is in the way may go
_LEAST_USE = 0.3  # s for which a plan is tracked, before a goal that moves calls for the next
_STREAM = 1.0  # s between goals, within which they are a stream and not an order to try again


class MissionPlanner:
    """Turns goals, replan requests and new maps into jobs, and the jobs' outcomes into missions.

    A request only sets a flag, so any number of them make one job. Times are in s on the
    robot's clock.

    Args:
        problem: The robot, and its world until `set_map`.
        retry_period: A failed search is due again after 1, 2, 4, ... steps, but at most this, in s.

    Attributes:
        job: The job being done, while its outcome is still wanted.
    """

    def __init__(self, problem: Problem, retry_period: float) -> None:
        self._problem, self._monitor = problem, Monitor(problem)
        self._grid = TimeGrid(problem.system.dt)
        if problem.laser is not None:
            retry_period = min(retry_period, _LONGEST_WAIT_WITH_A_LASER)
        self._longest_wait = self._grid.steps_in(retry_period)
        self._certified_in = problem.world
        self.job: PlanJob | RecheckJob | None = None
        self._log, self._handover = MissionLog(self._grid), Handover(problem)
        self._jobs = JobMaker(problem, self._handover)
        self._error: RrrtError | None = None  # of the last search for this goal
        self._requested = False
        self._began = 0.0  # when the job did
        self._goal_at = -math.inf  # the step in which the last goal came

    @property
    def mission(self) -> Mission:
        """The newest mission, which the caller passes on to the navigator."""
        return self._log.newest

    @property
    def world(self) -> World:
        """The world with the newest map, and with what the laser has shown."""
        return self._jobs.world

    @property
    def estimate(self) -> Estimate | None:
        """The newest estimate."""
        return self._jobs.estimate

    @property
    def heartbeat(self) -> Heartbeat | None:
        """The answer to the newest guidance; None before the first."""
        guidance, number = self._handover.guidance, self.mission.number
        if guidance is None:
            return None
        working = self.job is not None or (
            self._requested and not self._jobs.awaits_scan(guidance.estimate)
        )
        busy = working or guidance.waiting or (number != 0 and not self._log.is_known(guidance))
        return Heartbeat(guidance.estimate.step, number, busy)

    @property
    def progress(self) -> Progress:
        """How the goal that was set last stands."""
        mission, error = self.mission, self._error
        if self._log.is_at_rest:
            return Progress(reached=mission.state is State.REACHED)
        clock = self._handover.clock(mission, self._step)
        left = way_left(self._problem.system, self._log.itinerary, mission, clock, self.estimate)
        return replace(left, trouble=str(error or ""), error=error)

    def set_goal(self, goal: Goal | None, through: ArrayLike = ()) -> None:
        """Pursue `goal`, or nothing, by way of the (N, 2) positions `through`.

        Each of those is passed within the goal's radius, in order and without stopping.
        """
        poses = as_array(through, (None, 2), "through") if np.size(through) else None
        streamed = 0 <= self._step - self._goal_at <= self._grid.steps_in(_STREAM)
        self._goal_at = self._step
        if goal and poses is None and self._move_goal(goal, streamed):
            return
        self._log.itinerary = Itinerary(goal, poses if goal else None)
        self.job, self._jobs.previous, self._error, self._jobs.wait = None, None, None, 0
        if goal and self.mission.plan is not None and self._handover.tracked is not None:
            self._log.outdate(self._step)
            self._log.revise(refusal="")
        else:
            self._requested = goal is not None
            self._log.issue(State.PLANNING if goal else State.IDLE, refusal="")

    def refuse_goal(self, reason: str) -> None:
        """Have the status say why a goal was not taken. The one before it is still pursued."""
        self._log.refuse(reason, self._step)

    def request_replan(self) -> bool:
        """Plan again from the newest estimate. Returns False if there is no goal."""
        self._requested = self.mission.goal is not None
        if self.mission.state is State.REACHED:
            self._log.issue(State.REPLANNING)
        return self._requested

    def set_map(self, occupancy: OccupancyMap) -> None:
        """Have the plan rechecked on a new map, or a failed search tried again."""
        self._jobs.set_map(occupancy)
        self._requested |= self.mission.state is State.FAILED

    def on_sight(self, sight: Sight) -> None:
        """Store what the laser has shown. This never starts a search: the monitor calls for one."""
        self._jobs.set_sight(sight)

    def on_estimate(self, estimate: Estimate) -> None:
        """Store the latest estimate, to plan from while no monitor is running."""
        self._jobs.estimate = estimate

    def on_guidance(self, guidance: Guidance) -> None:
        """Store the monitor's estimate, and note how far the robot has come along its plan.

        The mission repeats that the robot has halted or arrived, so that a restarted monitor knows.
        In the same way a restarted planner takes the goal from the guidance.
        """
        self._handover.guidance, self._jobs.estimate = guidance, guidance.estimate
        state = State.REACHED if guidance.state is State.REACHED else State.HALTED
        in_step = self._log.is_known(guidance) and not (self.job or self._requested)
        if self.mission.number == 0 and guidance.goal is not None:
            self._log.itinerary = Itinerary(guidance.goal, guidance.through)
            self._log.issue(state)
        elif in_step and guidance.state is state and self.mission.state is not state:
            self._log.issue(state)
        self._follow_plan()
        self._log.expire_refusal(self._step)

    def next_job(self, now: float) -> PlanJob | RecheckJob | None:
        """Begin the next job, if there is one. Call it when the solver is free."""
        self.job, self._began, mission = None, now, self.mission
        if self._requested and mission.goal is not None:
            self.job = self._jobs.search(mission, self._log.itinerary, now)
            self._requested = self.job is None
        elif mission.plan is not None:
            self.job = self._job_on_the_move(now)
        if isinstance(self.job, PlanJob):
            self._log.itinerary.note_search()
        return self.job

    def finish(self, outcome: Outcome, now: float) -> Outcome:
        """Make a mission of the job's outcome, unless a new goal or a cancel has overtaken it.

        Returns:
            The outcome, without its plan if that came too late to be used.
        """
        job, self.job = self.job, None
        if isinstance(job, RecheckJob):
            self._take_recheck(job, outcome)
        elif job is not None and outcome.plan is not None:
            self._handover.note_search(job, outcome.plan, now - self._began)
            if self._handover.is_late(job, outcome.plan, now, withdrawn=self.mission.plan is None):
                self._requested |= self.mission.plan is None
                self._jobs.previous = outcome.plan if job.unhurried else self._jobs.previous
                return Outcome(None, "the new plan came too late, so the robot keeps the old one")
            self._adopt(job, outcome, now)
        elif job is not None and not job.covered:
            self._fail(job, outcome)
        return outcome

    @property
    def _step(self) -> int:
        return self.estimate.step if self.estimate else 0

    def _move_goal(self, goal: Goal, streamed: bool) -> bool:
        """Take a goal near the last, leaving plan and search alone. False if that will not do."""
        itinerary, mission = self._log.itinerary, self.mission
        tries_again = mission.state in (State.REACHED, State.FAILED) and not streamed
        if tries_again or not itinerary.continues_with(goal):
            return False
        itinerary.goal = goal
        if mission.state is State.REACHED:
            there = self.estimate and self._monitor.in_goal(self.estimate.belief, goal)
            if itinerary.has_moved or not there:
                return False
        self._requested |= itinerary.has_moved and mission.state is State.FAILED
        if mission.refusal or mission.goal is None or not is_near(goal, mission.goal):
            self._log.revise(refusal="")
        return True

    def _follow_plan(self) -> None:
        """Tick off the poses that have been passed, and withdraw a plan that is long outdated."""
        if (tracked := self._handover.tracked) is not None:
            passed = self._log.itinerary.passed
            self._log.itinerary.follow(tracked.number, self._handover.clock(tracked, self._step))
            if self._log.itinerary.passed > passed:
                self._log.revise()
        if self._log.is_overdue(self._step):
            self._requested |= not isinstance(self.job, PlanJob)
            self._log.issue(State.REPLANNING)

    def _job_on_the_move(self, now: float) -> PlanJob | RecheckJob | None:
        """A plan is replaced only once it has taken effect, since the next starts from it."""
        mission, itinerary = self.mission, self._log.itinerary
        in_use = self._step - mission.start
        if itinerary.has_moved and in_use >= self._grid.step_at(_LEAST_USE):
            self._log.outdate(self._step)
        due = self._log.is_outdated and in_use >= 0
        if due and (job := self._jobs.search(mission, itinerary, now, unhurried=True)):
            return job
        if self._certified_in is not self.world.known:
            return self._jobs.recheck(mission, now, self._log.notice + 2)
        return self._jobs.look_ahead(mission, itinerary, now)

    def _take_recheck(self, job: RecheckJob, outcome: Outcome) -> None:
        self._certified_in = job.world.known
        if self.mission.plan is None:
            return
        if outcome.plan is not None:
            self._log.revise(clearances=outcome.clearances, gaps=outcome.gaps)
        elif outcome.holds_for_now:
            self._log.outdate(self._step)
        else:
            self._requested = True
            self._log.issue(State.REPLANNING)

    def _fail(self, job: PlanJob, outcome: Outcome) -> None:
        self._jobs.wait = min(2 * self._jobs.wait or 1, self._longest_wait)
        self._error = outcome.error
        self._requested |= job.world.known is not self.world.known
        due, epoch = job.estimate.step + self._jobs.wait, job.estimate.epoch
        self._log.issue(State.FAILED, start=due, epoch=epoch, reason=outcome.reason)

    def _adopt(self, job: PlanJob, outcome: Outcome, now: float) -> None:
        self._jobs.previous, self._error, self._jobs.wait = outcome.plan, None, 0
        self._certified_in = job.world.known
        self._log.issue(
            State.FOLLOWING,
            plan=outcome.plan,
            start=self._handover.start_of(job, now),
            epoch=job.estimate.epoch,
            clearances=outcome.clearances,
            gaps=outcome.gaps,
        )
        self._handover.add_plan(self.mission)
        self._log.itinerary.add_plan(self.mission.number, len(job.through), outcome.leg)
