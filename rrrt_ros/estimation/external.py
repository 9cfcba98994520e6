"""Somebody else's estimate, such as robot_localization's, in place of the estimator's."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import rotation
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate, first_number
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.chassis import Chassis, Command
from rrrt_ros.time_grid import TimeGrid

_EARLY = 1 / 8  # of a step: an estimate this long before a step's start may stand for it
_STALE = 0.5  # s


class ExternalEstimates:
    """Moves the first pose and velocity that arrive in each step of `dt` s to that step's start."""

    def __init__(self, chassis: Chassis, dt: float) -> None:
        self._chassis, self._grid = chassis, TimeGrid(dt)
        self._epoch, self._step = first_number(), 0

    def convert(self, pose: Reading, twist: Reading, now: float) -> Estimate:
        """The estimate for the step that the two readings' time lies in.

        Raises:
            Refused: If they do not give a whole state, or are stamped far from `now`, in s.
        """
        assert pose.value is not None and twist.value is not None  # noqa: PT018
        if pose.heading is None:
            raise Refused(Fault.INVALID, "the orientation is unusable")
        selection, dt = self._chassis.selection(pose.heading), self._grid.period
        if not selection.any(axis=0).all():
            raise Refused(Fault.INVALID, "a pose and a velocity are not this system's whole state")
        if abs(now - pose.time) > max(_STALE, dt):
            raise Refused(Fault.LATE, f"stamped {pose.time - now:+.2f} s from now")
        step = self._grid.step_at(pose.time + _EARLY * dt)
        self._epoch += self._grid.jumped(self._step, step)
        self._step, ahead = step, self._grid.time_of(step) - pose.time
        position = pose.value[:2] + ahead * rotation(pose.heading) @ twist.value
        heading = pose.heading + ahead * twist.turn_rate
        velocity = Command(twist.value[0], twist.value[1], twist.turn_rate)
        mean = self._chassis.state(np.r_[position, heading], velocity)
        stated = np.zeros((6, 6))
        for first, noise in ((0, pose.noise), (3, twist.noise)):
            stated[first : first + len(noise), first : first + len(noise)] = noise
        covariance = selection.T @ stated @ selection
        return Estimate(step, Belief(mean, covariance), heading, self._epoch)
