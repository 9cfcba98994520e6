"""The step at which a new plan takes over, and what the robot does until then."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from rrrt_ros.navigation.jobs import PlanJob
from rrrt_ros.navigation.messages import Guidance, Mission
from rrrt_ros.navigation.navigator import DEFAULT_PATIENCE
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.time_grid import TimeGrid

_LONGEST_LEAD = 10  # steps between an estimate and the plan made from it
_DELIVERY = 0.25  # of a step: allowed for a mission to reach the monitor and the controller
_SPARE = 2.0  # times the last search's duration, allowed while the tracked plan is still good


class Handover:
    """Knows which plan the robot tracks, and how long a search takes. Times are in seconds.

    Attributes:
        guidance: The monitor's newest; None before the first.
    """

    def __init__(self, problem: Problem) -> None:
        self.guidance: Guidance | None = None
        self._problem, self._grid = problem, (grid := TimeGrid(problem.system.dt))
        # A replan that takes longer than this finds the robot braking, whatever it was made for.
        self._longest_search = max(2 * grid.period, DEFAULT_PATIENCE - grid.period)
        self._planned: deque[Mission] = deque(maxlen=8)  # any of which the robot may be tracking
        self._took = 0.0

    @property
    def tracked(self) -> Mission | None:
        """The mission whose plan the robot tracks, or None if it brakes or stands."""
        number = self.guidance.tracking if self.guidance else 0
        return next((mission for mission in self._planned if mission.number == number), None)

    def add_plan(self, mission: Mission) -> None:
        """Note a mission with a new plan."""
        self._planned.append(mission)

    def note_search(self, job: PlanJob, plan: Plan, seconds: float) -> None:
        """Expect the next search to take as long as this one did, less any time for improving."""
        if job.previous is None and job.tracked is None:
            seconds = min(seconds, plan.stats.first_plan_s)
        self._took = min(max(seconds, 0.0), self._longest_search)

    def clock(self, mission: Mission, step: int) -> float:
        """The clock of the mission's plan at `step`, with its slip if it is being tracked."""
        guidance = self.guidance
        slip = guidance.slip if guidance and guidance.tracking == mission.number else 0
        return mission.clock(step, slip)

    def timed(self, job: PlanJob, now: float, withdrawn: bool) -> PlanJob:
        """`job`, for the first step after its search will have ended, and with the way there.

        Args:
            job: Has the estimate to start from.
            now: When the search begins.
            withdrawn: Whether the robot's plan is withdrawn, and so tracked in this step only.
        """
        estimate, guidance, tracked = job.estimate, self.guidance, self.tracked
        end = now + self._took * (_SPARE if job.unhurried else 1)
        job = replace(job, lead=min(max(self._step_after(end) - estimate.step, 1), _LONGEST_LEAD))
        if tracked is not None and (job.lead == 1 or not withdrawn):
            job = replace(job, tracked=tracked.plan, clock=self.clock(tracked, estimate.step))
        if guidance and guidance.stop and guidance.estimate is estimate:
            job = replace(job, tracked=guidance.stop)
        return job

    def is_late(self, job: PlanJob, plan: Plan, now: float, withdrawn: bool) -> bool:
        """Whether to discard the job's `plan`, because the robot has driven on past its start.

        A trip's bound covers a change of plan only at the step that the new one was made for. But
        if a laser has shown so much that the account starts again, the old plan is the worse one.
        """
        if job.tracked is None:
            return False
        missed = self._grid.step_at(now) >= job.estimate.step + job.lead
        if job.unhurried:
            return missed or withdrawn
        bounded = self._problem.collision_probability is not None
        if self._problem.laser is not None:
            bounded = plan.account is not None and plan.account.inherited
        return missed and bounded and not withdrawn

    def start_of(self, job: PlanJob, now: float) -> int:
        """The step at which the job's plan takes effect. A robot that stands can start any time."""
        start = job.estimate.step + job.lead
        return max(start, self._step_after(now)) if job.tracked is None else start

    def _step_after(self, time: float) -> int:
        """The first step at which a mission that is issued at `time` can take effect."""
        return self._grid.step_at(time + _DELIVERY * self._grid.period) + 1
