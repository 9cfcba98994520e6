"""The record of one closed-loop run."""

from __future__ import annotations

from dataclasses import dataclass

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.plan import Plan


@dataclass(frozen=True, eq=False)
class Run:
    """What a robot did and believed at steps 0 to T, one system step apart."""

    truth: Array  # (T+1, n), x(t)
    estimates: Array  # (T+1, n), mu(t|t)
    covariances: Array  # (T+1, n, n), Sigma(t|t)
    inputs: Array  # (T, m), as applied
    priors: Belief  # (T, n) and (T, n, n): the predictions for steps 1 to T, before their readings
    plans: tuple[Plan, ...]  # in the order they were followed
    plan_starts: tuple[int, ...]  # the step at which each plan took effect
    replans: tuple[int, ...]  # the steps at which the navigator called for a plan, retries too
    collisions: tuple[int, ...]  # the steps on the way to which the robot touched something
    reached: bool  # at step T, as the monitor judges it
    left_ball: int | None = None  # the first step outside the first plan's ball
    seen: Array | None = None  # (N, 2), the obstacle layer at step T, if there is a laser

    @property
    def steps(self) -> int:
        """T, the number of steps driven."""
        return len(self.truth) - 1
