"""Runs one task at a time, by giving its trips to the mission planner."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.tasks.failure import Code, Failure, off_the_map
from rrrt_ros.navigation.tasks.stall import StallTimer
from rrrt_ros.navigation.tasks.task import Ending, Task
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.goal import Goal

Pursue = Callable[[Goal | None, Array], None]
"""`MissionPlanner.set_goal`, and whatever has to follow it."""

_LONGEST_TICK = 1.0  # s between two updates, besides a step. More is a jump of the clock


@dataclass(frozen=True)
class TaskSettings:
    """How patient a task is.

    Attributes:
        abort_after: A trip is given up after this long without progress, in s.
        waypoint_pause: The robot stands for this long between two trips, in s.
        stop_on_failure: Whether a waypoint that is missed ends the task.
    """

    abort_after: float = 20.0
    waypoint_pause: float = 0.2
    stop_on_failure: bool = False


class TaskRunner:
    """Decides when a trip is over. The mission planner by itself never gives a goal up.

    A task that ends without success leaves the robot without a goal, unless somebody else has
    given it one. Times are in seconds on the robot's clock.

    Args:
        problem: The robot.
        missions: Is watched for the trip's progress.
        pursue: Gives it a goal and through-poses.
        settings: The times to wait.

    Attributes:
        settings: As given.
        task: The newest task, which may be over.
        active: Whether tasks and goals are taken. See `deactivate`.
        fault: Set by the caller: why the monitor has stopped the robot, or "".
    """

    def __init__(
        self,
        problem: Problem,
        missions: MissionPlanner,
        pursue: Pursue,
        settings: TaskSettings,
    ) -> None:
        self._system, self._missions = problem.system, missions
        self._pursue, self.settings = pursue, settings
        self.task: Task | None = None
        self.active = True
        self.fault = ""
        self._stall = StallTimer()
        self._pause: float | None = None  # s until the next trip; None during a trip
        self._updated = 0.0

    @property
    def running(self) -> Task | None:
        """The task, until it is over."""
        return self.task if self.task and self.task.ending is None else None

    def start(self, task: Task, now: float) -> None:
        """Begin a task, in place of any other. The robot stops if the new one fails at once."""
        self.preempt("a newer action")
        self.task, self._updated = task, now
        if task.ending is None:
            self._begin_trip(task)
        else:
            self._stop()

    def cancel(self, task: Task) -> None:
        """End `task` and stop the robot, unless the task is over already."""
        if task is self.running:
            task.end(Ending.CANCELED)
            self._stop()

    def preempt(self, successor: str) -> None:
        """Abort the task, since `successor` now says where the robot goes."""
        if self.task is not None:
            self.task.end(Ending.ABORTED, Failure(Code.NONE, f"preempted by {successor}"))

    def deactivate(self, cause: str) -> None:
        """Abort the task and stop the robot, whoever gave it its goal."""
        self.active = False
        self.preempt(cause)
        self._stop()

    def update(self, now: float) -> None:
        """Let time pass, and end or begin a trip if that is due."""
        passed = min(max(now - self._updated, 0.0), _LONGEST_TICK + self._system.dt)
        task, self._updated = self.running, now
        if task is None:
            return
        task.elapsed += passed
        if self._pause is not None:
            self._pause -= passed
            if self._pause <= 0:
                self._begin_trip(task)
        elif self._missions.progress.reached:
            task.advance()
            self._pause = self.settings.waypoint_pause
        elif self._is_stalled(passed):
            self._miss(task, self._cause_of_stall())

    def _stop(self) -> None:
        self._pursue(None, np.empty((0, 2)))

    def _begin_trip(self, task: Task) -> None:
        trip, self._pause, self._stall = task.trip, None, StallTimer()
        if isinstance(trip, Failure):
            self._miss(task, trip)
            return
        places = np.vstack([trip.through, trip.goal.position])
        if failure := off_the_map(self._missions.world, places):
            self._miss(task, failure)
        else:
            self._pursue(trip.goal, trip.through)

    def _miss(self, task: Task, failure: Failure) -> None:
        """The next trip waits for the next update, so that endless loops of misses can be ended."""
        task.miss(failure)
        self._pause = 0.0
        self._stop()

    def _is_stalled(self, passed: float) -> bool:
        missions = self._missions
        self._stall.wait(passed)
        if missions.mission.plan is not None and missions.estimate is not None:
            position = self._system.positions(missions.estimate.belief.mean)
            self._stall.follow(position, missions.progress.seconds)
        return self._stall.seconds >= self.settings.abort_after

    def _cause_of_stall(self) -> Failure:
        estimate, error = self._missions.estimate, self._missions.progress.error
        if estimate is None or not estimate.located:
            cause = Failure(Code.TF_ERROR, self.fault or "the robot is not located")
        elif error is not None and self.fault in ("", str(error)):
            cause = Failure.of(error)
        else:
            cause = Failure(Code.FAILED_TO_MAKE_PROGRESS, self.fault or "the robot is stuck")
        waited = f"no progress for {self.settings.abort_after:g} s"
        return Failure(cause.code, f"{waited}: {cause.reason}")
