"""The path that odometry reports, without its jumps, at any instant.

It is kept in plain numbers, with x + iy for a position: a base may send 200 poses a second, and
numpy is twenty times slower on so little.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect_right
from typing import NamedTuple

from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.time_grid import SAME_INSTANT

GRACE = 0.2  # s for which the last velocity is taken to last
_STAMP_JITTER = 0.1  # s by which the time between two messages may be wrong
_STOPPING_TIME = 1.0  # s for which a robot may still move after its last command
_BY_HAND = 1.0, 2.0  # m/s and rad/s at which any robot may be pushed or driven


class Pose(NamedTuple):
    """A pose, or a change of pose in the robot's frame, in m and rad."""

    position: complex
    yaw: float

    def after(self, change: Pose) -> Pose:
        """Where a robot at this pose is after `change`."""
        shift = change.position * cmath.exp(1j * self.yaw)
        return Pose(self.position + shift, self.yaw + change.yaw)

    def change_to(self, later: Pose) -> Pose:
        """The inverse of `after`."""
        shift = (later.position - self.position) * cmath.exp(-1j * self.yaw)
        return Pose(shift, later.yaw - self.yaw)


class Sample(NamedTuple):
    """Odometry at one instant. The variances are those of all changes so far, added up."""

    time: float
    heard: float  # the stamp of the message that it rests on
    reported: Pose  # in the odometry's own frame
    pose: Pose  # the same without its jumps, and with a continuous yaw
    position_variance: float = 0.0  # on each axis
    yaw_variance: float = 0.0
    speed: float = 0.0  # the mean over the step before `heard`
    turn_rate: float = 0.0


class OdometryPath:
    """Poses in the order of their stamps. Times are in s.

    A change that the robot cannot have made, such as a reset, is replaced by a guess from the
    velocity before it.

    Args:
        system: The robot.
        drift: That of its `OdometrySensor`.
        has_fixes: Whether fixes move the estimate too, so that they must be let in during a gap.

    Attributes:
        samples: One for each message, oldest first.
        commanded: When the robot was last told to move, which limits how far it can have gone.
    """

    def __init__(self, system: DifferentialDrive, drift: float, has_fixes: bool) -> None:
        self._system, self._drift, self._has_fixes = system, drift, has_fixes
        self._top_speed = max(system.max_speed, system.max_reverse_speed, _BY_HAND[0])
        self._top_turn_rate = max(system.max_turn_rate, _BY_HAND[1])
        self.samples: list[Sample] = []
        self.commanded = -math.inf

    def count_until(self, time: float) -> int:
        """How many samples there are up to and including `time`."""
        return bisect_right(self.samples, time, key=lambda sample: sample.time)

    def append(self, time: float, reported: Pose) -> bool:
        """Add the newest pose. Returns whether it has jumped."""
        if not self.samples:
            self.samples.append(Sample(time, time, reported, reported))
            return False
        last = self.samples[-1]
        shift, turn = last.reported.change_to(reported)
        change = Pose(shift, math.remainder(turn, math.tau))
        moving = min(time - last.heard, max(self.commanded + _STOPPING_TIME - last.heard, GRACE))
        span = 1.5 * moving + _STAMP_JITTER
        jumped = abs(shift) > self._top_speed * span or abs(change.yaw) > self._top_turn_rate * span
        sigmas = 0.0, 0.0
        if jumped:
            change, sigmas = self._guess(last, time), self._unmeasured(last, time)
        elif self._has_fixes and last.time > last.heard:  # fixes have followed some of the change
            sigmas = self._unmeasured(last, time)
        elif self._has_fixes and time > last.heard + GRACE:  # what interpolating leaves out
            gap = time - last.heard
            sigmas = abs(shift - last.speed * gap) / 4, (change.yaw - last.turn_rate * gap) / 4
        new = self._moved(last, time, change, sigmas)._replace(heard=time, reported=reported)
        self.samples.append(new)
        dt = self._system.dt
        shift, turn = self.at(time - dt).pose.change_to(new.pose)
        speed = (shift * cmath.exp(-0.5j * turn)).real / dt
        self.samples[-1] = new._replace(speed=speed, turn_rate=turn / dt)
        return jumped

    def at(self, time: float) -> Sample:
        """Interpolated between samples, and guessed beyond the last. There must be one."""
        count = self.count_until(time + SAME_INSTANT)
        if count == 0:
            return self.samples[0]._replace(heard=-math.inf)
        last = self.samples[count - 1]
        if count == len(self.samples):
            sigmas = 0.0, 0.0
            if self._has_fixes and time > last.heard + GRACE:
                now, before = self._unmeasured(last, time), self._unmeasured(last, last.time)
                sigmas = _root(now[0] ** 2 - before[0] ** 2), _root(now[1] ** 2 - before[1] ** 2)
            return self._moved(last, time, self._guess(last, time), sigmas)
        later = self.samples[count]
        share = max(time - last.time, 0.0) / (later.time - last.time)
        rest = 1 - share
        position = rest * last.pose.position + share * later.pose.position
        return last._replace(
            time=time,
            pose=Pose(position, rest * last.pose.yaw + share * later.pose.yaw),
            position_variance=rest * last.position_variance + share * later.position_variance,
            yaw_variance=rest * last.yaw_variance + share * later.yaw_variance,
        )

    def _moved(
        self, last: Sample, time: float, change: Pose, sigmas: tuple[float, float]
    ) -> Sample:
        """`last` after `change`, with its drift and further `sigmas` of position and yaw."""
        by_distance, by_angle = (
            self._drift**2 * abs(change.position),
            self._drift**2 * abs(change.yaw),
        )
        return last._replace(
            time=time,
            reported=last.reported.after(change),
            pose=last.pose.after(change),
            position_variance=last.position_variance + by_distance + sigmas[0] ** 2,
            yaw_variance=last.yaw_variance + by_distance + by_angle + sigmas[1] ** 2,
        )

    def _guess(self, last: Sample, time: float) -> Pose:
        """The change of pose since `last`, if its velocity lasted for the time of grace."""
        duration = max(min(time, last.heard + GRACE) - last.time, 0.0)
        turn = last.turn_rate * duration
        return Pose(cmath.rect(last.speed * duration, turn / 2), turn)

    def _unmeasured(self, last: Sample, time: float) -> tuple[float, float]:
        """The sigmas of the position's and the yaw's change since the message of `last`."""
        driven = max(min(time, self.commanded + _STOPPING_TIME) - last.heard, 0.0)
        coasting = min(time - last.heard, _STOPPING_TIME)
        speed = min(self._system.max_accel * driven, self._top_speed)
        turn_rate = min(self._system.max_turn_accel * driven, self._top_turn_rate)
        return (
            (abs(last.speed) * coasting + speed * driven) / 2,
            (abs(last.turn_rate) * coasting + turn_rate * driven) / 2,
        )


def _root(variance: float) -> float:
    return math.sqrt(max(variance, 0.0))
