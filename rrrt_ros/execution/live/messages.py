"""What the nodes tell each other. Each travels whole, so no plan is mixed with another's parts."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from enum import IntEnum

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.plan import Plan
from rrrt_ros.risk.goal import Goal


def first_number() -> int:
    """Where a node starts counting, so that a restarted one repeats none of its numbers."""
    return 1 + secrets.randbelow(2**48)


@dataclass(frozen=True)
class Estimate:
    """The belief at the start of a step. From the estimator."""

    step: int
    belief: Belief
    heading: float = 0.0  # rad
    epoch: int = 0  # changes when the belief jumps, which voids every plan made before
    informed: bool = True  # the filter hears the applied input
    located: bool = True  # a sensor has confirmed the position, or none can be expected to
    overdue: bool = False  # a reading that was due has not been fused
    silent: tuple[int, ...] = ()  # the sensors that have been overdue for too long
    blind: bool = False  # every sensor that could place the robot is silent


class Phase(IntEnum):
    """Where the planner is with its goal. Only a PLANNED mission has a plan."""

    IDLE = 0
    PLANNING = 1
    REPLANNING = 2
    PLANNED = 3
    HALTED = 4  # the monitor has stopped the robot for a fault
    REACHED = 5
    FAILED = 6


@dataclass(frozen=True)
class Mission:
    """The goal, and the timed plan or the reason for none. From the planner."""

    number: int
    phase: Phase
    goal: Goal | None = None
    plan: Plan | None = None
    start: int = 0  # the step at which the plan takes effect
    epoch: int = 0  # of the estimate that it was made from
    reason: str = ""
    room: Array | None = None  # (H + 1,): metres from each nominal to the nearest forbidden thing


@dataclass(frozen=True)
class Guidance:
    """What the robot is to do during the estimate's step. From the monitor."""

    estimate: Estimate
    tracking: int = 0  # the number of the mission to track, or 0 to brake
    seen: int = 0  # the number of the newest mission that the monitor knows
    goal: Goal | None = None  # that mission's, for a planner that has been restarted
    reached: bool = False
    halted: bool = False
    waiting: bool = False  # a replan call is in flight


@dataclass(frozen=True)
class Heartbeat:
    """The answer to each guidance. From the planner."""

    step: int
    mission: int  # the newest one's number, or 0 before the first
    busy: bool  # a plan is being made, or has not reached the monitor yet


@dataclass(frozen=True)
class AppliedInput:
    """The input u (m,) during a step. From the controller."""

    step: int
    input: Array
    turn_rate: float = 0.0  # rad/s, the mean over the step
    parked: bool = False  # braking is over, and the base is told to stand still
    estimate: Estimate | None = None  # what u was chosen for: a restarted estimator resumes from it
