"""The live prediction of a differential drive, from the poses that its odometry reports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.differential_drive.dead_reckoning import (
    dead_reckon,
    velocity_variances,
)
from rrrt_ros.estimation.differential_drive.odometry_path import GRACE, OdometryPath, Pose, Sample
from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.motion_log import MotionLog
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.estimation.snapshot import SensorStatus, Snapshot
from rrrt_ros.faults import Fault, Refused, Report
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.time_grid import SAME_INSTANT


class OdometryLog(MotionLog):
    """Uses the changes of odometry's pose, which may come at any rate and in any order.

    Commands never move the estimate. They only tell how far the robot may have gone while
    odometry was silent.
    """

    source: int
    grace = GRACE  # odometry carries the filter over a late fix, and its velocity over a late pose

    def __init__(
        self, system: DifferentialDrive, sensors: Sequence[Sensor], report: Report
    ) -> None:
        self._system, self._report = system, report
        self.source, odometry = find_odometry(sensors)
        self._path = OdometryPath(system, odometry.drift, has_fixes=len(sensors) > 1)

    def add(self, event: AppliedInput | Reading) -> float:
        """A pose changes every prediction beyond the pose before it."""
        path, samples = self._path, self._path.samples
        if isinstance(event, AppliedInput):
            if event.input.any():
                path.commanded = event.step * self._system.dt
            return math.inf
        assert event.value is not None
        place = path.count_until(event.time - SAME_INSTANT)
        later = samples[place:]
        if later and later[0].time <= event.time + SAME_INSTANT:
            raise Refused(Fault.DUPLICATE, "a second pose with the same stamp")
        del samples[place:]
        x, y, yaw = event.value.tolist()
        if path.append(event.time, Pose(complex(x, y), yaw)):
            self._report(Fault.JUMP, "the odometry's pose jumped or was reset: that was left out")
        for sample in later:
            path.append(sample.time, sample.reported)
        return samples[place - 1].time if place else -math.inf

    def awaits_input(self, step: int) -> bool:
        """Never."""
        return False

    def advance(self, snapshot: Snapshot, time: float) -> Snapshot:
        """One prediction, however many poses lie between."""
        path = self._path
        if not path.samples or time <= snapshot.time:
            return replace(snapshot, time=max(time, snapshot.time))
        before, after = path.at(snapshot.time), path.at(time)
        shift, turn = before.pose.change_to(after.pose)
        change, variances = np.array([shift.real, shift.imag, turn]), _variances(before, after)
        belief = dead_reckon(snapshot.belief, change, variances, *self._velocity(after))
        quiet_since = max(after.heard, snapshot.statuses[self.source].quiet_since)
        moved = replace(snapshot, time=time, belief=belief)
        return moved.with_status(self.source, SensorStatus(quiet_since))

    def pose_at(self, time: float) -> Array:
        """The (3,) pose at `time`, without the odometry's jumps. There must have been a pose."""
        position, yaw = self._path.at(time).pose
        return np.array([position.real, position.imag, yaw])

    def forget_before(self, step: int) -> None:
        """In a long silence the guess so far is kept, so that the next pose adds only the rest."""
        path, time = self._path, step * self._system.dt
        if path.samples and path.samples[-1].time < time:
            path.samples.append(path.at(time))
        del path.samples[: max(path.count_until(time - 2 * self._system.dt) - 1, 0)]

    def _velocity(self, sample: Sample) -> tuple[Array, Array]:
        """The (v, ω) at `sample` and its variances, (2,) each. In a silence, both are zero."""
        if sample.time > sample.heard + GRACE:
            return np.zeros(2), np.zeros(2)
        now = self._path.at(min(sample.time, self._path.samples[-1].time))
        earlier = self._path.at(now.time - self._system.dt)
        velocity = np.array([now.speed, now.turn_rate])
        speeding_up = velocity - [earlier.speed, earlier.turn_rate]
        return velocity, velocity_variances(self._system, _variances(earlier, now), speeding_up)


def _variances(before: Sample, after: Sample) -> Array:
    """Those of the change in x, y and yaw between two samples, (3,)."""
    position = after.position_variance - before.position_variance
    return np.array([position, position, after.yaw_variance - before.yaw_variance])
