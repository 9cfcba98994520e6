"""Live scans: where each one was taken, and whether the laser works."""

from __future__ import annotations

import math
from collections import deque
from functools import partial

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.differential_drive.odometry_log import OdometryLog
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.differential_drive.poses import between, compose
from rrrt_ros.models.differential_drive.system import POSE, DifferentialDrive
from rrrt_ros.perception.scan import Scan
from rrrt_ros.planning.problem import Problem

_LEAST_TIMEOUT, _MISSED_SCANS = 0.5, 3  # s, and scans in a row, that make a laser silent
_START_UP = 2.0  # s that the first scan may take. No plan is made before it
_EARLIEST = 0.2  # s by which a stamp may be ahead of the clock
_EXTRAPOLATION = 0.02  # s beyond the newest odometry, for which a pose is guessed at once
_LEAST_VALID = 0.1  # the share of the beams that must say something
_SURROUNDED = 0.5  # the share of the beams with a near hit, which cannot all go at once


class ScanLog:
    """Places each scan by the odometry between its stamp and the newest estimate.

    So a late scan is put where it was taken, and is used without waiting for the next estimate.

    Args:
        problem: The robot, which has a laser.
        name: The laser's, for the status.
    """

    def __init__(self, problem: Problem, name: str) -> None:
        assert isinstance(problem.system, DifferentialDrive) and problem.laser  # noqa: PT018
        self._dt, self._name, self._range = problem.system.dt, name, problem.laser.max_range
        self._timeout = max(_LEAST_TIMEOUT, _MISSED_SCANS / problem.laser.rate) + self._dt
        self._new_log = partial(OdometryLog, problem.system, problem.sensors, lambda *_: None)
        self._odometry = self._new_log()
        self._anchor: tuple[Array, Array] | None = None  # the estimate's pose, and odometry's then
        self._pending: deque[tuple[float, Scan]] = deque(maxlen=4)
        self._now = self._used = self._blinded = self._odometry_time = -math.inf
        self._began, self._surrounded = math.inf, False

    def add_odometry(self, reading: Reading) -> None:
        """Keep a pose of the odometry. Raises Refused if its stamp is repeated."""
        if reading.time <= self._now + self._dt + self._timeout:
            self._odometry.add(reading)
            self._odometry_time = max(self._odometry_time, reading.time)

    def add_estimate(self, estimate: Estimate) -> None:
        """Place later scans in the frame of this estimate."""
        time = estimate.step * self._dt
        if time < self._now:  # the clock was set back
            self._odometry, self._odometry_time, self._used = self._new_log(), -math.inf, -math.inf
        self._now, self._anchor, self._began = time, None, min(self._began, time)
        if estimate.located and self._odometry_time > time - self._timeout:
            self._anchor = estimate.belief.mean[POSE], self._odometry.pose_at(time)
        self._odometry.forget_before(estimate.step - math.ceil(self._timeout / self._dt))

    def add_scan(self, scan: Scan, stamp: float, now: float) -> None:
        """Keep a scan for `placed`, unless it is that of a blinded laser. Times are in s.

        Raises:
            Refused: If its stamp is too old, in the future, or not after the last one's.
        """
        if stamp < now - self._timeout:
            raise Refused(Fault.LATE, f"the scan is {now - stamp:.2f} s old")
        if stamp > now + _EARLIEST:
            raise Refused(Fault.EARLY, f"the scan's stamp is {stamp - now:.2f} s ahead")
        if stamp <= self._used:
            raise Refused(Fault.DUPLICATE, "the scan is no newer than the last")
        is_dark = scan.valid.sum() < max(_LEAST_VALID * len(scan.ranges), 2)
        if is_dark or (self._surrounded and not scan.hits.any()):
            self._blinded = now
            return
        near = scan.hits & (scan.ranges < self._range / 2)
        self._surrounded = bool(near.mean() > _SURROUNDED)
        self._used = stamp
        self._pending.append((stamp, scan))

    def placed(self) -> list[tuple[Scan, Array, float]]:
        """The scans that odometry has newly caught up with, with their (3,) poses and stamps."""
        ready = []
        while self._pending and self._pending[0][0] <= self._odometry_time + _EXTRAPOLATION:
            stamp, scan = self._pending.popleft()
            if self._anchor is not None:
                pose, odometry = self._anchor
                motion = between(odometry, self._odometry.pose_at(stamp))
                ready.append((scan, compose(pose, motion), stamp))
        return ready

    @property
    def fault(self) -> str:
        """Why the robot may not drive at the time of the newest estimate, or "" if it may."""
        last = self._used if self._used > -math.inf else self._began + _START_UP
        if last >= self._now - self._timeout:
            return ""
        if self._blinded >= self._now - self._timeout:
            return f"laser blinded: the scans on {self._name} show nothing"
        return f"laser silent: no usable scans on {self._name}"
