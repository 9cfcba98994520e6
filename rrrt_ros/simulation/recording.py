"""The record of a run, step by step, and the time limit of a trip."""

from __future__ import annotations

from dataclasses import dataclass

from rrrt_ros.arrays import Array
from rrrt_ros.planning.plan import Plan
from rrrt_ros.risk.goal import Goal

_GRACE = 10.0  # s in which a failure on the way may pass, or ten steps if that is longer
_PATIENCE = 10  # a goal is given this many times the grace and its first plan's duration


@dataclass(frozen=True, eq=False)
class Moment:
    """One step of a run. Successive moments share their goal, plan and tree while these last."""

    time: float  # seconds since the run began
    status: str  # as on the `status` topic
    truth: Array  # (2,), the true position
    estimate: Array  # (2,), the position of mu(t|t)
    covariance: Array  # (2, 2), its block of Sigma(t|t)
    goal: Goal | None
    plan: Plan | None
    plan_step: int  # steps since `plan` took effect
    tree_edges: Array  # (N, 2, 2), of the search that found `plan`
    replans: int  # so far
    collisions: int  # so far
    yaw: float = 0.0  # rad, the true one
    scan: Array | None = None  # (N, 2), the points of the newest scan, if there is a laser
    layer: Array | None = None  # (M, 2), those of the obstacle layer
    people: Array | None = None  # (P, 2), where the simulated people are

    @property
    def reached(self) -> bool:
        """Whether the monitor has declared the goal reached."""
        return self.status == "reached"

    @property
    def reason(self) -> str:
        """Why the robot has no plan to follow, or "" if nothing has failed."""
        return self.status.partition("failed: ")[2]

    def headline(self) -> str:
        """The time, the state and the counts, in one line."""
        state = self.status.partition(":")[0]
        return f"{self.time:.1f} s, {state}, replans {self.replans}, collisions {self.collisions}"


class TripTimeout:
    """Says when a goal is to be given up, which the nodes by themselves never do."""

    def __init__(self, dt: float) -> None:
        self.failure = ""  # why the latest goal is given up, or "" while it is pursued
        self._grace = max(_GRACE, 10 * dt)
        self._last: Moment | None = None
        self._began = self._healthy = 0.0  # when the goal was set, and when nothing had last failed
        self._expected: float | None = None  # the duration of the goal's first plan

    def see(self, now: Moment) -> None:
        """Take note of the newest moment."""
        last, self._last = self._last, now
        if last is None or now.reached or now.status == "idle" or not _same(last.goal, now.goal):
            self._began, self._expected = now.time, None
        if not now.reason:
            self._healthy = now.time
        if self._expected is None and now.status == "following" and now.plan is not None:
            self._expected = now.plan.steps * now.plan.dt
        taken = now.time - self._began
        self.failure = ""
        if now.reason and (self._expected is None or now.time - self._healthy >= self._grace):
            self.failure = now.reason
        elif taken > _PATIENCE * (self._grace + (self._expected or 0.0)):
            self.failure = f"still {now.status} after {taken:.0f} s and {now.replans} replans"


def _same(one: Goal | None, other: Goal | None) -> bool:
    if one is None or other is None:
        return one is other
    return bool((one.position == other.position).all())
