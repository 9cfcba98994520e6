"""How a robot that has lost its plan comes to rest. Both the nodes and `evaluate` run it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma, norm
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.kalman import predict
from rrrt_ros.models.tracker import Stop
from rrrt_ros.navigation.messages import Mission
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.relative import relative_belief
from rrrt_ros.world.excerpt import excerpt
from rrrt_ros.world.world import World

_OFF_THE_PATH = 0.4  # m beyond the ball, from which a stop does not try to keep to the path
_AHEAD = np.linspace(0, 3, 31)  # steps of the plan, in which the robot is looked for
_AMPLE = 0.1  # m of slack, with which one stop is as good as any other
_WORTHWHILE = 0.01  # m of slack that a stop must gain over one that is listed before it
_PATIENCE = 2  # times the first stop's duration, after which plain braking takes over


class Braking:
    """Brakes along the last plan's path while that is clear, and else by the clearest stop.

    Plain braking, the model's own, leaves a curved path. The stop is chosen anew at each step, but
    a path that was left is not rejoined. A stop's slack is the least clearance of the body, less
    the margin and the risk of the filter's error. If a reading is overdue, that error grows as if
    no more were to come.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._system, self._tracker = problem, problem.system, problem.tracker
        self._odometry = {i for i, each in enumerate(problem.sensors) if each.kind == "odometry"}
        self._path: tuple[Plan, float] | None = None  # the last plan tracked, and its clock
        self._epoch: int | None = None  # of the estimates to which that path applies, if any does
        self._last_step = math.inf

    def update(
        self, estimate: Estimate, tracking: Mission | None, slip: float, world: World
    ) -> Plan | None:
        """The stop from this step on; None for plain braking, or if the robot is `tracking`.

        Args:
            estimate: This step's. It may be given more than once.
            tracking: The mission whose plan is tracked during this step, if any is.
            slip: That of its clock, in steps.
            world: What to keep clear of.
        """
        if tracking is None:
            return self.stop(estimate, world)
        self.follow(estimate, tracking.plan, tracking.clock(estimate.step, slip))
        return None

    def follow(self, estimate: Estimate, plan: Plan | None, clock: float) -> None:
        """Note the plan that is tracked in the estimate's step, or that none is."""
        self._path = None if plan is None else (plan, max(clock, 0))
        self._epoch, self._last_step = estimate.epoch, math.inf

    def stop(self, estimate: Estimate, world: World) -> Plan | None:
        """The stop from the estimate's step on, or None for plain braking.

        That is all that a robot can do which does not know where it is, or how its wheels turn.
        """
        path, self._path = self._path, None
        unfelt = not self._odometry.isdisjoint(estimate.silent)
        if path is None or unfelt or not estimate.located or estimate.step > self._last_step:
            return None
        plan, mean = path[0], estimate.belief.mean
        plain = Stop.under(self._system, lambda _, x: self._system.braking_input(x), mean)
        if len(plain.inputs) <= 1:
            return None
        clock, along = self._along(*path, estimate)
        stop = self._choose(along, plain, estimate, world)
        self._path, self._epoch = (plan, clock), self._epoch if stop is along else None
        self._last_step = min(self._last_step, estimate.step + _PATIENCE * len(stop.inputs) + 2)
        if stop is plain:
            return None
        rows = np.minimum(round(clock) + np.arange(len(stop.states)), plan.steps)
        return Plan(plan.dt, *stop, plan.covariances[rows], plan.epsilon[rows], cost=0.0)

    def _along(self, plan: Plan, clock: float, estimate: Estimate) -> tuple[float, Stop | None]:
        """Where on the plan the robot has got to, and the stop along its path from there."""
        mean, steps = estimate.belief.mean, np.arange(plan.steps + 1)
        clocks = np.minimum(clock + _AHEAD, plan.steps)
        path = [np.interp(clocks, steps, axis) for axis in self._system.positions(plan.states).T]
        offsets = norm(np.transpose(path) - self._system.positions(mean))
        clock = float(clocks[offsets.argmin()])
        strayed = offsets.min() > _OFF_THE_PATH + math.sqrt(plan.epsilon[round(clock)])
        if strayed or estimate.epoch != self._epoch:
            return clock, None
        return clock, self._tracker.stop_along(plan, clock, mean)

    def _choose(self, along: Stop | None, plain: Stop, estimate: Estimate, world: World) -> Stop:
        if along is not None and next(self._slacks([along], estimate, world)) >= 0:
            return along
        evasive = self._tracker.evasive_stops(estimate.belief.mean)
        stops = [*([along] if along else []), *evasive[:1], plain, *evasive[1:]]
        slacks = np.minimum(list(self._slacks(stops, estimate, world)), _AMPLE)
        return stops[int((slacks >= slacks.max() - _WORTHWHILE).argmax())]

    def _slacks(self, stops: list[Stop], estimate: Estimate, world: World) -> Iterator[float]:
        """Each stop's, in m. The robot is taken to keep its present offset from the stop."""
        problem, system, mean = self._problem, self._system, estimate.belief.mean
        margins = [self._margins(stop, estimate) for stop in stops]
        if world.seen is None:
            here, body = system.positions(mean), problem.body.lever + problem.body.rounding
            furthest = max(norm(system.positions(stop.states) - here).max() for stop in stops)
            world = excerpt(world, here, furthest + body + max(map(np.max, margins)) + 1.0)
        for stop, margin in zip(stops, margins, strict=True):
            poses = system.poses(stop.states - stop.states[0] + mean)
            poses = np.stack([poses[1:], (poses[1:] + poses[:-1]) / 2])
            yield min((problem.body.distance(f, poses) - margin).min() for f in world.fields)

    def _margins(self, stop: Stop, estimate: Estimate) -> Array:
        """The (T,) distances to keep during the steps of a stop, in m."""
        problem, belief = self._problem, relative_belief(self._problem, estimate.belief)
        covariances = []
        for u in stop.inputs:
            belief = predict(self._system, belief, u) if estimate.overdue else belief
            covariances.append(belief.covariance)
        sigmas = largest_sigma(self._system.position_covariance(np.array(covariances)))
        return problem.clearance + problem.measure.lipschitz(sigmas)
