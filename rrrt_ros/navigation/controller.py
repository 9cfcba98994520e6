"""The controller node's decisions: one input a step, and the commands that carry it out."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from rrrt_ros.estimation.estimate import AppliedInput, Estimate
from rrrt_ros.estimation.kalman import predict
from rrrt_ros.faults import Fault, Report
from rrrt_ros.models.chassis import Command
from rrrt_ros.navigation.braking import Braking
from rrrt_ros.navigation.messages import Guidance, Mission
from rrrt_ros.navigation.stopping import Parking
from rrrt_ros.scenario import Scenario
from rrrt_ros.time_grid import TimeGrid


class Controller:
    """Tracks the plan that the monitor names, and otherwise brakes and parks.

    If a step's guidance has not come by the middle of the step, the last is carried forward by
    prediction. If guidance ceases, the controller chooses the stop itself, in the scenario's world.
    With a laser, a plan that is withdrawn during a step is left at once.

    Args:
        scenario: The robot and its base.
        node_timeout: How long guidance is carried forward before the robot brakes, in s.
        report: Told of each fault.
    """

    def __init__(self, scenario: Scenario, node_timeout: float, report: Report) -> None:
        self._system, self._report = scenario.system, report
        self._tracker, self._chassis = scenario.tracker, scenario.chassis
        self._grid = TimeGrid(scenario.system.dt)
        self._patience = self._grid.steps_in(node_timeout)
        self._missions: deque[Mission] = deque(maxlen=16)
        self._guidance: deque[Guidance] = deque(maxlen=4)  # the next step's may arrive early
        self._applied: deque[AppliedInput] = deque(maxlen=self._patience + 1)
        self._commands: list[Command] = []
        self._slice = 0  # of the last command given
        self._parking = Parking(self._system)
        self._braking, self._world = Braking(scenario), scenario.world
        self._has_laser, self._tracking = scenario.laser is not None, False

    def add_mission(self, mission: Mission) -> None:
        """Keep a plan for when the monitor names it."""
        if mission.plan is not None and self._mission(mission.number) is None:
            self._missions.append(mission)

    def add_guidance(self, guidance: Guidance) -> None:
        """Keep the monitor's decision for its step."""
        if self._guidance and self._guidance[-1].estimate.step == guidance.estimate.step:
            self._guidance.pop()
        self._guidance.append(guidance)

    def update(self, now: float) -> tuple[AppliedInput | None, Command | None]:
        """The step's input and the slice's command, each None unless newly due at `now`, in s."""
        current = self._grid.sliced().step_at(now)
        step, part = divmod(current, self._grid.slices)
        if self._applied and self._grid.jumped(self._applied[-1].step, step):
            self._report(Fault.CLOCK, "the clock jumped: stopping until the monitor has a plan")
            self._applied.clear()
            while self._guidance and self._guidance[0].estimate.step != step:
                self._guidance.popleft()
            self._parking = Parking(self._system)
            return None, Command()
        applied, newest = None, self._guidance[-1] if self._guidance else None
        withdrawn = newest is not None and newest.estimate.step == step and not newest.tracking
        if self._has_laser and self._tracking and withdrawn and self._decided(step):
            self._applied.pop()
        if not self._decided(step):
            guidance = next((g for g in reversed(self._guidance) if g.estimate.step <= step), None)
            if 2 * part < self._grid.slices and not self._is_complete(guidance, step):
                return None, None
            applied = self._decide(step, guidance)
            self._applied.append(applied)
        elif current == self._slice:
            return None, None
        self._slice = current
        return applied, self._commands[part]

    def _decided(self, step: int) -> bool:
        return bool(self._applied) and self._applied[-1].step == step

    def _is_complete(self, guidance: Guidance | None, step: int) -> bool:
        if guidance is None or guidance.estimate.step != step:
            return False
        return not guidance.tracking or self._mission(guidance.tracking) is not None

    def _mission(self, number: int) -> Mission | None:
        return next((mission for mission in self._missions if mission.number == number), None)

    def _decide(self, step: int, guidance: Guidance | None) -> AppliedInput:
        if guidance is not None and step - guidance.estimate.step <= self._patience:
            mission, known = self._mission(guidance.tracking), guidance.estimate
            estimate = self._carried_forward(known, step)
            plan = mission.plan if mission else guidance.stop
            clock = mission.clock(step, guidance.slip) if mission else step - known.step
            self._braking.follow(estimate, plan, clock)
        else:
            self._report(Fault.SILENT_NODE, "the monitor or the estimator is silent: stopping")
            if not self._applied or (last := self._applied[-1].estimate) is None:
                self._tracking, self._commands = False, [Command()] * self._grid.slices
                return AppliedInput(step, np.zeros(self._system.input_size), parked=True)
            mission, estimate = None, self._carried_forward(last, step)
            plan, clock = self._braking.stop(replace(estimate, overdue=True), self._world), 0
        self._tracking, mean = mission is not None, estimate.belief.mean
        if self._parking.update(plan is not None, mean):
            u, self._commands = self._chassis.park(mean, estimate.heading)
            return AppliedInput(step, u, parked=True, estimate=estimate)
        wanted = self._tracker.input(plan, clock, mean)
        u, self._commands = self._chassis.carry_out(mean, estimate.heading, wanted)
        if not np.allclose(u, wanted):
            self._report(Fault.LIMITED, "the plan asks for more than the base's limits allow")
        turn_rate = float(np.mean([command.turn_rate for command in self._commands]))
        return AppliedInput(step, u, turn_rate, estimate=estimate)

    def _carried_forward(self, estimate: Estimate, step: int) -> Estimate:
        belief, heading = estimate.belief, estimate.heading
        for applied in self._applied:
            if estimate.step <= applied.step < step and not applied.parked:
                belief = predict(self._system, belief, applied.input)
                heading += applied.turn_rate * self._grid.period
        return replace(estimate, step=step, belief=belief, heading=heading)
