"""Algorithm 2 with no ROS: filter, monitor, tracker and planner around simulated robots."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, as_count
from rrrt_ros.errors import InputError, PlanningError
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.kalman import predict, update
from rrrt_ros.evaluation.run import Run
from rrrt_ros.navigation.monitor import Monitor, Verdict
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import predict_start
from rrrt_ros.simulation.linear import LinearRobot
from rrrt_ros.simulation.robot import Robot

_PATIENCE = 5  # a run that replans is given this many times the first plan's steps
_SETTLING = 10  # and every run this many steps more, to settle into the goal


def simulate(
    problem: Problem,
    plan: Plan,
    runs: int | range = 1,
    seed: int = 0,
    *,
    replan: bool = True,
    open_loop: bool = False,
) -> list[Run]:
    """Drive `runs` simulated robots along `plan`, each until it reaches the goal or time is up.

    A robot that leaves its ball keeps tracking for one step, and then follows a plan made for the
    belief predicted for that step. If there is no such plan it brakes and tries again, waiting
    twice as long each time. `open_loop` executes the same plans without feedback.

    A run's noise depends on `seed` and its number alone. So two settings can be compared on the
    same disturbances, and `runs=range(7, 8)` repeats run 7 of an evaluation.
    """
    numbers = runs if isinstance(runs, range) else range(as_count(runs, "runs", at_least=1))
    if not numbers or min(numbers) < 0 or seed < 0:
        raise InputError("runs must not be empty, and neither runs nor seed may be negative")
    streams = [np.random.SeedSequence(seed, spawn_key=[number]) for number in numbers]
    robot = LinearRobot(problem, [np.random.default_rng(stream) for stream in streams])
    return _Loop(problem, plan, robot, replan, open_loop).drive()


@dataclass(frozen=True)
class _Leg:
    """Runs that follow one plan since the same step, or that brake for want of one."""

    runs: Indices
    plan: Plan | None
    start: int
    wait: int = 0  # without a plan: steps from `start` to the next try


@dataclass
class _Events:
    """What has happened to one run so far."""

    plans: list[Plan]
    plan_starts: list[int]
    replans: list[int] = field(default_factory=list)
    left_ball: int | None = None
    reached_at: int | None = None


class _Loop:
    """All robots advance as one batch. They share a leg until a replan gives one its own."""

    def __init__(
        self, problem: Problem, plan: Plan, robot: Robot, replan: bool, open_loop: bool
    ) -> None:
        runs = len(robot.state)
        self._problem = problem
        self._as_driven = problem
        if open_loop:
            self._as_driven = replace(problem, control=replace(problem.control, feedback="none"))
        self._replans = replan
        self._first_plan = plan
        self._last_step = plan.steps * (_PATIENCE if replan else 1) + _SETTLING
        self._tracker = self._as_driven.tracker
        self._monitor = Monitor(problem)
        self._robot = robot
        self._belief = Belief(np.tile(problem.start.mean, (runs, 1)), problem.start.covariance)
        self._inputs = np.zeros((runs, problem.system.input_size))
        self._events = [_Events([plan], [0]) for _ in range(runs)]
        self._step = 0

    def drive(self) -> list[Run]:
        """Run the loop to its end."""
        legs = [_Leg(np.arange(len(self._events)), self._first_plan, 0)]
        history = [self._snapshot(np.zeros(len(self._events), dtype=bool))]
        while True:
            # Runs that are over stay in the batch, where this input keeps them bounded.
            self._inputs = self._tracker.input(self._first_plan, self._step, self._belief.mean)
            legs = [following for leg in legs for following in self._supervise(leg)]
            if not legs or self._step == self._last_step:
                break
            collided = self._robot.step(self._inputs)
            self._step += 1
            self._filter()
            history.append(self._snapshot(collided))
        columns = [np.stack(column, axis=1) for column in zip(*history, strict=True)]
        return [_record(*parts) for parts in zip(self._events, *columns, strict=True)]

    def _filter(self) -> None:
        system = self._problem.system
        self._belief = predict(system, self._belief, self._inputs)
        for sensor in self._problem.sensors:
            if self._step % sensor.period(system.dt) == 0:
                reading, seen = self._robot.read(sensor)
                if seen.any():
                    self._belief = update(self._belief, sensor, reading, where=seen)

    def _supervise(self, leg: _Leg) -> list[_Leg]:
        """Set this step's inputs for the runs of `leg`, and return their legs for the next."""
        belief, step = self._belief_of(leg.runs), self._step - leg.start
        self._inputs[leg.runs] = self._tracker.input(leg.plan, step, belief.mean)
        if leg.plan is None:
            reached = self._monitor.reached(belief)
            lost = ~reached & (step >= leg.wait)
        else:
            verdicts = self._monitor.check_batch(leg.plan, step, belief)
            reached = verdicts == Verdict.REACHED
            lost = ~reached & (verdicts != Verdict.HOLDS)
            if leg.start == 0:
                inside = self._monitor.in_ball(leg.plan, step, belief)
                self._note_departures(leg.runs[lost | ~inside])
        for run in leg.runs[reached]:
            self._events[run].reached_at = self._step
        lost &= self._replans and self._step < self._last_step
        legs = [self._replan(leg, run) for run in leg.runs[lost]]
        staying = leg.runs[~reached & ~lost]
        return [replace(leg, runs=staying), *legs] if staying.size else legs

    def _note_departures(self, runs: Indices) -> None:
        for run in runs:
            if self._events[run].left_ball is None:
                self._events[run].left_ball = self._step

    def _replan(self, leg: _Leg, run: int) -> _Leg:
        events, belief = self._events[run], self._belief_of(run)
        events.replans.append(self._step)
        start = predict_start(self._as_driven, belief, 1, leg.plan, self._step - leg.start)
        try:
            plan = self._planner.replan(start, events.plans[-1])
        except PlanningError:
            self._inputs[run] = self._tracker.input(None, 0, belief.mean)
            return _Leg(np.array([run]), None, self._step + 1, wait=2 * leg.wait + 1)
        events.plans.append(plan)
        events.plan_starts.append(self._step + 1)
        return _Leg(np.array([run]), plan, self._step + 1)

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self._problem)

    def _belief_of(self, runs: Indices | int) -> Belief:
        covariance = self._belief.covariance
        shared = covariance.ndim == 2
        return Belief(self._belief.mean[runs], covariance if shared else covariance[runs])

    def _snapshot(self, collided: Mask) -> tuple[Array, Array, Array, Array, Mask]:
        mean = self._belief.mean
        covariances = np.broadcast_to(self._belief.covariance, (*mean.shape, mean.shape[-1]))
        return self._robot.state, mean, covariances, self._inputs, collided


def _record(
    events: _Events,
    truth: Array,
    estimates: Array,
    covariances: Array,
    inputs: Array,
    collided: Mask,
) -> Run:
    """One run's rows of the batch's history, in which row t holds the input that led to step t."""
    rows = len(truth) if events.reached_at is None else events.reached_at + 1
    return Run(
        truth=truth[:rows],
        estimates=estimates[:rows],
        covariances=covariances[:rows],
        inputs=inputs[1:rows],
        plans=tuple(events.plans),
        plan_starts=tuple(events.plan_starts),
        replans=tuple(events.replans),
        collisions=tuple(np.flatnonzero(collided[:rows]).tolist()),
        reached=events.reached_at is not None,
        left_ball=events.left_ball,
    )
