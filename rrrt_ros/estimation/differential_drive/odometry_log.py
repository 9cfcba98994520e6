"""The live prediction of a differential drive, from the poses that its odometry reports."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.estimation.differential_drive.dead_reckoning import (
    dead_reckon,
    mean_velocity,
    velocity_variances,
)
from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.motion_log import MotionLog
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.estimation.snapshot import SensorStatus, Snapshot
from rrrt_ros.faults import Fault, Refused, Report
from rrrt_ros.models.differential_drive.poses import YAW, arc, between, compose, wrap
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.time_grid import SAME_INSTANT

_STAMP_JITTER = 0.1  # s by which the time between two messages may be wrong
_STOPPING_TIME = 1.0  # s for which a robot may still move after its last command
_BY_HAND = np.array([1.0, 2.0])  # m/s and rad/s at which any robot may be pushed or driven


class _Sample(NamedTuple):
    """Odometry at one instant."""

    time: float
    heard: float  # the stamp of the message that it rests on
    reported: Array  # (3,) the pose in the odometry's own frame
    pose: Array  # (3,) the same without its jumps, and with a continuous yaw
    variances: Array  # (3,) of all changes so far, added up
    velocity: Array  # (2,) the mean over the step before `heard`


class OdometryLog(MotionLog):
    """Odometry's poses in the order of their stamps, at any rate. Only their changes are used.

    A change that the robot cannot have made, such as a reset, is replaced by a guess from the
    velocity before it. Commands never move the estimate: they only tell how far the robot may
    have gone while odometry was silent.
    """

    source: int
    grace = 0.2  # odometry carries the filter over a late fix, and its velocity over a late pose

    def __init__(
        self, system: DifferentialDrive, sensors: Sequence[Sensor], report: Report
    ) -> None:
        self._system, self._report, self._has_fixes = system, report, len(sensors) > 1
        self.source, self._odometry = find_odometry(sensors)
        self._fastest = np.maximum(np.abs(system.input_bounds).max(axis=1), _BY_HAND)
        self._samples: list[_Sample] = []
        self._moving_until = -math.inf

    def add(self, event: AppliedInput | Reading) -> float:
        """A pose changes every prediction beyond the pose before it."""
        if isinstance(event, AppliedInput):
            if event.input.any():
                self._moving_until = event.step * self._system.dt + _STOPPING_TIME
            return math.inf
        assert event.value is not None
        samples = self._samples
        place = bisect_left(samples, event.time - SAME_INSTANT, key=lambda sample: sample.time)
        later = samples[place:]
        if later and later[0].time <= event.time + SAME_INSTANT:
            raise Refused(Fault.DUPLICATE, "a second pose with the same stamp")
        del samples[place:]
        if self._append(event.time, event.value):
            self._report(Fault.JUMP, "the odometry's pose jumped or was reset: that was left out")
        for sample in later:
            self._append(sample.time, sample.reported)
        return samples[place - 1].time if place else -math.inf

    def awaits_input(self, step: int) -> bool:
        """Never."""
        return False

    def advance(self, snapshot: Snapshot, time: float) -> Snapshot:
        """One prediction, however many poses lie between."""
        if not self._samples or time <= snapshot.time:
            return replace(snapshot, time=max(time, snapshot.time))
        before, after = self._at(snapshot.time), self._at(time)
        latest = min(time, self._samples[-1].time)
        now, earlier = self._at(latest), self._at(latest - self._system.dt)
        velocity = self._velocity(earlier, now) * (time <= after.heard + self.grace)
        unsure = velocity_variances(
            self._system, now.variances - earlier.variances, now.velocity - earlier.velocity
        )
        change, variances = between(before.pose, after.pose), after.variances - before.variances
        belief = dead_reckon(snapshot.belief, change, variances, velocity, unsure)
        quiet_since = max(after.heard, snapshot.statuses[self.source].quiet_since)
        moved = replace(snapshot, time=time, belief=belief)
        return moved.with_status(self.source, SensorStatus(quiet_since))

    def forget_before(self, step: int) -> None:
        """In a long silence the guess so far is kept, so that the next pose adds only the rest."""
        time = step * self._system.dt
        if self._samples and self._samples[-1].time < time:
            self._samples.append(self._at(time))
        del self._samples[: max(self._count_until(time - 2 * self._system.dt) - 1, 0)]

    def pose_at(self, time: float) -> Array:
        """The (3,) pose at `time`, without the odometry's jumps. There must have been a pose."""
        return self._at(time).pose

    def _count_until(self, time: float) -> int:
        return bisect_right(self._samples, time, key=lambda sample: sample.time)

    def _append(self, time: float, reported: Array) -> bool:
        """Add the newest pose. Returns whether it has jumped."""
        if not self._samples:
            self._samples.append(_Sample(time, time, reported, reported, np.zeros(3), np.zeros(2)))
            return False
        last = self._samples[-1]
        change = between(last.reported, reported)
        change[YAW] = wrap(change[YAW])
        span = min(time - last.heard, max(self._moving_until - last.heard, self.grace))
        reach = self._fastest * (1.5 * span + _STAMP_JITTER)
        jumped = bool(norm(change) > reach[0] or abs(change[YAW]) > reach[1])
        if jumped:
            change = self._guess(last, time)
        variances = last.variances + self._odometry.variances(change)
        if jumped or (self._has_fixes and time > last.heard + self.grace):
            variances += self._unknown(last, time)
        new = _Sample(time, time, reported, compose(last.pose, change), variances, last.velocity)
        self._samples.append(new)
        self._samples[-1] = new._replace(
            velocity=self._velocity(self._at(time - self._system.dt), new)
        )
        return jumped

    def _at(self, time: float) -> _Sample:
        """Interpolated between samples, and guessed beyond the last."""
        count = self._count_until(time)
        if count == 0:
            return self._samples[0]._replace(heard=-math.inf)
        last = self._samples[count - 1]
        if count < len(self._samples):
            following = self._samples[count]
            share = (time - last.time) / (following.time - last.time)
            pose = last.pose + share * (following.pose - last.pose)
            variances = last.variances + share * (following.variances - last.variances)
            return _Sample(time, last.heard, last.reported, pose, variances, last.velocity)
        change = self._guess(last, time)
        variances = last.variances + self._odometry.variances(change)
        if self._has_fixes and time > last.heard + self.grace:  # then the fixes must get in
            variances += self._unknown(last, time) - self._unknown(last, last.time)
        reported, pose = compose(np.array([last.reported, last.pose]), change)
        return _Sample(time, last.heard, reported, pose, variances, last.velocity)

    def _velocity(self, earlier: _Sample, later: _Sample) -> Array:
        return mean_velocity(between(earlier.pose, later.pose), self._system.dt)

    def _guess(self, last: _Sample, time: float) -> Array:
        """The change of pose since `last`, if the velocity lasted for the time of grace."""
        return arc(last.velocity * max(min(time, last.heard + self.grace) - last.time, 0.0))

    def _unknown(self, last: _Sample, time: float) -> Array:
        """The variances, (3,), of the motion since the message of `last`, if it is not measured."""
        commanded = min(time, max(self._moving_until, last.heard)) - last.heard
        coasting = np.abs(last.velocity) * min(time - last.heard, _STOPPING_TIME)
        speeding_up = np.minimum(
            self._system.max_change / self._system.dt * commanded, self._fastest
        )
        shift, turn = (coasting + speeding_up * commanded) / 2
        return np.array([shift, shift, turn]) ** 2
