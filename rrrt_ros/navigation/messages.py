"""What the nodes tell each other. Each travels whole, so no plan is mixed with another's parts."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.planning.plan import Plan
from rrrt_ros.risk.goal import Goal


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
