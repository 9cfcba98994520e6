"""Simulated robots and their filters, under the navigator and the planner that the nodes run."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, as_count
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.evaluation.navigation import Navigation
from rrrt_ros.evaluation.run import Run
from rrrt_ros.evaluation.scanning import Scanning
from rrrt_ros.navigation.jobs import Solver
from rrrt_ros.navigation.messages import State
from rrrt_ros.navigation.monitor import Monitor, Verdict
from rrrt_ros.navigation.navigator import DEFAULT_PATIENCE
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.simulation.robot import Robot
from rrrt_ros.simulation.robots import make_robot
from rrrt_ros.time_grid import TimeGrid

_LONGEST_RUN = 5  # a run that replans is given this many times the first plan's steps
_SETTLING = 10  # and every run this many steps more, to settle into the goal
_DETOURS = 60.0  # s more, if it meets what the first plan did not know of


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

    The decisions are those of the nodes at their default parameters, with no faults and with a
    planner that takes no time. A run's noise depends on `seed` and its number alone, so two
    settings can be compared on the same disturbances.

    Args:
        problem: The robot, its world and its goal.
        plan: The first plan, which takes effect at step 0.
        runs: How many runs, or their numbers: `range(7, 8)` repeats run 7 of an evaluation.
        seed: Of the noise.
        replan: If False, the first plan is tracked whatever happens.
        open_loop: Execute the plans without feedback.

    Raises:
        InputError: If there are no runs, a number or the seed is negative, or the problem lacks a
            start or a goal position.
    """
    numbers = runs if isinstance(runs, range) else range(as_count(runs, "runs", at_least=1))
    if not numbers or min(numbers) < 0 or seed < 0:
        raise InputError("runs must not be empty, and neither runs nor seed may be negative")
    streams = [np.random.SeedSequence(seed, spawn_key=[number]) for number in numbers]
    robot = make_robot(problem, [np.random.default_rng(stream) for stream in streams])
    return _Simulation(problem, plan, robot, replan, open_loop).drive()


