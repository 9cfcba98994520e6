"""The planner node's decisions: which goal to pursue, when to plan, and for what instant."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import largest_sigma
from rrrt_ros.estimation.estimate import Estimate, first_number
from rrrt_ros.navigation.jobs import Outcome, Recheck, Search
from rrrt_ros.navigation.messages import Guidance, Heartbeat, Mission, Phase
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.goal import Goal
from rrrt_ros.time_grid import TimeGrid
from rrrt_ros.world.occupancy import OccupancyMap

_LONGEST_LEAD = 10  # steps between an estimate and the plan made from it
_PURSUING = (Phase.PLANNING, Phase.REPLANNING, Phase.PLANNED, Phase.HALTED)


class MissionPlanner:
    """Owns the mission. Requests only raise a flag, so any number of them make one job.

    A failed search is tried again after 1, 2, 4, ... steps, up to every `retry_period` seconds.
    """

    def __init__(self, problem: Problem, retry_period: float) -> None:
        self._problem = problem
        self._grid = TimeGrid(problem.system.dt)
        self._longest_wait = self._grid.steps_in(retry_period)
        self.world = problem.world
        self.mission = Mission(0, Phase.IDLE)
        self.estimate: Estimate | None = None
        self.job: Search | Recheck | None = None  # the one being done, while it is still wanted
        self._number = first_number()
        self._guidance: Guidance | None = None
        self._timed: deque[Mission] = deque(maxlen=8)
        self._previous: Plan | None = None
        self._certified_in = self.world
        self._requested = False
        self._began = self._took = 0.0  # the clock when the job began; the last replan's duration
        self._failed_at = self._wait = 0  # steps

    @property
    def heartbeat(self) -> Heartbeat | None:
        """The answer to the newest guidance."""
        guidance, number = self._guidance, self.mission.number
        if guidance is None:
            return None
        working = self.job is not None or self._requested
        busy = working or guidance.waiting or number not in (0, guidance.seen)
        return Heartbeat(guidance.estimate.step, number, busy)

    def set_goal(self, goal: Goal) -> None:
        """Drop everything for a new goal. The one that is being pursued is no news."""
        pursued = self.mission.goal if self.mission.phase in _PURSUING else None
        if pursued is not None and np.array_equal(pursued.position, goal.position):
            return
        self.job, self._previous, self._requested, self._wait = None, None, True, 0
        self._issue(Mission(0, Phase.PLANNING, goal))

    def cancel(self) -> None:
        """Drop the goal."""
        self.job, self._previous, self._requested = None, None, False
        self._issue(Mission(0, Phase.IDLE))

    def request_replan(self) -> bool:
        """Plan again from the live estimate, unless there is no goal."""
        self._requested = self.mission.goal is not None
        if self.mission.phase is Phase.REACHED:
            self._withdraw(Phase.REPLANNING)
        return self._requested

    def set_map(self, occupancy: OccupancyMap) -> None:
        """Have the plan rechecked on a new map, or a failed search tried again."""
        self.world = replace(self.world, map=occupancy)
        self._requested |= self.mission.phase is Phase.FAILED

    def see(self, estimate: Estimate) -> None:
        """Keep the estimator's newest, for want of a monitor."""
        self.estimate = estimate

    def hear(self, guidance: Guidance) -> None:
        """Follow the monitor: resume its goal after a restart, and stop or go on when it does."""
        self._guidance, self.estimate = guidance, guidance.estimate
        phase = self.mission.phase
        if self.mission.number == 0 and guidance.goal is not None:
            resumed = Phase.REACHED if guidance.reached else Phase.HALTED
            self._issue(Mission(0, resumed, guidance.goal))
        elif guidance.seen != self.mission.number or self.job or self._requested:
            return
        elif guidance.reached and phase is not Phase.REACHED:
            self._withdraw(Phase.REACHED)
        elif guidance.halted and phase is Phase.PLANNED:
            self._withdraw(Phase.HALTED)
        elif not guidance.halted and phase is Phase.HALTED:
            self._requested = True
            self._withdraw(Phase.REPLANNING)
        elif phase is Phase.FAILED:
            self._requested = not 0 <= guidance.estimate.step - self._failed_at < self._wait

    def next_job(self, now: float) -> Search | Recheck | None:
        """Begin what is to be done next. Call it when the worker is free."""
        mission, step = self.mission, self._grid.step_at(now)
        self.job, self._began = None, now
        if self._requested and mission.goal is not None:
            self.job, self._requested = self._search(mission.goal, now), False
        elif mission.plan is not None and self._certified_in is not self.world:
            done = min(max(step - mission.start, 0), mission.plan.steps)
            self.job = Recheck(self.world, mission.plan, done)
        return self.job

    def finish(self, outcome: Outcome, now: float) -> None:
        """Take the outcome of the job, unless a new goal or a cancel has overtaken it."""
        job, self.job = self.job, None
        if job is None:
            return
        self._certified_in = job.world
        if isinstance(job, Recheck):
            if outcome.plan is None:
                self._requested = True
                self._withdraw(Phase.REPLANNING)
            else:
                self._issue(replace(self.mission, room=outcome.room))
        elif outcome.plan is None:
            self._failed_at = job.estimate.step
            self._wait = min(2 * self._wait or 1, self._longest_wait)
            self._requested |= job.world is not self.world
            if (self.mission.phase, self.mission.reason) != (Phase.FAILED, outcome.reason):
                self._issue(Mission(0, Phase.FAILED, self.mission.goal, reason=outcome.reason))
        else:
            self._adopt(job, outcome, now)

    def _search(self, goal: Goal, now: float) -> Search:
        """Plan for the first step that the plan can make, if it takes as long as the last did."""
        if self.estimate is None:  # a preview, which no monitor will follow: its epoch is nobody's
            assumed = Estimate(self._grid.step_at(now), self._problem.start)
            return Search(self.world, goal, assumed, lead=0)
        number = self._guidance.tracking if self._guidance else 0
        tracked = next((mission for mission in self._timed if mission.number == number), None)
        lead = self._grid.step_at(now + self._took) + 1 - self.estimate.step
        lead = min(max(lead, 1), _LONGEST_LEAD)
        aim = self._aim(goal, self.estimate)
        return Search(self.world, aim, self.estimate, lead, tracked, self._previous)

    def _aim(self, goal: Goal, estimate: Estimate) -> Goal:
        """The goal, made smaller if a plan has ended in it with more covariance than it assumed.

        Otherwise the planner would find the robot there already, and the monitor would not.
        """
        plan, problem = self.mission.plan, self._problem
        if plan is None or estimate.step < self.mission.start + plan.steps:
            return goal
        covariances = np.stack([plan.covariances[-1], estimate.belief.covariance])
        sigmas = largest_sigma(problem.system.position_covariance(covariances))
        planned, real = problem.measure.lipschitz(sigmas)
        return replace(goal, radius=np.clip(goal.radius + planned - real, 1e-3, goal.radius))

    def _adopt(self, job: Search, outcome: Outcome, now: float) -> None:
        start = job.estimate.step + job.lead
        if job.tracked is None:  # a robot that stands can start whenever the plan is ready
            start = max(start, self._grid.step_at(now) + 1)
        if job.previous is not None:
            self._took = min(max(now - self._began, 0.0), 2 * self._grid.period)
        self._previous, self._wait = outcome.plan, 0
        goal, epoch = self.mission.goal, job.estimate.epoch
        self._issue(Mission(0, Phase.PLANNED, goal, outcome.plan, start, epoch, room=outcome.room))

    def _withdraw(self, phase: Phase) -> None:
        self._issue(Mission(0, phase, self.mission.goal))

    def _issue(self, mission: Mission) -> None:
        """Make `mission` the current one, under the next number."""
        self._number += 1
        self.mission = replace(mission, number=self._number)
        if mission.plan is not None:
            self._timed.append(self.mission)
