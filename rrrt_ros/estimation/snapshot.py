"""The live filter's whole state at one instant, to which it can be rewound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.standstill import Standstill


@dataclass(frozen=True)
class OutlierRun:
    """Gated readings of one sensor, in a row, that agree with each other."""

    since: float  # s
    count: int
    residual: Array  # the last one's
    last: Reading
    first: Array  # the first one's value


@dataclass(frozen=True)
class SensorStatus:
    """What the filter remembers of one sensor. Times are in s."""

    quiet_since: float  # when it last was fused, or was out of range
    fused: float = -math.inf
    outliers: OutlierRun | None = None


@dataclass(frozen=True)
class Snapshot:
    """The belief at `time`, in s, with the base's heading, in rad, and each sensor's status."""

    time: float
    belief: Belief
    heading: float
    statuses: tuple[SensorStatus, ...]
    jumped: float = -math.inf  # when the position last jumped
    standstill: Standstill | None = None

    def with_status(self, sensor: int, status: SensorStatus) -> Snapshot:
        """A copy in which the sensor of that index has `status`."""
        statuses = (*self.statuses[:sensor], status, *self.statuses[sensor + 1 :])
        return replace(self, statuses=statuses)
