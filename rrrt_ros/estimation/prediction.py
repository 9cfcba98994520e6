"""Dead prediction: a track carried forward in time by the inputs that the controller applied."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import largest_sigma
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.gating import Track
from rrrt_ros.estimation.sensors import RangeSensor
from rrrt_ros.models.linear.partial_step import PartialStep, parked_input
from rrrt_ros.planning.problem import Problem
from rrrt_ros.time_grid import SAME_INSTANT, TimeGrid

_SURELY = 3.0  # sigmas inside a beacon's range from which its silence is a fault


class Prediction:
    """The applied inputs by step, and the prediction under them.

    Where a step's input is unknown, a robot that was moving is taken to brake, as its base does
    when commands cease. Otherwise it is taken to be parked.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._grid = TimeGrid(problem.system.dt)
        self._motion = PartialStep(problem.system)
        self.inputs: dict[int, AppliedInput] = {}

    def advance(self, track: Track, time: float) -> Track:
        """`track` at a later `time`, with no readings on the way."""
        grid = self._grid
        while track.time < time - SAME_INSTANT:
            step = grid.step_at(track.time)
            until = min(time, grid.time_of(step + 1))
            begin = 0.0 if grid.holds(track.time) else track.time / grid.period - step
            end = 1.0 if grid.holds(until) else until / grid.period - step
            track = self._within_step(track, step, begin, end, until)
        return track

    def expected(self, belief: Belief) -> list[bool]:
        """For each sensor, whether it should be giving readings."""
        system = self._problem.system
        expected = [True] * len(self._problem.sensors)
        for index, sensor in enumerate(self._problem.sensors):
            if isinstance(sensor, RangeSensor) and np.isfinite(sensor.max_range):
                distance = np.linalg.norm(system.positions(belief.mean) - sensor.beacon)
                sigma = largest_sigma(system.position_covariance(belief.covariance))
                expected[index] = bool(distance + _SURELY * sigma <= sensor.max_range)
        return expected

    def forget_before(self, step: int) -> None:
        """Drop the inputs that no prediction from `step` on will need."""
        oldest = step - self._braking_steps
        self.inputs = {k: applied for k, applied in self.inputs.items() if k >= oldest}

    @property
    def _braking_steps(self) -> int:
        return self._grid.steps_in(2.0)

    def _within_step(self, track: Track, step: int, begin: float, end: float, time: float) -> Track:
        belief, expected = track.belief, self.expected(track.belief)
        applied = self.inputs.get(step) or self._assumed(step, belief)
        if applied.parked and not any(expected):  # or it would be lost by merely waiting
            system = self._problem.system
            belief = Belief(system.at_rest(system.positions(belief.mean)), belief.covariance)
        else:
            belief = self._motion.predict(belief, applied.input, begin, end)
        records = tuple(
            record if due else replace(record, excused=time)
            for record, due in zip(track.records, expected, strict=True)
        )
        heading = track.heading + applied.turn_rate * (time - track.time)
        return Track(time, belief, heading, records, track.jumped)

    def _assumed(self, step: int, belief: Belief) -> AppliedInput:
        system = self._problem.system
        known = (self.inputs.get(step - back) for back in range(1, self._braking_steps + 1))
        last = next(filter(None, known), None)
        if last is not None and not last.parked:
            return AppliedInput(step, system.braking_input(belief.mean))
        return AppliedInput(step, parked_input(system, belief.mean), parked=True)
