"""The live prediction of a linear system, from the inputs that the controller applied."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import Mask
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.linear.partial_step import PartialStep
from rrrt_ros.estimation.motion_log import MotionLog
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.estimation.snapshot import Snapshot
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.time_grid import SAME_INSTANT, TimeGrid

_BRAKING_TIME = 2.0  # s for which a robot is taken to brake after its last known input


def hold_if_unobserved(
    system: LinearSystem, sensors: Sequence[Sensor], before: Belief, after: Belief, parked: Mask
) -> Belief:
    """The predicted belief `after`, or `before` at rest where `parked` out of every sensor's range.

    Such a robot would otherwise get lost by merely waiting. Takes batches.
    """
    for sensor in sensors:
        parked = parked & ~sensor.surely_sees(before) if parked.any() else parked
    if not parked.any():
        return after
    mean = np.where(parked[..., None], system.at_rest(system.positions(before.mean)), after.mean)
    return Belief(mean, np.where(parked[..., None, None], before.covariance, after.covariance))


class InputLog(MotionLog):
    """The applied inputs by step.

    Where a step's input is unknown, a robot that was moving is taken to brake, as its base does
    when commands cease. Otherwise it is taken to be parked. While the wheels are blocked, an
    input only adds to the covariance.
    """

    def __init__(self, system: LinearSystem, sensors: Sequence[Sensor]) -> None:
        self._system, self._sensors = system, sensors
        self._grid, self._motion = TimeGrid(system.dt), PartialStep(system)
        self._braking_steps = self._grid.steps_in(_BRAKING_TIME)
        self._inputs: dict[int, AppliedInput] = {}

    def add(self, event: AppliedInput | Reading) -> float:
        """An input changes every prediction beyond the start of its step."""
        assert isinstance(event, AppliedInput)
        self._inputs[event.step] = event
        return self._grid.time_of(event.step)

    def awaits_input(self, step: int) -> bool:
        """The last step's input is awaited if the one before it came."""
        return step - 2 in self._inputs and step - 1 not in self._inputs

    def advance(self, snapshot: Snapshot, time: float) -> Snapshot:
        """Predicts step by step."""
        grid = self._grid
        while snapshot.time < time - SAME_INSTANT:
            step = grid.step_at(snapshot.time)
            snapshot = self._within_step(snapshot, step, min(time, grid.time_of(step + 1)))
        return snapshot

    def forget_before(self, step: int) -> None:
        """Keeps enough to tell whether the robot is braking."""
        oldest = step - self._braking_steps
        self._inputs = {k: applied for k, applied in self._inputs.items() if k >= oldest}

    def _within_step(self, snapshot: Snapshot, step: int, time: float) -> Snapshot:
        grid, before = self._grid, snapshot.belief
        begin = 0.0 if grid.holds(snapshot.time) else snapshot.time / grid.period - step
        end = 1.0 if grid.holds(time) else time / grid.period - step
        applied = self._inputs.get(step) or self._assumed(step, before)
        after = self._motion.predict(before, applied.input, begin, end)
        standstill, turn_rate = snapshot.standstill, applied.turn_rate
        if standstill is not None and standstill.blocked:
            idle = self._motion.predict(before, np.zeros_like(applied.input), begin, end)
            push, turn_rate = after.mean - idle.mean, 0.0
            after = Belief(idle.mean, idle.covariance + np.outer(push, push) / (end - begin))
        if applied.parked and self._waits_for_motion(snapshot):
            after = self._in_place(before, after)
        parked = np.array(applied.parked)
        belief = hold_if_unobserved(self._system, self._sensors, before, after, parked)
        statuses = tuple(
            status if sensor.surely_sees(before) else replace(status, quiet_since=time)
            for status, sensor in zip(snapshot.statuses, self._sensors, strict=True)
        )
        heading = snapshot.heading + turn_rate * (time - snapshot.time)
        return replace(snapshot, time=time, belief=belief, heading=heading, statuses=statuses)

    def _waits_for_motion(self, snapshot: Snapshot) -> bool:
        """Whether odometry shows a standing robot, and its localiser has paused for that reason."""
        if snapshot.standstill is None or snapshot.standstill.refuted:
            return False
        dt = self._grid.period
        return all(
            (snapshot.time - status.quiet_since > 2 * sensor.period(dt) * dt)
            == (sensor.kind != "velocity")
            for status, sensor in zip(snapshot.statuses, self._sensors, strict=True)
        )

    def _in_place(self, before: Belief, after: Belief) -> Belief:
        """`after`, with the position of `before`: a robot does not get lost by standing."""
        held = np.isin(np.arange(len(before.mean)), self._system.position)
        covariance = np.outer(held, held) * before.covariance
        covariance += np.outer(~held, ~held) * after.covariance
        return Belief(np.where(held, before.mean, after.mean), covariance)

    def _assumed(self, step: int, belief: Belief) -> AppliedInput:
        known = (self._inputs.get(step - back) for back in range(1, self._braking_steps + 1))
        last = next(filter(None, known), None)
        if last is not None and not last.parked:
            return AppliedInput(step, self._system.braking_input(belief.mean))
        return AppliedInput(step, self._system.parked_input(belief.mean), parked=True)
