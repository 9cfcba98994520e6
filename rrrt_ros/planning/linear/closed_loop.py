"""The Gaussian of a linear system's true position about a plan, under its filter and feedback."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from rrrt_ros.arrays import Array, largest_sigma
from rrrt_ros.estimation.riccati import CovarianceTable, deviations, readings_due
from rrrt_ros.estimation.sensors import LinearSensor
from rrrt_ros.planning.closed_loop import ClosedLoop
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.trip.errors import PoseErrors

_MOST_PHASES = 100  # a sensor with a longer period, in steps, is not counted on
_MISSED_SHARE = 0.02  # of the collision probability: a reading that is less sure does not count
_USUAL_PROBABILITY = 0.05  # stands in for it under a risk measure


class LinearClosedLoop(ClosedLoop):
    """True state = nominal + d + e, for the estimate's deviation d and the filter's error e.

    A Kalman filter's error is independent of its estimate. In one step the true state's offset
    becomes (A - B K) d + A e + w, and a double integrator's path bends with the feedback -K d.

    This is exact for linear sensors and an input that does not saturate. Slow sensors read once in
    their period, on a common clock whose phase is unknown. A beacon is linearised at the nominal,
    and is taken to be heard where it is well in range and nowhere else. The chance that the robot
    is out of range there after all is a lapse. The filter is the one that runs, whatever
    `settings.covariance` lets the planner assume.

    Args:
        problem: The robot, its sensors and its feedback.
        table: The planner's table of the same filter, if it has one, to spare computing it again.
    """

    def __init__(self, problem: Problem, table: CovarianceTable | None = None) -> None:
        self._system = system = problem.linear_system
        self._loop = system.A - system.B @ problem.gain
        self._sensors = [s for s in problem.sensors if s.period(system.dt) <= _MOST_PHASES]
        periods = [sensor.period(system.dt) for sensor in self._sensors]
        # A last sensor that tells nothing makes the phases run through the common period.
        self._periods = np.array([*periods, min(math.lcm(*periods), _MOST_PHASES)])
        probability = problem.collision_probability or _USUAL_PROBABILITY
        self._in_range = -ndtri(_MISSED_SHARE * probability)  # sigmas of the true position
        self._kept: tuple[Start, Array] | None = None
        self._table = None
        if all(isinstance(sensor, LinearSensor) for sensor in self._sensors):
            information = np.array([*(s.most_information() for s in self._sensors), 0 * system.A])
            if table is None or self._periods[-1] > max(periods, default=1):  # it lacks phases
                table = CovarianceTable(system.A, system.process_noise, information, self._periods)
            self._table = table
        pick = np.eye(system.state_size)[list(system.position)]
        rest = np.zeros((system.state_size, system.state_size))
        bend = system.bend(rest, -problem.gain.T) - system.bend(rest, 0 * problem.gain.T)
        self._from_deviation = _control_points(pick, pick @ self._loop, bend.T, axis=0)
        from_error = _control_points(pick, pick @ system.A, 0 * pick, axis=0)
        from_noise = _control_points(0 * pick, pick, 0 * pick, axis=0)
        self._by_deviation = np.kron(self._from_deviation, self._from_deviation).T
        self._by_error = np.kron(from_error, from_error).T
        self._noise = from_noise @ system.process_noise @ from_noise.T

    def poses(self, states: Array, inputs: Array) -> Array:
        """The (T, 3, 2) control points of the path with (T + 1, n) states and (T, m) inputs."""
        positions = self._system.positions(states)
        bend = self._system.bend(states[:-1], inputs)
        return _control_points(positions[:-1, None], positions[1:, None], bend[:, None], axis=1)

    def errors(self, start: Start, states: Array, inputs: Array) -> PoseErrors:
        """The errors of the T steps between (T + 1, n) nominal `states`.

        Args:
            start: The belief at `states[0]`. Its mean may be elsewhere.
            states: The nominal states that the feedback tracks.
            inputs: The nominal inputs, on which the errors do not depend.
        """
        count = len(states) - 1
        with np.errstate(over="ignore", invalid="ignore"):
            mean = self._offsets(start.belief.mean - states[0], count) @ self._from_deviation.T
            mean = mean.reshape(count, 3, 2)
            if self._table is not None:
                return PoseErrors(mean, self._from_table(self._table, start, count))
            filtered, deviated, lapses = self._along_path(start, states)
            return PoseErrors(mean, self._joint(filtered, deviated), lapses)

    def _offsets(self, first: Array, count: int) -> Array:
        """The mean of the deviation, (count, n), by doubling."""
        offsets, power, known = np.zeros((count, len(first))), self._loop.T, 1
        offsets[0] = first
        while known < count and first.any():
            offsets[known : 2 * known] = offsets[: min(known, count - known)] @ power
            power, known = power @ power, 2 * known
        return offsets

    def _joint(self, filtered: Array, deviated: Array) -> Array:
        """(P, T, 6, 6) from the covariances of e and of d, both (T + 1, P, n, n)."""
        joint = filtered[:-1].reshape(-1, self._loop.size) @ self._by_error
        joint += deviated[:-1].reshape(-1, self._loop.size) @ self._by_deviation
        return joint.reshape(len(filtered) - 1, -1, 6, 6).swapaxes(0, 1) + self._noise

    def _from_table(self, table: CovarianceTable, start: Start, count: int) -> Array:
        """`_joint` where only the step matters. It is kept for other paths from the same start."""
        if self._kept is None or self._kept[0] is not start or self._kept[1].shape[1] < count:
            A = self._system.A
            filtered = table.covariances(start.belief.covariance, count + count // 4 + 1)
            jumps = A @ filtered[:-1] @ A.T + self._system.process_noise - filtered[1:]
            deviated = deviations(self._loop, _deviation(start), jumps)
            self._kept = start, self._joint(filtered, deviated)
        return self._kept[1][:, :count]

    def _along_path(self, start: Start, states: Array) -> tuple[Array, Array, Array]:
        """The covariances of e and of d, and the (T,) lapses, if the path decides what is heard."""
        system, size = self._system, len(self._loop)
        information = np.empty((len(states), len(self._sensors), size, size))
        for index, sensor in enumerate(self._sensors):
            H = sensor.jacobian(states)
            information[:, index] = H.swapaxes(-1, -2) @ np.linalg.inv(sensor.noise) @ H
        leeway = np.array([sensor.leeway(states) for sensor in self._sensors]).T[:, None]
        due = readings_due(self._periods, np.arange(len(states)))[..., :-1]
        leeway = np.where(due, leeway, -np.inf)
        sigmas = np.full(leeway.shape, -np.inf)  # by which each sensor is in range
        moments = np.empty((len(states), 2, self._periods.max(), size, size))
        moments[0] = np.array([start.belief.covariance, _deviation(start)])[:, None]
        carry, identity = np.array([system.A, self._loop])[:, None], np.eye(size)
        audible = leeway.max(axis=(1, 2)) > 0
        for step in range(1, len(states)):
            now = moments[step]
            now[:] = carry @ moments[step - 1] @ carry.swapaxes(2, 3)
            now[0] += system.process_noise
            if audible[step]:
                total = now[0] + now[1]
                sigma = largest_sigma(system.position_covariance(total))[:, None]
                sigmas[step] = leeway[step] / np.maximum(sigma, 1e-12)
                heard = sigmas[step] > self._in_range
                gained = (heard @ information[step].reshape(-1, size * size)).reshape(total.shape)
                now[0] = np.linalg.solve(identity + now[0] @ gained, now[0])
                now[1] = total - now[0]
        missed = np.where(sigmas > self._in_range, ndtr(-sigmas), 0.0)
        return moments[:, 0], moments[:, 1], missed[1:].sum(axis=2).max(axis=1)


def _deviation(start: Start) -> Array:
    return np.zeros_like(start.belief.covariance) if start.deviation is None else start.deviation


def _control_points(start: Array, end: Array, bend: Array, axis: int) -> Array:
    """Of the parabola start + s (end - start) - s (1 - s) bend, joined along `axis`."""
    return np.concatenate([start, (start + end - bend) / 2, end], axis=axis)
