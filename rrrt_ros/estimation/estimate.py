"""What the live filter gives out at each step, and what it is told of the input."""

from __future__ import annotations

import secrets
from dataclasses import dataclass

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief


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
    trouble: str = ""  # why it is not located, if a laser should locate it
    overdue: bool = False  # a reading that was due has not been fused
    silent: tuple[int, ...] = ()  # the sensors that have been overdue for too long
    blind: bool = False  # every sensor that could place the robot is silent
    paused: tuple[int, ...] = ()  # localisers that say nothing, while odometry goes on
    disputed: bool = False  # the newest reading of a sensor contradicts the belief


@dataclass(frozen=True)
class AppliedInput:
    """The input u (m,) during a step. From the controller."""

    step: int
    input: Array
    turn_rate: float = 0.0  # rad/s, the mean over the step
    parked: bool = False  # braking is over, and the base is told to stand still
    estimate: Estimate | None = None  # what u was chosen for: a restarted estimator resumes from it
