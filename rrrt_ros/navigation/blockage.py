"""Tells a robot that does not get where its plans lead, as when its wheels are blocked."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.time_grid import TimeGrid

_PUSH, _LONGEST_PUSH = 4.0, 30.0  # s of tracking, over which the motion is compared
_REST = 5.0  # s before the next try
_LEAST_SHARE = 0.25  # of the planned motion
_LEAST_MOTION, _SIGMAS = 0.1, 4.0  # m, and the filter's sigmas more, for a motion to be told
_TURN_LEVER = 0.3  # m: what a radian counts for


class Blockage:
    """Compares the change of the estimated pose with the motion of all the nominals meanwhile.

    The ball cannot tell this, since each replan starts from wherever the robot is. The comparison
    is over the last four seconds of tracking, or over as much longer as it takes for the plans to
    have moved by clearly more than the filter's error. Only the two ends count, because an
    estimate that believes its commands runs ahead and is put back, again and again.
    """

    def __init__(self, problem: Problem) -> None:
        self._system, self._tracker = problem.system, problem.tracker
        grid = TimeGrid(problem.system.dt)
        self._push, self._rest = grid.steps_in(_PUSH), grid.steps_in(_REST)
        self._steps: deque[Array] = deque(maxlen=grid.steps_in(_LONGEST_PUSH))
        self._last: tuple[Array, Array] | None = None  # the mean, and the nominal's next motion
        self._resting, self._reason = 0, ""

    def reset(self) -> None:
        """Forget everything, when a trip is over."""
        self._steps.clear()
        self._last, self._resting = None, 0

    def follow(self, estimate: Estimate, plan: Plan, clock: float) -> None:
        """Note a step in which `plan` is tracked, at its `clock`."""
        mean, system = estimate.belief.mean, self._system
        if self._last is not None:
            before, planned = self._last
            self._steps.append(np.stack([planned, self._motion(before, mean)]))
        nominals = self._tracker.nominal(plan, np.array([clock, clock + 1]))
        self._last = mean, self._motion(*nominals)
        if len(self._steps) < self._push:
            return
        covariance = plan.covariances[min(max(round(clock), 0), plan.steps)]
        least = _LEAST_MOTION + _SIGMAS * largest_sigma(system.position_covariance(covariance))
        sums = np.cumsum(np.array(self._steps)[::-1], axis=0)[self._push - 1 :]
        planned, moved = np.linalg.norm(sums, axis=-1).T
        window = int((planned > least).argmax())
        if planned[window] > least and moved[window] < _LEAST_SHARE * planned[window]:
            self.reset()
            self._resting = self._rest
            self._reason = (
                f"not making progress: the robot did not follow its plans for "
                f"{math.ceil((self._push + window) * system.dt)} s (are its wheels blocked, or its "
                f"motors off?), and tries again after {_REST:g} s"
            )

    def rest(self) -> str:
        """Why the robot rests during this step, or "" if it does not. Call it once a step."""
        self._resting = max(self._resting - 1, 0)
        return self._reason if self._resting else ""

    def _motion(self, first: Array, second: Array) -> Array:
        """The change of pose between two states, all in m."""
        change = self._system.poses(self._system.difference(second, first))
        return change * np.array([1, 1, _TURN_LEVER])[: len(change)]
