"""The faults that the nodes name in their diagnostics."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum

from rrrt_ros.errors import InputError


class Fault(Enum):
    """A kind of trouble. Its value is the key under which a node's diagnostics count it."""

    LATE = "late measurements dropped"
    EARLY = "future measurements dropped"
    OUT_OF_ORDER = "out-of-order measurements fused"
    DUPLICATE = "duplicate measurements dropped"
    UNSTAMPED = "measurements restamped"
    INVALID = "invalid messages dropped"
    WRONG_FRAME = "messages in another frame refused"
    MISSING = "missing input"
    OUTLIER = "outliers gated"
    JUMP = "jumps accepted"
    SILENT_SENSOR = "silent sensor"
    LOST = "lost"
    UNDERSTATED = "sensor worse than stated"
    OUTGROWN = "covariance outgrew the plan"
    CLOCK = "clock paused or jumped"
    SILENT_NODE = "silent node"
    BLOCKED = "not making progress"
    NO_PLAN = "no plan"
    UNANSWERABLE = "queries without a plan"
    FLOOD = "requests superseded"
    LIMITED = "commands limited by the base"
    COLLISION = "collisions"


Report = Callable[[Fault, str], None]
"""Told of each fault as it happens, with one line that says what is wrong."""


class Refused(InputError):
    """A message that cannot be used."""

    def __init__(self, fault: Fault, reason: str) -> None:
        super().__init__(reason)
        self.fault = fault
