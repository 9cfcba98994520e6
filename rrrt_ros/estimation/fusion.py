"""The live filter: readings are fused in the order of their stamps, whatever order they come in."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import AppliedInput, Estimate, first_number
from rrrt_ros.estimation.filter import Filter
from rrrt_ros.estimation.gating import Gate
from rrrt_ros.estimation.readings import NOT_MEASURED, Reading
from rrrt_ros.estimation.snapshot import SensorStatus, Snapshot
from rrrt_ros.faults import Fault, Refused, Report
from rrrt_ros.models.chassis import Chassis, Command
from rrrt_ros.time_grid import SAME_INSTANT, TimeGrid

_MOST_READINGS = 5000  # in the window at once
_SMALL_JUMP = 1.0  # s: a clock that goes back by no more has been corrected
_UNREPORTED = np.diag([0.125, 0.125, 0.1]) ** 2  # half the motion that AMCL waits for, in m and rad
_FIXES, _ODOMETRY = ("position", "pose"), ("velocity", "odometry")


@dataclass(frozen=True)
class FusionSettings:
    """The estimator's parameters, times in seconds."""

    window: float = 1.0  # how late a reading may be
    outlier_probability: float = 1e-6  # of gating a valid reading
    jump_time: float = 1.0  # for which gated readings must agree to be believed
    sensor_timeout: float = 0.5  # after which a sensor is silent; at least two of its periods
    initial_heading: float = 0.0  # rad


