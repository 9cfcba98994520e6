"""The covariance and the ball where they depend on the path, as with range beacons."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rrrt_ros.arrays import Array, Indices, largest_variance, symmetric, transpose
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.linear.readings import Readings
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

    follow, follow_way = Forecast.follow, Forecast.follow_way
    is_exact = False
    patience = 1200

    def __init__(self, model: Uncertainty, start: Start, horizon: int) -> None:
        super().__init__(model, start, horizon)
        self._phases, self._deviates = int(model.periods.max()), model.schedule.follows_deviation
        kinds = 1 + self._deviates
        self._full_root = np.array(model.initial(start))[:kinds, None].repeat(
            kinds * self._phases, 1
        )
        self.root = self._full_root[:, : self._phases] if model.bounds_trip else self._full_root
        self._readings = Readings(model.sensors, model.periods)
        self._open_loop, self._closed_loop = _transition(model.system.A), _transition(model.loop)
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
        running = steps[order] >= np.arange(1, paths.shape[1])[:, None]
        times = (time[order] + np.arange(1, paths.shape[1])[:, None])[running]
        states = self._model.system.at_rest(paths[order, 1:].swapaxes(0, 1)[running])
        rows, leeway = self._readings(states, times)
        fixed, per_variance = self._model.epsilon_terms(times)
        along = np.zeros((paths.shape[1], *moments.shape))
        along[0], now = moments[order], slice(0)
        for step, count in enumerate(running.sum(axis=1).tolist()):
            now = slice(now.stop, now.stop + count)
            before, after, epsilon = along[step, :count], along[step + 1, :count], fixed[now]
            if self._deviates:
                variance = self._model.ball_variance(before[:, 1, : self._phases])
                epsilon = epsilon + per_variance[now] * variance
            self._advance(before, after, rows[now], leeway[now], np.sqrt(epsilon))
        return along.swapaxes(0, 1)[np.argsort(order)]

    def _advance(
        self, before: Array, after: Array, rows: Array, leeway: Array, ball: Array
    ) -> None:
        """One step of the filters, in information form, written into `after`."""
        system, ball = self._model.system, ball[:, None, None]
        predicted = _carried(before[:, 0], self._open_loop) + system.process_noise
        lucky = predicted.shape[1] > self._phases
        updated: NDArray[np.floating] = predicted
        if lucky or (leeway > ball).any():
            variance = largest_variance(predicted[:, : self._phases, None], system.position)
            sigma = np.sqrt(variance)
            read = leeway > ball + self.constraints.measure.lipschitz(sigma)
            if lucky:
                read = np.concatenate([read, leeway > -_LUCKY_SIGMAS * sigma - ball], axis=1)
            information = transpose(rows[:, None] * read[..., None]) @ rows[:, None]
            updated = np.linalg.solve(self._identity + predicted @ information, predicted)
        after[:, 0] = updated
        if self._deviates:
            after[:, 1] = _carried(before[:, 1], self._closed_loop) + predicted - updated


def _transition(F: Array) -> Array:
    """(F ⊗ F)ᵀ, which carries a flattened covariance one step on."""
    return np.asarray(np.kron(F, F).T, float)


def _carried(covariances: Array, transition: Array) -> Array:
    """F Σ Fᵀ for (..., n, n) covariances, as one product with the `transition` of F."""
    return (covariances.reshape(-1, len(transition)) @ transition).reshape(covariances.shape)