class _Simulation:
    """The robots and their filters advance as one batch, and each has a navigator of its own."""

    def __init__(
        self, problem: Problem, plan: Plan, robot: Robot, replan: bool, open_loop: bool
    ) -> None:
        runs, grid = len(robot.state), TimeGrid(problem.system.dt)
        self._problem = self._driven = problem
        if open_loop:
            self._driven = replace(problem, control=replace(problem.control, feedback="none"))
        self._robot, self._monitor, self._replans = robot, Monitor(problem), replan
        self._first_plan = plan
        self._last_step = plan.steps * (_LONGEST_RUN if replan else 1) + _SETTLING
        patience = grid.steps_in(DEFAULT_PATIENCE) if replan else math.inf
        self._runs = [Navigation(problem, plan, patience) for _ in range(runs)]
        start = problem.require_start()
        self._belief = self._prior = Belief(np.tile(start.mean, (runs, 1)), start.covariance)
        self._inputs = np.zeros((runs, problem.system.input_size))
        self._parked = np.zeros(runs, dtype=bool)
        self._step = 0
        if problem.simulation and replan:
            self._last_step += grid.steps_in(_DETOURS)
        self._scanning = Scanning(problem, robot, self._runs) if problem.laser else None
        self._scan()

    def drive(self) -> list[Run]:
        """Run until every robot has reached the goal or time is up."""
        history = [self._snapshot(np.zeros(len(self._runs), dtype=bool))]
        while self._decide() and self._step < self._last_step:
            history.append(self._snapshot(self._advance()))
        columns = [np.stack(column, axis=1) for column in zip(*history, strict=True)]
        return [run.record(*rows) for run, *rows in zip(self._runs, *columns, strict=True)]

    def _decide(self) -> bool:
        """Choose this step's inputs, in one batch for each plan. Returns False if all are over."""
        batches: dict[Plan | None, list[tuple[int, float]]] = defaultdict(list)
        for index, run in enumerate(self._runs):
            if run.reached_at is None:
                current = run.navigator.plan_at(self._step)
                clock = run.navigator.last_clock(current, self._step) if current else 0
                batches[current.plan if current else None].append((index, clock))
        self._inputs = self._problem.system.braking_input(self._belief.mean)
        for plan, members in batches.items():
            self._decide_batch(plan, *map(np.array, zip(*members, strict=True)))
        return any(run.reached_at is None for run in self._runs)

    def _decide_batch(self, plan: Plan | None, indices: Indices, clocks: Array) -> None:
        """Decide for the runs `indices`, which are all on `plan`, from their last step's clocks."""
        belief, tracker = self._belief_of(indices), self._driven.tracker
        clocks = np.asarray(tracker.advance(plan, clocks, belief.mean) if plan else clocks)
        verdicts = self._monitor.check_batch(plan, clocks, belief)
        inputs = tracker.input(plan, clocks, belief.mean)
        for row in zip(indices.tolist(), verdicts.tolist(), clocks.tolist(), inputs, strict=True):
            self._navigate(*row)
        if plan is self._first_plan and (verdicts != Verdict.HOLDS).any():
            arrived = (verdicts == Verdict.REACHED) & self._monitor.in_ball(plan, clocks, belief)
            for index in indices[(verdicts != Verdict.HOLDS) & ~arrived]:
                if self._runs[index].left_ball is None:
                    self._runs[index].left_ball = self._step

    def _navigate(self, index: int, verdict: int, clock: float, tracking_input: Array) -> None:
        run, mean = self._runs[index], self._belief.mean[index]
        estimate = run.estimate(self._step, self._belief_of(index))
        if verdict == Verdict.REACHED and run.obstacles is not None:  # it may have seen a wall
            current, seen = run.navigator.plan_at(self._step), run.obstacles.world_at(estimate)
            plan = current.plan if current else None
            verdict = self._monitor.check(plan, clock, estimate.belief, world=seen)
        reason = run.navigator.decide(self._step, Verdict(verdict), clock)
        if run.obstacles is not None:
            reason = run.review(estimate, reason)
        if run.navigator.state is not State.REACHED:
            run.choose_stop(estimate)
        tracking, stop = run.navigator.tracking, run.navigator.stop
        self._parked[index] = run.parking.update(bool(tracking or stop), mean)
        if tracking:
            self._inputs[index] = tracking_input
        elif stop:
            self._inputs[index] = self._driven.tracker.input(stop, 0, mean)
        elif self._parked[index]:
            self._inputs[index] = self._problem.system.parked_input(mean)
        if run.navigator.state is State.REACHED:
            run.reached_at = self._step
        elif reason and self._replans and self._step < self._last_step:
            run.replan(estimate, self._solver)

    def _advance(self) -> Mask:
        """Move the robots and their filters by one step. Returns who collided on the way."""
        collided = self._robot.step(self._inputs, self._parked)
        self._step += 1
        kalman, readings = self._problem.filter, self._robot.readings(self._step)
        self._prior = kalman.predict(self._belief, self._inputs, readings, self._parked)
        self._belief = kalman.correct(self._prior, readings)
        self._scan()
        return collided

    def _scan(self) -> None:
        if self._scanning is not None:
            self._belief = self._scanning.corrected(self._step, self._belief)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._problem, seed=0, time_limit=None, driven=self._driven)

    def _belief_of(self, runs: Indices | int) -> Belief:
        covariance = self._belief.covariance
        shared = covariance.ndim == 2
        return Belief(self._belief.mean[runs], covariance if shared else covariance[runs])

    def _snapshot(self, collided: Mask) -> tuple[Array | Mask, ...]:
        """This step's row of the history, in the order that `Navigation.record` takes."""
        shape = (*self._belief.mean.shape, self._problem.system.state_size)
        belief, prior = (
            (each.mean, np.broadcast_to(each.covariance, shape))
            for each in (self._belief, self._prior)
        )
        return self._robot.state, *belief, self._inputs, *prior, collided
