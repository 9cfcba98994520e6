"""The covariance and the ball where they depend only on the step, as with linear sensors."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.planning.edges import Edges
from rrrt_ros.planning.forecast import Arrivals, Forecast, during_steps
from rrrt_ros.planning.linear.uncertainty import Uncertainty
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.spread import Spread


class TableForecast(Forecast):
    """Every path has the best case, so one table serves all, and a node needs no moments."""

    root = np.zeros(0)
    is_exact = True

    def __init__(self, model: Uncertainty, start: Start, horizon: int) -> None:
        self._model, self._start, self.sensors = model, start, model.sensors
        self.closed_loop = model.closed_loop
        super().__init__(model.constraints, horizon, model.crossing)

    def restarted(self, start: Start) -> Forecast:
        """It shares the filter's tables with this one."""
        return type(self)(self._model, start, self.horizon)

    def best_case(self, count: int) -> Spread:
        """That of a robot which all its sensors reach."""
        self._covariances, self._epsilon = self._model.table(self._start, count)
        return self.spread_of(self._covariances, self._epsilon)

    def spread(self, time: Indices, moments: Array) -> Spread:
        """The table's."""
        return self.expected(time)

    def along(self, time: Indices, moments: Array, paths: Array, steps: Indices) -> Array:
        """Empty moments."""
        return np.zeros((*paths.shape[:2], 0))

    def certify(
        self, states: Array, inputs: Array, times: Indices, moments: Array, first: int = 0
    ) -> tuple[Array, Array]:
        """The tree's checks were exact, so no path fails."""
        self._extend(times[-1])
        return self._covariances[: len(states)].copy(), self._epsilon[: len(states)].copy()

    def spread_of(self, covariances: Array, epsilon: Array) -> Spread:
        """That of the position. A covariance that has overflowed counts as very large."""
        block = self._model.system.position_covariance(covariances)
        return Spread.of(np.fmax(np.fmin(block, 1e100), -1e100), epsilon)

    def follow(self, time: Indices, moments: Array, edges: Edges, which: Indices) -> Arrivals:
        """The same check, by looking the margins up."""
        self._extend(time)
        distances, margins = edges.distances[which], self._windows[time]
        safe, arrival = (
            np.logical_and.reduce(distances >= margins, (1, 2)),
            time + edges.steps[which],
        )
        risk = self.constraints.risks(distances, margins)
        return Arrivals(safe, arrival, self._levels[arrival], moments, risk)

    def follow_way(self, time: int, moments: Array, way: Edges) -> Arrivals:
        """No edge depends on those before it, but for its time."""
        departures = time + way.steps.cumsum() - way.steps
        return self.follow(departures, np.empty((len(way), 0)), way, np.arange(len(way)))

    def _tabulate(self, count: int) -> None:
        super()._tabulate(count)
        self._levels = self._level(Spread(*self._spreads))
        windows = sliding_window_view(during_steps(self._margins), self.horizon, axis=1)
        self._windows = windows.swapaxes(0, 1)
