"""Somebody else's estimate, such as robot_localization's, in place of the estimator's."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate, first_number
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.linear.kinematics import Command, lever, point_velocity
from rrrt_ros.planning.start import predict_start
from rrrt_ros.scenario import Scenario
from rrrt_ros.time_grid import TimeGrid

_EARLY = 1 / 8  # of a step: an estimate this long before a step's start may stand for it
_STALE = 0.5  # s
_SETTLED = 50  # steps after which the scenario's own filter has its steady covariance


class ExternalEstimates:
    """Moves the first pose and velocity that arrive in each step to that step's start."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._system = scenario, scenario.system
        self._grid = TimeGrid(scenario.system.dt)
        self._epoch = first_number()
        self._step = 0

    @cached_property
    def unstated(self) -> tuple[Array, Array]:
        """The position's and the velocity's covariance (2, 2) where a message states none."""
        steady = predict_start(self._scenario, self._scenario.start, _SETTLED).belief.covariance
        axes = self._system.velocity or self._system.position
        return self._system.position_covariance(steady), steady[np.ix_(axes, axes)]

    def convert(self, pose: Reading, twist: Reading, now: float) -> Estimate:
        """The estimate for the step that the two readings' time lies in."""
        system, base = self._system, self._scenario.base
        assert pose.value is not None and twist.value is not None  # noqa: PT018
        if system.velocity is None and system.state_size > 2:
            raise Refused(Fault.INVALID, "a pose and a velocity are not this system's whole state")
        if pose.heading is None:
            raise Refused(Fault.INVALID, "the orientation is unusable")
        if abs(now - pose.time) > max(_STALE, system.dt):
            raise Refused(Fault.LATE, f"stamped {pose.time - now:+.2f} s from now")
        step = self._grid.step_at(pose.time + _EARLY * system.dt)
        self._epoch += self._grid.jumped(self._step, step)
        self._step = step
        ahead = self._grid.time_of(step) - pose.time
        moving = Command(twist.value[0], twist.value[1], twist.turn_rate)
        velocity = point_velocity(base, pose.heading, moving)
        mean = system.at_rest(pose.value + lever(base, pose.heading) + ahead * velocity)
        covariance = np.zeros((system.state_size,) * 2)
        covariance[np.ix_(system.position, system.position)] = pose.noise
        if system.velocity is not None:
            turn = rotation(pose.heading)
            mean[list(system.velocity)] = velocity
            covariance[np.ix_(system.velocity, system.velocity)] = turn @ twist.noise @ turn.T
        heading = pose.heading + ahead * twist.turn_rate
        return Estimate(step, Belief(mean, covariance), heading, self._epoch)
