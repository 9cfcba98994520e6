"""The problem's model of uncertainty: how the covariance and the ball evolve, from any start."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, largest_variance
from rrrt_ros.estimation.riccati import CovarianceTable, deviations
from rrrt_ros.estimation.sensors import LinearSensor
from rrrt_ros.planning.linear.closed_loop import LinearClosedLoop
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start

_SLOWEST_PERIOD = 100  # steps; planning does not count on a sensor that is slower still


class Uncertainty:
    """What the linear forecasts of all starts share. `crossing` is the world's size in steps.

    Moments are (..., P, n, n): one matrix for each phase of the slow sensors.
    """

    def __init__(self, problem: Problem, crossing: int) -> None:
        self.system = system = problem.linear_system
        self.constraints = problem.constraints
        self._ignored = problem.settings.covariance == "ignored"
        counted = problem.sensors if problem.settings.covariance == "filtered" else ()
        self.sensors = [s for s in counted if s.period(system.dt) <= _SLOWEST_PERIOD]
        self.periods = np.array([s.period(system.dt) for s in self.sensors], np.intp)
        self.path_dependent = not all(isinstance(s, LinearSensor) for s in self.sensors)
        self.schedule = problem.epsilon
        self.bounds_trip = problem.collision_probability is not None
        self.crossing = crossing
        self.loop = system.A - system.B @ problem.gain
        self._axes = list(problem.ball_axes)
        self._scales = problem.ball_scales(crossing)
        self._noise = system.process_noise * (not self._ignored)
        information = np.array([s.most_information() for s in self.sensors])
        self._table = CovarianceTable(
            system.A, self._noise, information.reshape(-1, *system.A.shape), self.periods
        )
        true_filter = problem.settings.covariance == "filtered"
        self.closed_loop = LinearClosedLoop(problem, self._table if true_filter else None)

    def initial(self, start: Start) -> tuple[Array, Array]:
        """The (n, n) covariance and deviation at step 0."""
        zero = np.zeros_like(self.loop)
        if self._ignored:
            return zero, zero
        return start.belief.covariance, zero if start.deviation is None else start.deviation

    def table(self, start: Start, count: int, typical: bool = False) -> tuple[Array, Array]:
        """Σ(t|t), (count, n, n), and ε(t), for a robot that all its sensors reach.

        Where they depend on the path, both are lower bounds, so ε leaves out the deviation. A
        `typical` ε includes it.
        """
        covariance, deviation = self.initial(start)
        covariances, A = self._table.covariances(covariance, count), self.system.A
        moments = None
        if self.schedule.follows_deviation and (typical or not self.path_dependent):
            jumps = A @ covariances[:-1] @ A.T + self._noise - covariances[1:]
            moments = deviations(self.loop, deviation, jumps)
        return self.worst_phase(covariances), self.epsilon(np.arange(count), moments)

    def worst_phase(self, covariances: Array) -> Array:
        """The (..., n, n) covariance of the phase that knows the position least well."""
        if covariances.shape[-3] == 1:
            return covariances[..., 0, :, :]
        worst = largest_variance(covariances, self.system.position).argmax(axis=-1)
        return np.take_along_axis(covariances, worst[..., None, None, None], -3)[..., 0, :, :]

    def epsilon(self, steps: Indices, deviation: Array | None) -> Array:
        """ε at (...) steps, where estimate - nominal has the moments `deviation`."""
        fixed, per_variance = self.epsilon_terms(steps)
        if deviation is None:
            return fixed
        with np.errstate(over="ignore", invalid="ignore"):
            return fixed + per_variance * self.ball_variance(deviation)

    def epsilon_terms(self, steps: Indices) -> tuple[Array, Array]:
        """ε at (...) steps is the first of these, plus the second times the `ball_variance`."""
        return self.schedule.terms(steps, self._scales)

    def ball_variance(self, deviation: Array) -> Array:
        """The largest variance, (...), that the ball measures. An overflow counts as very large."""
        if len(self._axes) == 2:
            variance = largest_variance(deviation, self._axes)
        else:
            block = deviation.take(self._axes, -1).take(self._axes, -2)
            finite = np.fmax(np.fmin(block, 1e100), -1e100)
            variance = np.linalg.eigvalsh(finite)[..., -1].astype(float)
        return np.fmin(np.maximum.reduce(variance, axis=-1, initial=0), 1e100)