class Fusion:
    """Keeps the window's readings, sorted, with the snapshot after each.

    A late reading or input voids the snapshots after it, and they are computed again. The estimate
    is thus a function of the set of readings and inputs, and not of their order.

    Args:
        model: The model's filter, with its sensors.
        chassis: Converts the base's pose and velocity to a state.
        start: The belief to begin with. Without one the robot is not located until `relocate` or
            the first fix; or, if odometry is its only sensor, it takes the odometry's first pose.
        settings: The estimator's parameters.
        names: Each sensor's name, for reports.
        report: Is told of each fault.
    """

    def __init__(
        self,
        model: Filter,
        chassis: Chassis,
        start: Belief | None,
        settings: FusionSettings,
        names: list[str],
        report: Report,
    ) -> None:
        self._model, self._chassis, self._start = model, chassis, start
        self._settings, self._names, self._report = settings, names, report
        self._grid, self._motion = TimeGrid(model.system.dt), model.motion_log(report)
        self._gate = Gate(model.sensors, chassis, settings.outlier_probability, settings.jump_time)
        self._periods = [sensor.period(self._grid.period) for sensor in model.sensors]
        self._placing = [
            index
            for index, sensor in enumerate(model.sensors)
            if sensor.kind != "velocity" and index != self._motion.source
        ]
        self._epoch = self._first_epoch = first_number()
        self._informed = False
        self._pausing: set[int] = set()  # the localisers that have been known to pause
        self._step: int | None = None  # the clock's
        self._now = 0.0
        self._oldest: Snapshot  # where the window begins
        self._jumped: float  # the time of the last jump that began an epoch
        self._restart(0, start, settings.initial_heading)

    def set_clock(self, now: float) -> None:
        """Let time pass. A clock that jumps back by over a second is a new run, from the start."""
        before, step = self._step, self._grid.step_at(now)
        self._step, self._now = step, now
        if before is not None and not self._grid.jumped(before, step):
            return
        belief, heading = self._start, self._settings.initial_heading
        if before is not None:
            if (before - step) * self._grid.period <= _SMALL_JUMP and self._placed:
                snapshot = self._snapshot_at(self._grid.time_of(before))
                belief, heading = snapshot.belief, snapshot.heading
            change = (step - before) * self._grid.period
            self._report(Fault.CLOCK, f"the clock jumped by {change:+.1f} s: the filter was reset")
        self._motion = self._model.motion_log(self._report)
        self._restart(step, belief, heading)

    def relocate(self, pose: Reading) -> None:
        """Start anew, at rest, from a pose that the user gives."""
        self._step = self._grid.step_at(pose.time) if self._step is None else self._step
        self._place(pose, self._grid.time_of(self._step))

    def check_time(self, time: float) -> None:
        """Raise Refused if a reading from `time` is too late for the window, or from the future."""
        age, window = self._now - time, self._settings.window
        if age > window + SAME_INSTANT:
            raise Refused(Fault.LATE, f"{age:.2f} s late, beyond the window of {window:g} s")
        if -age > max(window, 2 * self._grid.period):
            raise Refused(Fault.EARLY, f"stamped {-age:.2f} s in the future: check the clocks")

    def add_reading(self, reading: Reading) -> None:
        """Take a reading into the window, or raise Refused."""
        self.check_time(reading.time)
        if len(self._readings) >= _MOST_READINGS:
            raise Refused(Fault.INVALID, f"the window is full, with {_MOST_READINGS} readings")
        if reading.time < self._oldest.time - SAME_INSTANT:
            return  # from before the filter's start
        if not self._placed and self._gives_place(reading):
            exact = replace(reading, noise=0 * reading.noise)  # odometry defines the frame
            self._place(reading if self._placing else exact, reading.time)
            if self._placing:
                return
            self._at_odometry_origin = True
        if reading.sensor == self._motion.source:
            self._void_after(self._motion.add(reading))
        elif reading.value is not None:
            self._insert(reading)
        if reading.time < self._newest[reading.sensor]:
            name = self._names[reading.sensor]
            self._report(Fault.OUT_OF_ORDER, f"{name}: out of order, fused at its own time")
        self._newest[reading.sensor] = max(self._newest[reading.sensor], reading.time)

    def add_last_word(self, fix: Reading) -> None:
        """Take the last fix of a localiser that publishes only after motion, however old it is.

        Had the robot moved far since, there would be a newer one. So it holds now, though less
        exactly.
        """
        self.add_reading(self._as_of_now(fix))

    def has_read(self, sensor: int) -> bool:
        """Whether that sensor has given a reading since the filter started, or a pose was given."""
        return max(self._newest[sensor], self._oldest.statuses[sensor].fused) > -math.inf

    def add_input(self, applied: AppliedInput) -> None:
        """Take note of a step's input. The first may bring the belief of an earlier estimator."""
        if abs(applied.step - (self._step or 0)) > self._grid.steps_in(self._settings.window):
            return
        last = applied.estimate
        if not self._informed and last and not self._first_epoch <= last.epoch <= self._epoch:
            known = last.belief if last.located else self._start
            self._restart(min(applied.step, self._step or 0), known, last.heading)
            for index in last.paused if last.located else ():
                confirmed = SensorStatus(self._oldest.time, self._oldest.time)
                self._oldest = self._oldest.with_status(index, confirmed)
        self._informed = True
        self._void_after(self._motion.add(applied))

    def awaits(self, step: int) -> bool:
        """Whether a reading or input is due for `step`, from a source that keeps to the grid.

        A sensor's first reading is awaited as if it did.
        """
        return self._motion.awaits_input(step) or any(
            abs(newest - self._grid.time_of(step - period)) <= SAME_INSTANT
            or (newest == -math.inf and step == (self._first_step // period + 1) * period)
            for newest, period in zip(self._newest, self._periods, strict=True)
        )

    def estimate(self, step: int) -> Estimate:
        """The belief at the start of `step`, given all that has arrived."""
        snapshot = self._snapshot_at(self._grid.time_of(step))
        if (fix := self._unrevoked(snapshot)) is not None:
            self._report(Fault.JUMP, f"{self._names[fix.sensor]}: a jump was accepted")
            self._place(self._as_of_now(fix), snapshot.time)
            snapshot = self._oldest
        if snapshot.jumped > self._jumped:
            self._jumped, self._epoch = snapshot.jumped, self._epoch + 1
        self._close_window()
        silent, paused = self._silent_and_paused(snapshot)
        self._pausing.update(paused)
        placing = [i for i in self._placing if self._model.sensors[i].surely_sees(snapshot.belief)]
        confirmed = not placing or any(snapshot.statuses[i].fused > -math.inf for i in placing)
        pose, _ = self._chassis.pose_and_velocity(snapshot.belief.mean, snapshot.heading)
        due = snapshot.time - self._motion.grace + SAME_INSTANT
        return Estimate(
            step,
            snapshot.belief,
            math.remainder(pose[2], math.tau),
            self._epoch,
            self._informed,
            located=self._placed and confirmed,
            overdue=any(
                due - status.quiet_since >= period * self._grid.period
                for status, period in zip(snapshot.statuses, self._periods, strict=True)
            ),
            silent=silent,
            blind=self._motion.source in silent or (bool(placing) and set(placing) <= set(silent)),
            paused=paused,
            disputed=any(self._disputes(snapshot, index) for index in range(len(self._periods))),
        )

    @property
    def epoch(self) -> int:
        """That of the next estimate, unless a reading makes the belief jump before then."""
        return self._epoch

    @property
    def was_placed(self) -> bool:
        """Whether the belief stems from a given pose or a fix, and not from odometry's origin."""
        return self._placed and not self._at_odometry_origin

    def correctable(self) -> tuple[float, float]:
        """The first and the last time at which `correct` may act: it needs odometry until then."""
        source = self._motion.source
        return self._oldest.time, -math.inf if source is None else self._newest[source]

    def correct(self, time: float, update: Callable[[Belief], tuple[Belief, bool]]) -> None:
        """Replace the belief at `time` for good: readings from before then are of no more use.

        `update` maps that belief to the new one, and to whether it has jumped.
        """
        snapshot, count = self._snapshot_at(time), self._count_until(time)
        belief, jumped = update(snapshot.belief)
        self._oldest = replace(snapshot, belief=belief)
        del self._readings[:count], self._snapshots[:]
        self._epoch += jumped

    def _gives_place(self, reading: Reading) -> bool:
        """Whether `reading` alone can place a robot that has no start."""
        if not self._placing:
            return reading.sensor == self._motion.source
        return self._model.sensors[reading.sensor].kind in _FIXES

    def _place(self, pose: Reading, time: float) -> None:
        """Start anew at `time`, at rest, from a position and its heading or from a whole pose."""
        assert pose.value is not None
        heading = self._oldest.heading if pose.heading is None else pose.heading
        given = self._chassis.selection(heading)[: len(pose.value)]
        covariance = given.T @ pose.noise @ given
        if self._start is not None:
            rest = np.eye(len(covariance)) - given.T @ given
            covariance += rest @ self._start.covariance @ rest
        mean = self._chassis.state(np.r_[pose.value[:2], heading], Command())
        self._restart(self._grid.step_at(time), Belief(mean, covariance), heading)
        statuses = (SensorStatus(time, time),) * len(self._periods)
        self._oldest = replace(self._oldest, time=time, statuses=statuses)

    def _insert(self, reading: Reading) -> None:
        place = bisect_left(self._readings, reading.order, key=lambda other: other.order)
        if place < len(self._readings) and self._readings[place].order == reading.order:
            raise Refused(Fault.DUPLICATE, "a duplicate measurement")
        self._readings.insert(place, reading)
        self._unreported.add(reading.order)
        del self._snapshots[place:]

    def _void_after(self, time: float) -> None:
        del self._snapshots[self._count_until(time) :]

    def _restart(self, step: int, belief: Belief | None, heading: float) -> None:
        time, size = self._grid.time_of(step), self._model.system.state_size
        self._first_step, self._placed = step, belief is not None
        self._at_odometry_origin = False
        belief = belief or Belief(np.zeros(size), NOT_MEASURED * np.eye(size))
        self._oldest = Snapshot(time, belief, heading, (SensorStatus(time),) * len(self._periods))
        self._readings: list[Reading] = []
        self._snapshots: list[Snapshot] = []  # after each of the first readings
        self._unreported: set[tuple[float, int, bytes]] = set()
        self._newest = [-math.inf] * len(self._periods)
        self._jumped = -math.inf
        self._epoch += 1

    def _count_until(self, time: float) -> int:
        return bisect_right(self._readings, time + SAME_INSTANT, key=lambda other: other.time)

    def _snapshot_at(self, time: float) -> Snapshot:
        count = self._count_until(time)
        for reading in self._readings[len(self._snapshots) : count]:
            before = self._snapshots[-1] if self._snapshots else self._oldest
            snapshot, fault = self._gate.fuse(self._motion.advance(before, reading.time), reading)
            self._snapshots.append(snapshot)
            if fault and reading.order in self._unreported:
                what = "an outlier was gated" if fault is Fault.OUTLIER else "a jump was accepted"
                self._report(fault, f"{self._names[reading.sensor]}: {what}")
            self._unreported.discard(reading.order)
        return self._motion.advance(self._snapshots[count - 1] if count else self._oldest, time)

    def _close_window(self) -> None:
        """Fold what can no longer change into the oldest snapshot."""
        step = self._grid.step_at(self._now - self._settings.window) - 1
        time = self._grid.time_of(step)
        if time > self._oldest.time:
            self._oldest = self._snapshot_at(time)
            count = self._count_until(time)
            del self._readings[:count], self._snapshots[:count]
            self._motion.forget_before(step)

    def _timeout(self, sensor: int) -> float:
        return max(self._settings.sensor_timeout, 2 * self._periods[sensor] * self._grid.period)

    def _silent_and_paused(self, snapshot: Snapshot) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """A localiser has only paused if its last fix was fused, and odometry is alive."""
        kinds = [sensor.kind for sensor in self._model.sensors]
        quiet = [snapshot.time - status.quiet_since for status in snapshot.statuses]
        late = [i for i, time in enumerate(quiet) if time + SAME_INSTANT >= self._timeout(i)]
        alive = any(kind in _ODOMETRY and i not in late for i, kind in enumerate(kinds))
        silent, paused = [], []
        for index in late:
            status = snapshot.statuses[index]
            if (
                alive
                and kinds[index] in _FIXES
                and status.fused > -math.inf
                and not status.outliers
            ):
                paused.append(index)
            else:
                silent.append(index)
                reason = f"is silent: no usable reading for {quiet[index]:.1f} s"
                self._report(Fault.SILENT_SENSOR, f"{self._names[index]} {reason}")
        return tuple(silent), tuple(paused)

    def _disputes(self, snapshot: Snapshot, index: int) -> bool:
        """Whether that sensor has just been gated, and no other of its kind has outvoted it."""
        run, sensors = snapshot.statuses[index].outliers, self._model.sensors
        if run is None or snapshot.time - run.last.time > self._timeout(index):
            return False
        alike = zip(snapshot.statuses, sensors, strict=True)
        return all(s.fused < run.since for s, other in alike if other.kind == sensors[index].kind)

    def _unrevoked(self, snapshot: Snapshot) -> Reading | None:
        """A gated fix that a pausing localiser has let stand, while nothing else placed the robot.

        The robot has stopped for it, so the further readings that a jump needs would never come.
        """
        fused = max((snapshot.statuses[index].fused for index in self._placing), default=0.0)
        for index in self._pausing:
            run, wait = snapshot.statuses[index].outliers, self._timeout(index)
            if run and fused < run.since and snapshot.time > run.last.time + 2 * wait:
                return run.last
        return None

    def _as_of_now(self, fix: Reading) -> Reading:
        size, now = len(fix.noise), self._grid.time_of(self._step or 0)
        return replace(fix, time=now, noise=fix.noise + _UNREPORTED[:size, :size])
