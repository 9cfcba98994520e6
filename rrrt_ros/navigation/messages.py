"""What the nodes tell each other. Each travels whole, so no plan is mixed with another's parts."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.planning.plan import Plan
from rrrt_ros.risk.goal import Goal
from rrrt_ros.world.seen import SeenObstacles


class State(IntEnum):
    """The states of Algorithm 2. `Navigator` has the transitions."""

    IDLE = 0  # there is no goal
    PLANNING = 1  # the first plan to a goal is being made
    FOLLOWING = 2
    REPLANNING = 3
    FAILED = 4  # the last search found no plan
    HALTED = 5  # the robot was stopped for a fault
    REACHED = 6


@dataclass(frozen=True)
class Mission:
    """The goal, and the timed plan or the reason for none. From the planner.

    A revision keeps the number, the state and the plan, so the robot goes on as it was.
    """

    number: int
    state: State  # that the navigator is to enter; only FOLLOWING comes with a plan
    goal: Goal | None = None
    plan: Plan | None = None
    start: int = 0  # the step at which the plan takes effect, or a failed search is due again
    epoch: int = 0  # of the estimate that was planned from
    reason: str = ""  # why the search failed
    clearances: Array | None = None  # (H + 1,): m from each nominal to the nearest obstacle
    gaps: Array | None = None  # (H,): m from the body in each step to what the laser had shown
    through: Array | None = None  # (N, 2) positions that are still to be passed before the goal
    refusal: str = ""  # why the newest goal was not taken
    revision: int = 0

    def clock(self, step: int, slip: float) -> float:
        """The plan's own clock at `step`, in steps since it took effect, after this much slip."""
        return step - self.start + slip


@dataclass(frozen=True)
class Guidance:
    """What the robot is to do during the estimate's step. From the monitor."""

    estimate: Estimate
    tracking: int = 0  # the number of the mission to track, or 0 to brake
    seen: int = 0  # the number of the newest mission that the monitor knows
    goal: Goal | None = None  # that mission's, for a planner that has been restarted
    state: State = State.IDLE  # the navigator's
    waiting: bool = False  # a replan call is in flight
    slip: float = 0  # steps by which the tracked plan's clock is ahead, or behind if negative
    stop: Plan | None = None  # how to brake from this step on, unless by plain braking
    through: Array | None = None  # like `goal`
    revision: int = 0  # of the mission `seen`


@dataclass(frozen=True)
class Sight:
    """What the laser has shown. From the monitor."""

    obstacles: SeenObstacles
    may_reverse: bool  # the space just behind the robot has been seen free
    epoch: int  # of the estimates that placed the scans
    cleared: bool = False  # a shorter way than the last plan's has opened again


@dataclass(frozen=True)
class Heartbeat:
    """The answer to each guidance. From the planner.

    One that differs in `mission` alone is not sent, since it would delay the reply to a replan.
    """

    step: int
    mission: int = field(compare=False)  # the newest one's number, or 0 before the first
    busy: bool  # a plan is being made, or has not reached the monitor yet
