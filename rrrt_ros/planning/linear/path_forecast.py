"""The covariance and the ball where they depend on the path, as with range beacons."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, largest_sigma, symmetric, transpose
from rrrt_ros.estimation.riccati import readings_due
from rrrt_ros.planning.edges import Edges
from rrrt_ros.planning.linear.table_forecast import Arrivals, Forecast, Trace, during_steps
from rrrt_ros.planning.linear.uncertainty import Uncertainty
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.spread import Spread

_LUCKY_SIGMAS = 4.0  # how far from its estimate the robot may be, and hear


class PathForecast(Forecast):
    """Runs the extended filter's covariance along each edge, linearised at the nominal.

    A sensor counts at a step only if the robot is robustly within its range: its leeway must
    cover sqrt(ε) + R(‖X - μ‖). The inherited table is what no path can do better than.

    A node's moments are its covariances, (1, P, n, n). If ε follows the deviation, they are
    (2, 2P, n, n): the deviations are added, and so are P lucky filters, which hear a sensor
    wherever the robot might. Hearing late is cautious for the covariance but not for ε, because
    the estimate jumps when the robot really hears. So ε covers the deviation of each filter, plus
    the jump that would take the planned covariance down to that filter's.
    """

    def __init__(self, model: Uncertainty, start: Start, horizon: int) -> None:
        super().__init__(model, start, horizon)
        self._phases, self._deviates = int(model.periods.max()), model.schedule.follows_deviation
        kinds = 1 + self._deviates
        self._root = np.array(model.initial(start))[:kinds, None].repeat(kinds * self._phases, 1)
        self._whiteners = [np.linalg.inv(np.linalg.cholesky(s.noise)) for s in model.sensors]
        self._sensor_of_row = np.repeat(range(len(model.sensors)), [s.size for s in model.sensors])
        self._predict = np.kron(model.system.A, model.system.A).T
        self._identity = np.eye(model.system.state_size)
        self.initial = model.constraints.margins(self.spread(np.array(0), self._root))
        self.doubt = float(max((self.initial - self.least).max(), self.least.max()))
        self.most = np.full_like(self.least, np.inf)

    def spread(self, time: Indices, moments: Array) -> Spread:
        """The spread at nodes."""
        return self.model.spread(*self._uncertainty(time, moments))

    def follow(self, time: Indices, moments: Array, edges: Edges, which: Indices) -> Arrivals:
        """CheckConstrRob, for the edges `which`, taken from nodes with this time and moments."""
        steps, rows = edges.steps[which], np.arange(len(which))
        longest = int(steps.max(initial=1))
        along = self._run(time, moments, edges.path[which, : longest + 1], steps)
        spread = self.spread(time[:, None] + np.arange(longest + 1), along)
        margins = during_steps(self.model.constraints.margins(spread)).swapaxes(0, 1)
        safe = np.logical_and.reduce(edges.room[which, :, :longest] >= margins, axis=(1, 2))
        level = self._level(Spread(*(values[rows, steps] for values in spread)))
        return Arrivals(safe, time + steps, level, along[rows, steps])

    def trace(self, paths: Array) -> Trace:
        """The uncertainty along (E, T, 2) paths from the start."""
        roots = np.broadcast_to(self._root, (len(paths), *self._root.shape))
        return self.resume(np.zeros(len(paths), np.intp), roots, paths)

    def resume(self, time: Indices, moments: Array, paths: Array) -> Trace:
        """The uncertainty along (E, T, 2) paths from nodes with this time and moments."""
        count, length = paths.shape[:2]
        along = self._run(time, moments, paths, np.full(count, length - 1))
        covariances, epsilon = self._uncertainty(time[:, None] + np.arange(length), along)
        return Trace(symmetric(covariances), epsilon, along)

    def _uncertainty(self, time: Indices, moments: Array) -> tuple[Array, Array]:
        filters = moments[..., 0, :, :, :]
        planned = self.model.worst_phase(filters[..., : self._phases, :, :])
        if not self._deviates:
            return planned, self.model.epsilon(time, None)
        deviations = moments[..., 1, :, :, :] + planned[..., None, :, :] - filters
        return planned, self.model.epsilon(time, deviations)

    def _run(self, time: Indices, moments: Array, paths: Array, steps: Indices) -> Array:
        """The moments at each step of each path, (E, T, ...), and zero after its `steps`."""
        order = np.argsort(-steps, kind="stable")  # so that the paths still running are a slice
        times = time[order] + np.arange(paths.shape[1])[:, None]
        rows, leeway = self._readings(paths[order].swapaxes(0, 1), times)
        fixed = np.sqrt(self.model.epsilon(times, None))
        along = np.zeros((*times.shape, *self._root.shape))
        along[0] = moments[order]
        running = (steps[:, None] >= np.arange(len(times))).sum(axis=0).tolist()
        for step in range(1, len(times)):
            now = (step, slice(running[step]))
            before, ball = along[step - 1, now[1]], fixed[now]
            if self._deviates:
                ball = np.sqrt(self.model.epsilon(times[now], before[:, 1, : self._phases]))
            self._advance(before, along[now], rows[now], leeway[now], ball[:, None, None])
        return along.swapaxes(0, 1)[np.argsort(order)]

    def _readings(self, positions: Array, times: Indices) -> tuple[Array, Array]:
        """The R whitened rows of all Jacobians, (T, E, R, n), and their leeway, (T, E, P, R)."""
        model = self.model
        states = model.system.at_rest(positions.reshape(-1, 2))
        leeway = np.array([sensor.leeway(states) for sensor in model.sensors])
        rows = np.zeros((len(states), len(self._sensor_of_row), states.shape[1]))
        for index, (sensor, whiten) in enumerate(zip(model.sensors, self._whiteners, strict=True)):
            if self._deviates or leeway[index].max(initial=0) > 0:
                jacobian = np.einsum("pq,...qn->...pn", whiten, sensor.jacobian(states))
                rows[:, self._sensor_of_row == index] = jacobian
        leeway = leeway.T.reshape(*times.shape, 1, len(leeway))
        if self._phases > 1:
            leeway = np.where(readings_due(model.periods, times), leeway, -np.inf)
        return rows.reshape(*times.shape, *rows.shape[1:]), leeway[..., self._sensor_of_row]

    def _advance(
        self, before: Array, after: Array, rows: Array, leeway: Array, ball: Array
    ) -> None:
        """One step of the filters, in information form, written into `after`."""
        system = self.model.system
        predicted = before[:, 0].reshape(-1, system.A.size) @ self._predict
        after[:, 0] = predicted = predicted.reshape(after[:, 0].shape) + system.process_noise
        if self._deviates or (leeway > ball).any():
            sigma = largest_sigma(system.position_covariance(predicted[:, : self._phases]))[
                ..., None
            ]
            heard = leeway > ball + self.model.constraints.measure.lipschitz(sigma)
            if self._deviates:
                heard = np.concatenate([heard, leeway > -ball - _LUCKY_SIGMAS * sigma], axis=1)
            some = heard.any(axis=(1, 2))
            H, prior = rows[some, None] * heard[some][..., None], predicted[some]
            after[some, 0] = np.linalg.solve(self._identity + prior @ transpose(H) @ H, prior)
        if self._deviates:
            loop = self.model.loop
            after[:, 1] = loop @ before[:, 1] @ loop.T + predicted - after[:, 0]
