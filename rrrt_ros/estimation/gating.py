"""The Kalman update behind a gate, which keeps outliers out and lets a lasting jump in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.kalman import innovation, mahalanobis, update
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.estimation.snapshot import OutlierRun, SensorStatus, Snapshot
from rrrt_ros.estimation.standstill import after_fix, after_velocity
from rrrt_ros.faults import Fault
from rrrt_ros.models.chassis import Chassis, Command
from rrrt_ros.time_grid import SAME_INSTANT

_JUMP_READINGS = 3  # the fewest readings that make a jump


class Gate:
    """Fuses a reading if rᵀ S⁻¹ r is below the chi-square quantile of 1 - `tail`.

    Readings that stay outside for `jump_time` seconds and agree with each other are believed: the
    filter forgets what they contradict. So is a sensor's very first reading, since the start was
    only a guess. Neither happens while another sensor of the same kind agrees with the filter.

    Velocities of zero are believed sooner, unless the fixes move: the wheels are then blocked.
    """

    def __init__(
        self, sensors: Sequence[Sensor], chassis: Chassis, tail: float, jump_time: float
    ) -> None:
        self._sensors, self._chassis, self._jump_time = sensors, chassis, jump_time
        self._limits = [chdtri(sensor.size, tail) for sensor in sensors]

    def fuse(self, snapshot: Snapshot, reading: Reading) -> tuple[Snapshot, Fault | None]:
        """The snapshot after a reading taken at its time, and OUTLIER or JUMP if it was one."""
        sensor, status = self._sensors[reading.sensor], snapshot.statuses[reading.sensor]
        heading = snapshot.heading if reading.heading is None else reading.heading
        z, noise = self._in_plane(reading, heading)
        residual, spread = innovation(snapshot.belief, sensor, z, noise)
        misfit, limit = float(mahalanobis(residual, spread)), self._limits[reading.sensor]
        fault, standstill = None, snapshot.standstill
        if sensor.kind == "position" and standstill is not None:
            snapshot = replace(snapshot, standstill=after_fix(standstill, z, noise, limit))
        elif sensor.kind == "velocity":
            snapshot = self._check_standstill(snapshot, z - sensor.bias, noise, misfit, limit)
            misfit = 0.0 if snapshot.standstill and snapshot.standstill.blocked else misfit
        if misfit > limit:
            outliers = self._extend_run(reading, status.outliers, residual, spread)
            if not self._is_jump(snapshot, reading, outliers):
                status = replace(status, outliers=outliers)
                return snapshot.with_status(reading.sensor, status), Fault.OUTLIER
            snapshot, fault = self._widen(snapshot, reading, residual), Fault.JUMP
        fused = replace(snapshot, belief=update(snapshot.belief, sensor, z, noise), heading=heading)
        return fused.with_status(reading.sensor, SensorStatus(reading.time, reading.time)), fault

    def _in_plane(self, reading: Reading, heading: float) -> tuple[Array, Array]:
        """The reading and its noise as those of the steered point, along the plane's axes."""
        assert reading.value is not None
        sensor, z = self._sensors[reading.sensor], reading.value
        if sensor.kind == "position":
            state = self._chassis.state(np.r_[z, heading], Command())
            return sensor.jacobian(state) @ state, reading.noise
        if sensor.kind == "velocity":
            moving, turn = Command(z[0], z[1], reading.turn_rate), rotation(heading)
            state = self._chassis.state(np.array([0, 0, heading]), moving)
            return sensor.jacobian(state) @ state, turn @ reading.noise @ turn.T
        return z, reading.noise

    def _check_standstill(
        self, snapshot: Snapshot, z: Array, noise: Array, misfit: float, limit: float
    ) -> Snapshot:
        """When the wheels turn out to be blocked, take back the motion that commands predicted."""
        before, mean = snapshot.standstill, snapshot.belief.mean
        pose, _ = self._chassis.pose_and_velocity(mean, snapshot.heading)
        after = after_velocity(before, pose, z, noise, misfit, limit)
        if before is None or before.blocked or after is None or not after.blocked:
            return replace(snapshot, standstill=after)
        at_rest = self._chassis.state(after.pose, Command())
        belief = Belief(at_rest, snapshot.belief.covariance + np.diag((at_rest - mean) ** 2))
        return replace(snapshot, belief=belief, standstill=after)

    def _extend_run(
        self, reading: Reading, run: OutlierRun | None, residual: Array, spread: Array
    ) -> OutlierRun:
        """Readings agree if they move as the belief does, or if they stand while it moves on."""
        assert reading.value is not None
        limit, difference = self._limits[reading.sensor], self._sensors[reading.sensor].difference
        if run is not None:
            follows = mahalanobis(difference(residual, run.residual), 2 * spread)
            stands = mahalanobis(difference(reading.value, run.first), 2 * reading.noise)
            if min(follows, stands) <= limit:
                return OutlierRun(run.since, run.count + 1, residual, reading, run.first)
        return OutlierRun(reading.time, 1, residual, reading, reading.value)

    def _is_jump(self, snapshot: Snapshot, reading: Reading, outliers: OutlierRun) -> bool:
        sensors, kind = self._sensors, self._sensors[reading.sensor].kind
        lasted = reading.time - outliers.since + SAME_INSTANT >= self._jump_time
        lasting = lasted and outliers.count >= _JUMP_READINGS
        if kind == "range":  # one range is no fix, and can agree with a wrong position
            return lasting
        alike = [r.fused for r, s in zip(snapshot.statuses, sensors, strict=True) if s.kind == kind]
        return max(alike) == -math.inf or (lasting and max(alike) < outliers.since)

    def _widen(self, snapshot: Snapshot, reading: Reading, residual: Array) -> Snapshot:
        """Widen the belief, far beyond the residual, along all that the sensor measures."""
        sensor = self._sensors[reading.sensor]
        if sensor.kind == "range":
            directions = 2 * self._chassis.selection(0.0)[:2].T
        else:
            directions = 100 * np.linalg.pinv(sensor.jacobian(snapshot.belief.mean))
        wider = snapshot.belief.covariance + (residual @ residual) * directions @ directions.T
        jumped = snapshot.jumped if sensor.kind == "velocity" else reading.time
        return replace(snapshot, belief=Belief(snapshot.belief.mean, wider), jumped=jumped)
