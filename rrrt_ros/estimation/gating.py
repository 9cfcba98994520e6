"""The Kalman update behind a gate, which keeps outliers out and lets a lasting jump in."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.kalman import innovation, mahalanobis, update
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault
from rrrt_ros.models.linear.kinematics import Command, lever, point_velocity
from rrrt_ros.scenario import Scenario
from rrrt_ros.time_grid import SAME_INSTANT

_JUMP_READINGS = 3  # the fewest readings that make a jump


@dataclass(frozen=True)
class Dissent:
    """Gated readings of one sensor, in a row, that agree with each other."""

    since: float
    count: int
    residual: Array  # the last one's


@dataclass(frozen=True)
class Record:
    """What the filter remembers of one sensor, as times in seconds."""

    excused: float  # when it last was fused, or had no reason to give a reading
    fused: float = -math.inf
    dissent: Dissent | None = None


@dataclass(frozen=True)
class Track:
    """All that the filter knows at one instant, so that it can be rewound to there."""

    time: float
    belief: Belief
    heading: float
    records: tuple[Record, ...]
    jumped: float = -math.inf  # when the position last jumped


class Gate:
    """Fuses a reading if r' S^-1 r is below the chi-square quantile of 1 - `outlier_probability`.

    Readings that stay outside for `jump_time` seconds and agree with each other are believed: the
    filter forgets what they contradict. So is a sensor's very first reading, since the start was
    only a guess. Neither happens while another sensor of the same kind agrees with the filter.
    """

    def __init__(self, scenario: Scenario, outlier_probability: float, jump_time: float) -> None:
        self._scenario = scenario
        self._jump_time = jump_time
        self._limits = [chdtri(sensor.size, outlier_probability) for sensor in scenario.sensors]

    def absorb(self, track: Track, reading: Reading) -> tuple[Track, Fault | None]:
        """The track after a reading taken at its time, and OUTLIER or JUMP if it was one."""
        sensor, record = self._scenario.sensors[reading.sensor], track.records[reading.sensor]
        heading = track.heading if reading.heading is None else reading.heading
        z, noise = self._in_plane(reading, heading)
        residual, spread = innovation(track.belief, sensor, z, noise)
        fault = None
        if mahalanobis(residual, spread) > self._limits[reading.sensor]:
            dissent = self._dissent(reading, record.dissent, residual, spread)
            if not self._is_jump(track, reading, dissent):
                return _noted(track, reading, replace(record, dissent=dissent)), Fault.OUTLIER
            track, fault = self._forget(track, reading, residual), Fault.JUMP
        track = replace(track, belief=update(track.belief, sensor, z, noise), heading=heading)
        return _noted(track, reading, Record(reading.time, reading.time)), fault

    def _in_plane(self, reading: Reading, heading: float) -> tuple[Array, Array]:
        """The reading and its noise as those of the steered point, along the plane's axes."""
        assert reading.value is not None
        base, kind = self._scenario.base, self._scenario.sensors[reading.sensor].kind
        if kind == "position":
            return reading.value + lever(base, heading), reading.noise
        if kind == "velocity":
            moving = Command(reading.value[0], reading.value[1], reading.turn_rate)
            turn = rotation(heading)
            return point_velocity(base, heading, moving), turn @ reading.noise @ turn.T
        return reading.value, reading.noise

    def _dissent(
        self, reading: Reading, last: Dissent | None, residual: Array, spread: Array
    ) -> Dissent:
        limit = self._limits[reading.sensor]
        if last is None or mahalanobis(residual - last.residual, 2 * spread) > limit:
            return Dissent(reading.time, 1, residual)
        return Dissent(last.since, last.count + 1, residual)

    def _is_jump(self, track: Track, reading: Reading, dissent: Dissent) -> bool:
        sensors = self._scenario.sensors
        kind = sensors[reading.sensor].kind
        lasted = reading.time - dissent.since + SAME_INSTANT >= self._jump_time
        lasting = lasted and dissent.count >= _JUMP_READINGS
        if kind == "range":  # one range is no fix, and can agree with a wrong position
            return lasting
        alike = [r.fused for r, s in zip(track.records, sensors, strict=True) if s.kind == kind]
        return max(alike) == -math.inf or (lasting and max(alike) < dissent.since)

    def _forget(self, track: Track, reading: Reading, residual: Array) -> Track:
        """Widen the belief, far beyond the residual, along all that the sensor speaks of."""
        sensor, system = self._scenario.sensors[reading.sensor], self._scenario.system
        if sensor.kind == "range":
            directions = 2 * np.eye(system.state_size)[:, list(system.position)]
        else:
            directions = 100 * np.linalg.pinv(sensor.jacobian(track.belief.mean))
        wider = track.belief.covariance + (residual @ residual) * directions @ directions.T
        jumped = track.jumped if sensor.kind == "velocity" else reading.time
        return replace(track, belief=Belief(track.belief.mean, wider), jumped=jumped)


def _noted(track: Track, reading: Reading, record: Record) -> Track:
    records = (*track.records[: reading.sensor], record, *track.records[reading.sensor + 1 :])
    return replace(track, records=records)
