"""Simulated robots and their filters, under the navigator and the planner that the nodes run."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from rrrt_ros.arrays import Array, Mask, as_count
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.evaluation.run import Run
from rrrt_ros.navigation.jobs import Job, Outcome, Solver
from rrrt_ros.navigation.messages import Mission, State
from rrrt_ros.navigation.mission_planner import DEFAULT_RETRY_PERIOD, MissionPlanner
from rrrt_ros.navigation.monitor import Monitor, Verdict
from rrrt_ros.navigation.navigator import DEFAULT_PATIENCE, Navigator
from rrrt_ros.navigation.stopping import Parking
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.simulation.robot import Robot
from rrrt_ros.simulation.robots import make_robot
from rrrt_ros.time_grid import TimeGrid

_LONGEST_RUN = 5  # a run that replans is given this many times the first plan's steps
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
        InputError: If there are no runs, or a number or the seed is negative.
    """
    numbers = runs if isinstance(runs, range) else range(as_count(runs, "runs", at_least=1))
    if not numbers or min(numbers) < 0 or seed < 0:
        raise InputError("runs must not be empty, and neither runs nor seed may be negative")
    streams = [np.random.SeedSequence(seed, spawn_key=[number]) for number in numbers]
    robot = make_robot(problem, [np.random.default_rng(stream) for stream in streams])
    return _Simulation(problem, plan, robot, replan, open_loop).drive()


class _Navigation:
    """What the planner, monitor and controller nodes keep for one robot, and its events so far."""

    def __init__(self, problem: Problem, plan: Plan, patience: float) -> None:
        self.navigator, self.parking = Navigator(patience), Parking(problem.system)
        self.missions, self._dt = MissionPlanner(problem, DEFAULT_RETRY_PERIOD), problem.system.dt
        self.planned: list[Mission] = []
        self.replans: list[int] = []
        self.left_ball: int | None = None
        self.reached_at: int | None = None
        self.missions.set_goal(problem.require_goal())
        self._plan(Estimate(-1, problem.require_start()), lambda _job: Outcome(plan))

    def replan(self, estimate: Estimate, solver: Solver) -> None:
        """Answer the navigator's call, with no time passing."""
        self.replans.append(estimate.step)
        self.missions.request_replan()
        self._plan(estimate, solver.solve)

    def record(self, *history: Array) -> Run:
        """The run, from its rows of the batch's history. Row t has the input that led to step t."""
        rows = None if self.reached_at is None else self.reached_at + 1
        truth, estimates, covariances, inputs, collided = (part[:rows] for part in history)
        return Run(
            truth=truth,
            estimates=estimates,
            covariances=covariances,
            inputs=inputs[1:],
            plans=tuple(mission.plan for mission in self.planned if mission.plan),
            plan_starts=tuple(mission.start for mission in self.planned),
            replans=tuple(self.replans),
            collisions=tuple(np.flatnonzero(collided).tolist()),
            reached=self.reached_at is not None,
            left_ball=self.left_ball,
        )

    def _plan(self, estimate: Estimate, solve: Callable[[Job], Outcome]) -> None:
        missions, now = self.missions, estimate.step * self._dt
        missions.on_guidance(self.navigator.guidance(estimate))
        job = missions.next_job(now)
        assert job is not None
        missions.finish(solve(job), now)
        self.navigator.receive(missions.mission)
        if missions.mission.plan is not None:
            self.planned.append(missions.mission)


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
        self._last_step = plan.steps * (_LONGEST_RUN if replan else 1) + _SETTLING
        patience = grid.steps_in(DEFAULT_PATIENCE) if replan else math.inf
        self._runs = [_Navigation(problem, plan, patience) for _ in range(runs)]
        self._belief = Belief(
            np.tile(problem.require_start().mean, (runs, 1)), problem.start_covariance
        )
        self._inputs = np.zeros((runs, problem.system.input_size))
        self._parked = np.zeros(runs, dtype=bool)
        self._step = 0

    def drive(self) -> list[Run]:
        """Run until every robot has reached the goal or time is up."""
        history = [self._snapshot(np.zeros(len(self._runs), dtype=bool))]
        while self._decide() and self._step < self._last_step:
            history.append(self._snapshot(self._advance()))
        columns = [np.stack(column, axis=1) for column in zip(*history, strict=True)]
        return [run.record(*rows) for run, *rows in zip(self._runs, *columns, strict=True)]

    def _decide(self) -> bool:
        """Choose this step's inputs, in one batch for each plan. Returns False if all are over."""
        batches: dict[tuple[Plan | None, int], list[int]] = defaultdict(list)
        for index, run in enumerate(self._runs):
            if run.reached_at is None:
                current = run.navigator.plan_at(self._step)
                batches[(current.plan, current.start) if current else (None, 0)].append(index)
        self._inputs = self._problem.system.braking_input(self._belief.mean)
        for (plan, start), indices in batches.items():
            belief, step = self._belief_of(indices), self._step - start
            verdicts = self._monitor.check_batch(plan, step, belief)
            inputs = self._driven.tracker.input(plan, step, belief.mean)
            for index, verdict, u in zip(indices, verdicts.tolist(), inputs, strict=True):
                self._navigate(index, Verdict(verdict), u)
            if plan is not None and start == 0 and (verdicts != Verdict.HOLDS).any():
                arrived = (verdicts == Verdict.REACHED) & self._monitor.in_ball(plan, step, belief)
                for index in np.compress((verdicts != Verdict.HOLDS) & ~arrived, indices):
                    if self._runs[index].left_ball is None:
                        self._runs[index].left_ball = self._step
        return any(run.reached_at is None for run in self._runs)

    def _navigate(self, index: int, verdict: Verdict, tracking_input: Array) -> None:
        run, mean = self._runs[index], self._belief.mean[index]
        reason = run.navigator.decide(self._step, verdict)
        self._parked[index] = run.parking.update(run.navigator.tracking is not None, mean)
        if run.navigator.tracking:
            self._inputs[index] = tracking_input
        elif self._parked[index]:
            self._inputs[index] = self._problem.system.parked_input(mean)
        if run.navigator.state is State.REACHED:
            run.reached_at = self._step
        elif reason and self._replans and self._step < self._last_step:
            run.replan(Estimate(self._step, self._belief_of(index)), self._solver)

    def _advance(self) -> Mask:
        """Move the robots and their filters by one step. Returns who collided on the way."""
        collided = self._robot.step(self._inputs, self._parked)
        self._step += 1
        kalman, readings = self._problem.filter, self._robot.readings(self._step)
        prior = kalman.predict(self._belief, self._inputs, readings, self._parked)
        self._belief = kalman.correct(prior, readings)
        return collided

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._problem, seed=0, time_limit=None, driven=self._driven)

    def _belief_of(self, runs: list[int] | int) -> Belief:
        covariance = self._belief.covariance
        shared = covariance.ndim == 2
        return Belief(self._belief.mean[runs], covariance if shared else covariance[runs])

    def _snapshot(self, collided: Mask) -> tuple[Array, Array, Array, Array, Mask]:
        mean = self._belief.mean
        covariances = np.broadcast_to(self._belief.covariance, (*mean.shape, mean.shape[-1]))
        return self._robot.state, mean, covariances, self._inputs, collided
