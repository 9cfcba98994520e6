"""The live filter: readings are fused in the order of their stamps, whatever order they come in."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace

import numpy as np

from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import AppliedInput, Estimate, first_number
from rrrt_ros.estimation.gating import Gate, Record, Track
from rrrt_ros.estimation.prediction import Prediction
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault, Refused, Report
from rrrt_ros.models.linear.kinematics import lever
from rrrt_ros.scenario import Scenario
from rrrt_ros.time_grid import SAME_INSTANT, TimeGrid

_MOST_READINGS = 5000  # in the window at once
_SMALL_JUMP = 1.0  # s: a clock that goes back by no more has been corrected


@dataclass(frozen=True)
class FusionSettings:
    """The estimator's parameters, times in seconds."""

    window: float = 1.0  # how late a reading may be
    outlier_probability: float = 1e-6  # of gating a sound reading
    jump_time: float = 1.0  # for which gated readings must agree to be believed
    sensor_timeout: float = 0.5  # after which a sensor is silent; at least two of its periods
    initial_heading: float = 0.0  # rad


class Fusion:
    """Keeps the window's readings, sorted, with the track after each.

    A late reading or input voids the tracks after it, and they are computed again. The estimate
    is thus a function of the set of readings and inputs, and not of their order.
    """

    def __init__(
        self, scenario: Scenario, settings: FusionSettings, names: list[str], report: Report
    ) -> None:
        self._scenario, self._settings = scenario, settings
        self._names, self._report = names, report
        self._grid = TimeGrid(scenario.system.dt)
        self._gate = Gate(scenario, settings.outlier_probability, settings.jump_time)
        self._prediction = Prediction(scenario)
        self._periods = [sensor.period(self._grid.period) for sensor in scenario.sensors]
        self._epoch = self._first_epoch = first_number()
        self._informed = False
        self._step: int | None = None  # the clock's
        self._now = 0.0
        self._base: Track  # where the window begins
        self._jumped: float  # the time of the last jump that began an epoch
        self._restart(0, scenario.start, settings.initial_heading)

    def set_clock(self, now: float) -> None:
        """Let time pass. A clock that jumps back by over a second is a new run, from the start."""
        before, step = self._step, self._grid.step_at(now)
        self._step, self._now = step, now
        if before is not None and not self._grid.jumped(before, step):
            return
        belief, heading = self._scenario.start, self._settings.initial_heading
        if before is not None:
            if (before - step) * self._grid.period <= _SMALL_JUMP:
                track = self._track_at(self._grid.time_of(before))
                belief, heading = track.belief, track.heading
            change = (step - before) * self._grid.period
            self._report(Fault.CLOCK, f"the clock jumped by {change:+.1f} s: the filter was reset")
        self._prediction.inputs.clear()
        self._restart(step, belief, heading)

    def relocate(self, pose: Reading) -> None:
        """Start anew, at rest, from a pose that the user vouches for."""
        assert pose.value is not None
        system, axes = self._scenario.system, list(self._scenario.system.position)
        heading = self._base.heading if pose.heading is None else pose.heading
        covariance = self._scenario.start.covariance.copy()
        covariance[axes, :] = covariance[:, axes] = 0.0
        covariance[np.ix_(axes, axes)] = pose.noise
        mean = system.at_rest(pose.value + lever(self._scenario.base, heading))
        self._step = self._grid.step_at(pose.time) if self._step is None else self._step
        self._restart(self._step, Belief(mean, covariance), heading)
        vouched = Record(self._base.time, self._base.time)
        self._base = replace(self._base, records=(vouched,) * len(self._periods))

    def add_reading(self, reading: Reading) -> None:
        """Take a reading into the window, or raise Refused."""
        age, window = self._now - reading.time, self._settings.window
        if age > window + SAME_INSTANT:
            raise Refused(Fault.LATE, f"{age:.2f} s late, beyond the window of {window:g} s")
        if -age > max(window, 2 * self._grid.period):
            raise Refused(Fault.EARLY, f"stamped {-age:.2f} s in the future: check the clocks")
        if len(self._readings) >= _MOST_READINGS:
            raise Refused(Fault.INVALID, f"the window is full, with {_MOST_READINGS} readings")
        if reading.time < self._base.time - SAME_INSTANT:
            return  # from before the filter's start
        place = bisect_left(self._readings, reading.order, key=lambda other: other.order)
        if place < len(self._readings) and self._readings[place].order == reading.order:
            raise Refused(Fault.DUPLICATE, "a duplicate measurement")
        if reading.time < self._newest[reading.sensor]:
            name = self._names[reading.sensor]
            self._report(Fault.OUT_OF_ORDER, f"{name}: out of order, fused at its own time")
        self._newest[reading.sensor] = max(self._newest[reading.sensor], reading.time)
        if reading.value is not None:
            self._readings.insert(place, reading)
            self._unjudged.add(reading.order)
            del self._tracks[place:]

    def add_input(self, applied: AppliedInput) -> None:
        """Take note of a step's input. The first may bring the belief of an earlier estimator."""
        if abs(applied.step - (self._step or 0)) > self._grid.steps_in(self._settings.window):
            return
        last = applied.estimate
        if not self._informed and last and not self._first_epoch <= last.epoch <= self._epoch:
            self._restart(min(applied.step, self._step or 0), last.belief, last.heading)
        self._informed = True
        self._prediction.inputs[applied.step] = applied
        del self._tracks[self._count_until(self._grid.time_of(applied.step)) :]

    def awaits(self, step: int) -> bool:
        """Whether a reading or input is due for `step`, from a source that keeps to the grid.

        A sensor's first reading is awaited as if it did.
        """
        inputs, grid = self._prediction.inputs, self._grid
        return (step - 2 in inputs and step - 1 not in inputs) or any(
            abs(newest - grid.time_of(step - period)) <= SAME_INSTANT
            or (newest == -math.inf and step == (self._first_step // period + 1) * period)
            for newest, period in zip(self._newest, self._periods, strict=True)
        )

    def estimate(self, step: int) -> Estimate:
        """The belief at the start of `step`, given all that has arrived."""
        track = self._track_at(self._grid.time_of(step))
        if track.jumped > self._jumped:
            self._jumped, self._epoch = track.jumped, self._epoch + 1
        self._close_window()
        silent = self._silent(track)
        sensors, expected = self._scenario.sensors, self._prediction.expected(track.belief)
        placing = [i for i, due in enumerate(expected) if due and sensors[i].kind != "velocity"]
        return Estimate(
            step,
            track.belief,
            math.remainder(track.heading, math.tau),
            self._epoch,
            self._informed,
            located=not placing or any(track.records[i].fused > -math.inf for i in placing),
            overdue=any(
                track.time - record.excused + SAME_INSTANT >= period * self._grid.period
                for record, period in zip(track.records, self._periods, strict=True)
            ),
            silent=silent,
            blind=bool(placing) and set(placing) <= set(silent),
        )

    def _restart(self, step: int, belief: Belief, heading: float) -> None:
        time = self._grid.time_of(step)
        self._first_step = step
        self._base = Track(time, belief, heading, (Record(time),) * len(self._periods))
        self._readings: list[Reading] = []
        self._tracks: list[Track] = []  # after each of the first readings
        self._unjudged: set[tuple[float, int, bytes]] = set()
        self._newest = [-math.inf] * len(self._periods)
        self._jumped = -math.inf
        self._epoch += 1

    def _count_until(self, time: float) -> int:
        return bisect_right(self._readings, time + SAME_INSTANT, key=lambda other: other.time)

    def _track_at(self, time: float) -> Track:
        count = self._count_until(time)
        for reading in self._readings[len(self._tracks) : count]:
            before = self._tracks[-1] if self._tracks else self._base
            track, fault = self._gate.absorb(
                self._prediction.advance(before, reading.time), reading
            )
            self._tracks.append(track)
            if fault and reading.order in self._unjudged:
                what = "an outlier was gated" if fault is Fault.OUTLIER else "a jump was accepted"
                self._report(fault, f"{self._names[reading.sensor]}: {what}")
            self._unjudged.discard(reading.order)
        return self._prediction.advance(self._tracks[count - 1] if count else self._base, time)

    def _close_window(self) -> None:
        """Fold what can no longer change into the base."""
        step = self._grid.step_at(self._now - self._settings.window) - 1
        time = self._grid.time_of(step)
        if time > self._base.time:
            self._base = self._track_at(time)
            count = self._count_until(time)
            del self._readings[:count], self._tracks[:count]
            self._prediction.forget_before(step)

    def _silent(self, track: Track) -> tuple[int, ...]:
        silent = []
        for index, (record, period) in enumerate(zip(track.records, self._periods, strict=True)):
            quiet = track.time - record.excused
            timeout = max(self._settings.sensor_timeout, 2 * period * self._grid.period)
            if quiet + SAME_INSTANT >= timeout:
                silent.append(index)
                reason = f"{self._names[index]} is silent: no usable reading for {quiet:.1f} s"
                self._report(Fault.SILENT_SENSOR, reason)
        return tuple(silent)
