"""The covariance and the ball where they depend on the path, as with range beacons."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, largest_sigma, symmetric, transpose
from rrrt_ros.estimation.riccati import readings_due
from rrrt_ros.planning.edges import Edges
from rrrt_ros.planning.forecast import Forecast, Trace, during_steps
from rrrt_ros.planning.start import Start
from rrrt_ros.planning.uncertainty import Uncertainty
from rrrt_ros.risk.spread import Spread


class PathForecast(Forecast):
    """Runs the extended filter's covariance along each edge, linearised at the nominal.

    A sensor counts at a step only if the robot is robustly within its range: its leeway must
    cover sqrt(ε) + R(‖X - μ‖). A node's moments are (1 or 2, P, n, n): the covariance and, if ε
    needs it, the deviation. The inherited table is what no path can do better than.
    """

    def __init__(self, model: Uncertainty, start: Start, horizon: int) -> None:
        super().__init__(model, start, horizon)
        kept = 2 if model.schedule.follows_deviation else 1
        phases = int(model.periods.max())
        self._root: Array = np.repeat(np.array(model.initial(start))[:kept, None], phases, axis=1)
        self._whiteners = [np.linalg.inv(np.linalg.cholesky(s.noise)) for s in model.sensors]
        self._sensor_of_row = np.repeat(range(len(model.sensors)), [s.size for s in model.sensors])
        self._predict = np.kron(model.system.A, model.system.A).T
        now = model.constraints.margins(model.initial_spread(start))
        self.doubt = float(max((now - self.least).max(), self.least.max()))
        self.most = np.full_like(self.least, np.inf)

    def spread(self, time: Indices, moments: Array) -> Spread:
        """The spread at nodes."""
        return self.model.spread(*self._uncertainty(time, moments))

    def follow(
        self, time: Indices, moments: Array, edges: Edges, which: Indices
    ) -> tuple[Mask, Indices, Array]:
        """CheckConstrRob: whether edges are safe from the given nodes; then levels and moments."""
        steps, rows = edges.steps[which], np.arange(len(which))
        longest = int(steps.max(initial=1))
        along = self._run(time, moments, edges.path[which, : longest + 1], steps)
        spread = self.spread(time[:, None] + np.arange(longest + 1), along)
        margins = during_steps(self.model.constraints.margins(spread)).swapaxes(0, 1)
        safe = (edges.room[which, :, :longest] >= margins).all(axis=(1, 2))
        return safe, self.level(Spread(*(a[rows, steps] for a in spread))), along[rows, steps]

    def trace(self, paths: Array) -> Trace:
        """The uncertainty along (E, T, 2) paths from the start."""
        count, length = paths.shape[:2]
        roots = np.broadcast_to(self._root, (count, *self._root.shape))
        along = self._run(np.zeros(count, np.intp), roots, paths, np.full(count, length - 1))
        covariances, epsilon = self._uncertainty(np.arange(length), along)
        return Trace(symmetric(covariances), np.broadcast_to(epsilon, (count, length)), along)

    def _uncertainty(self, time: Indices, moments: Array) -> tuple[Array, Array]:
        deviation = moments[..., 1, :, :, :] if len(self._root) == 2 else None
        return self.model.worst_phase(moments[..., 0, :, :, :]), self.model.epsilon(time, deviation)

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
            if len(self._root) == 2:
                ball = np.sqrt(self.model.epsilon(times[now], before[:, 1]))
            self._advance(before, along[now], rows[now], leeway[now] - ball[:, None, None])
        return along.swapaxes(0, 1)[np.argsort(order)]

    def _readings(self, positions: Array, times: Indices) -> tuple[Array, Array]:
        """The R whitened rows of all Jacobians, (T, E, R, n), and their leeway, (T, E, P, R)."""
        model = self.model
        states = model.system.at_rest(positions)
        rows = [
            np.broadcast_to(whiten @ s.jacobian(states), (*times.shape, s.size, s.state_size))
            for s, whiten in zip(model.sensors, self._whiteners, strict=True)
        ]
        leeway = np.stack([sensor.leeway(states) for sensor in model.sensors], axis=-1)
        leeway = np.where(readings_due(model.periods, times), leeway[..., None, :], -np.inf)
        return np.concatenate(rows, axis=-2), leeway[..., self._sensor_of_row]

    def _advance(self, before: Array, after: Array, rows: Array, leeway: Array) -> None:
        """One step of the filter, in information form, written into `after`."""
        system = self.model.system
        predicted = before[:, 0].reshape(-1, system.A.size) @ self._predict
        after[:, 0] = predicted = predicted.reshape(after[:, 0].shape) + system.process_noise
        if leeway.max(initial=0) > 0:
            sigma = largest_sigma(system.position_covariance(predicted))
            heard = leeway > self.model.constraints.measure.lipschitz(sigma)[..., None]
            some = heard.any(axis=(1, 2))
            H, prior = rows[some, None] * heard[some][..., None], predicted[some]
            after[some, 0] = np.linalg.solve(
                np.eye(len(system.A)) + prior @ transpose(H) @ H, prior
            )
        if len(self._root) == 2:
            loop = self.model.loop
            after[:, 1] = loop @ before[:, 1] @ loop.T + predicted - after[:, 0]
