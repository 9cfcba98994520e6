"""The covariance and the ball where they depend on the path, as with range beacons."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, largest_sigma, symmetric, transpose
from rrrt_ros.estimation.riccati import readings_due
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.linear.table_forecast import TableForecast
from rrrt_ros.planning.linear.uncertainty import Uncertainty
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.spread import Spread

_LUCKY_SIGMAS = 4.0  # how far from its estimate the robot may be when it gets a reading
_LEVELS_BELOW_START = 4.0  # the factor in size from the start's spread down to the lowest level


class PathForecast(TableForecast):
    """Runs the extended filter's covariance along each edge, linearised at the nominal.

    A sensor counts at a step only if the robot is robustly within its range: its leeway must
    cover sqrt(ε) + R(‖X - μ‖). The inherited table is the best case.

    A node's moments are its covariances, (1, P, n, n), one for each phase of the slow sensors. If
    ε follows the deviation, they are (2, 2P, n, n): the deviations are added, and so are P "lucky"
    filters, which get a reading wherever the robot might. Counting a reading late is cautious for
    the covariance but not for ε, because the estimate jumps when the reading really comes. So ε
    covers the deviation of each filter, plus the jump that would take the planned covariance down
    to that filter's. Under a collision probability the tree needs only the true position's spread,
    which has no such jump. It then does without the lucky filters, and `certify` adds them.
    """

    follow = Forecast.follow

    def __init__(self, model: Uncertainty, start: Start, horizon: int) -> None:
        super().__init__(model, start, horizon)
        self._phases, self._deviates = int(model.periods.max()), model.schedule.follows_deviation
        kinds = 1 + self._deviates
        self._full_root = np.array(model.initial(start))[:kinds, None].repeat(
            kinds * self._phases, 1
        )
        self.root = self._full_root[:, : self._phases] if model.bounds_trip else self._full_root
        self._whiteners = [np.linalg.inv(np.linalg.cholesky(s.noise)) for s in model.sensors]
        self._sensor_of_row = np.repeat(range(len(model.sensors)), [s.size for s in model.sensors])
        self._predict = np.kron(model.system.A, model.system.A).T
        self._identity = np.eye(model.system.state_size)
        initial = self.constraints.margins(self.spread(np.array(0), self.root))
        initial += self.constraints.caution(initial)
        self.extra_margin = float(max((initial - self.least).max(), self.least.max()))
        self.most = np.full_like(self.least, np.inf)

    def usual(self) -> Spread:
        """With every beacon in range."""
        count = min(self.crossing // 2, 1024) + 1
        covariances, epsilon = self._model.table(self._start, count, typical=True)
        return self.spread_of(covariances[-1], epsilon[-1])

    def spread(self, time: Indices, moments: Array) -> Spread:
        """That of the phase which knows the position least well."""
        return self.spread_of(*self._uncertainty(time, moments))

    def certify(
        self, states: Array, inputs: Array, times: Indices, moments: Array, first: int = 0
    ) -> tuple[Array, Array]:
        """Runs the filter again from each node to the next, all at once. No path fails."""
        if self._model.bounds_trip:  # the nodes have no lucky filters to go on from
            times, moments = times[-1:], self._full_root[None]
        begins, steps = np.append(0, times[:-1]), np.diff(times, prepend=0)
        at = np.minimum(begins[:, None] + np.arange(steps.max() + 1), times[:, None])
        origins = np.concatenate([self._full_root[None], moments[:-1]])
        along = self.along(begins, origins, self._model.system.positions(states)[at], steps)
        along = np.concatenate([origins[:1], along[:, 1:][at[:, :-1] < times[:, None]]])
        covariances, epsilon = self._uncertainty(np.arange(len(states)), along)
        return symmetric(covariances), epsilon

    def _tabulate(self, count: int) -> None:
        """The levels must still tell nodes apart that are about as uncertain as the start."""
        super()._tabulate(count)
        self._least_size = max(self._least_size, self._spreads[:, 0].sum() / _LEVELS_BELOW_START)

    def _uncertainty(self, time: Indices, moments: Array) -> tuple[Array, Array]:
        filters = moments[..., 0, :, :, :]
        planned = self._model.worst_phase(filters[..., : self._phases, :, :])
        if not self._deviates:
            return planned, self._model.epsilon(time, None)
        deviations = moments[..., 1, :, :, :] + planned[..., None, :, :] - filters
        return planned, self._model.epsilon(time, deviations)

    def along(self, time: Indices, moments: Array, paths: Array, steps: Indices) -> Array:
        """One filter for each path, which stops after its `steps`."""
        order = np.argsort(-steps, kind="stable")  # so that the paths still running are a slice
        times = time[order] + np.arange(paths.shape[1])[:, None]
        lucky = moments.shape[2] > self._phases
        rows, leeway = self._readings(paths[order].swapaxes(0, 1), times, lucky)
        fixed = np.sqrt(self._model.epsilon(times, None))
        along = np.zeros((*times.shape, *moments.shape[1:]))
        along[0] = moments[order]
        running = (steps[:, None] >= np.arange(len(times))).sum(axis=0).tolist()
        for step in range(1, len(times)):
            now = (step, slice(running[step]))
            before, ball = along[step - 1, now[1]], fixed[now]
            if self._deviates:
                ball = np.sqrt(self._model.epsilon(times[now], before[:, 1, : self._phases]))
            self._advance(before, along[now], rows[now], leeway[now], ball[:, None, None])
        return along.swapaxes(0, 1)[np.argsort(order)]

    def _readings(self, positions: Array, times: Indices, lucky: bool) -> tuple[Array, Array]:
        """The R whitened rows of all Jacobians, (T, E, R, n), and their leeway, (T, E, P, R)."""
        model = self._model
        states = model.system.at_rest(positions.reshape(-1, 2))
        leeway = np.array([sensor.leeway(states) for sensor in model.sensors])
        rows = np.zeros((len(states), len(self._sensor_of_row), states.shape[1]))
        for index, (sensor, whiten) in enumerate(zip(model.sensors, self._whiteners, strict=True)):
            if lucky or leeway[index].max(initial=0) > 0:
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
        system = self._model.system
        predicted = before[:, 0].reshape(-1, system.A.size) @ self._predict
        after[:, 0] = predicted = predicted.reshape(after[:, 0].shape) + system.process_noise
        lucky = predicted.shape[1] > self._phases
        if lucky or (leeway > ball).any():
            planned = system.position_covariance(predicted[:, : self._phases])
            sigma = largest_sigma(planned)[..., None]
            read = leeway > ball + self.constraints.measure.lipschitz(sigma)
            if lucky:
                read = np.concatenate([read, leeway > -ball - _LUCKY_SIGMAS * sigma], axis=1)
            some = read.any(axis=(1, 2))
            H, prior = rows[some, None] * read[some][..., None], predicted[some]
            after[some, 0] = np.linalg.solve(self._identity + prior @ transpose(H) @ H, prior)
        if self._deviates:
            loop = self._model.loop
            after[:, 1] = loop @ before[:, 1] @ loop.T + predicted - after[:, 0]
