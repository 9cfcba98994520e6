"""The covariance and the ball along any branch from one start, where only the step decides them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.planning.edges import Edges
from rrrt_ros.planning.linear.uncertainty import Uncertainty
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.goal import risk_at_offset
from rrrt_ros.risk.spread import Spread

LEVELS = 16
"""Nodes at one vertex compete only within a level of uncertainty, or with a lower one."""
_LEVEL_RATIO = 1.15


class Trace(NamedTuple):
    """The uncertainty at the T steps of E paths. Where all paths share it, E is 1."""

    covariances: Array
    """(E, T, n, n)."""
    epsilon: Array
    """(E, T)."""
    moments: Array
    """(E, T, ...): what a node must carry, beside its time, for the forecast to go on from it."""


class Arrivals(NamedTuple):
    """Whether each of E edges is safe, and the time, level and moments at its end."""

    safe: Mask
    time: Indices
    level: Indices
    moments: Array


class Forecast:
    """One table over the steps, for edges of up to `horizon` steps. It grows as it is read."""

    def __init__(self, model: Uncertainty, start: Start, horizon: int) -> None:
        self.model, self._start, self.horizon = model, start, horizon
        self.length = int(np.clip(2 * model.crossing, 128, 2048)) + horizon
        """The steps after which the spread is taken to have shown its range."""
        self._fill(self.length + horizon)
        margins = self._margins[:, : self.length]
        self._floor = np.minimum.accumulate(margins[:, ::-1], axis=1)[:, ::-1]
        self.least, self.most = self._floor[:, 0], margins.max(axis=1)
        """The range, (F,), of the margins."""
        self.initial = margins[:, 0]
        """The margins, (F,), at the start."""
        self.doubt = 0.0
        """The metres by which margins may exceed the `expected` ones."""
        spreads = self.expected(np.arange(self.length))
        self.goal_risks = risk_at_offset(model.constraints.measure, 0.0, spreads)
        """The least goal risk at each of `length` steps."""

    def expected(self, time: Indices) -> Spread:
        """The spread at the given steps, as far as it is known without a path."""
        self._reach(time)
        return Spread(*self._spreads[:, time])

    def margins(self, time: Indices) -> Array:
        """The (F, ...) margins of the `expected` spread."""
        self._reach(time)
        return self._margins[:, time]

    def least_margins(self, time: Indices) -> Array:
        """The (F, ...) margins that must be kept at the given steps and at all later ones."""
        return self._floor[:, np.minimum(time, self.length - 1)]

    def spread(self, time: Indices, moments: Array) -> Spread:
        """The spread at nodes."""
        return self.expected(time)

    def follow(self, time: Indices, moments: Array, edges: Edges, which: Indices) -> Arrivals:
        """CheckConstrRob, for the edges `which`, taken from nodes with this time and moments."""
        self._reach(time)
        safe = np.logical_and.reduce(edges.room[which] >= self._windows[time], axis=(1, 2))
        arrival = time + edges.steps[which]
        return Arrivals(safe, arrival, self._levels[arrival], moments)

    def trace(self, paths: Array) -> Trace:
        """The uncertainty along (E, T, 2) paths from the start."""
        return self.resume(np.zeros(1, np.intp), np.zeros((1, 0)), paths)

    def resume(self, time: Indices, moments: Array, paths: Array) -> Trace:
        """The uncertainty along (E, T, 2) paths from nodes with this time and moments."""
        steps = time[:, None] + np.arange(paths.shape[1])
        self._reach(steps)
        return Trace(self._covariances[steps], self._epsilon[steps], np.zeros((*steps.shape, 0)))

    def _level(self, spread: Spread) -> Indices:
        """From 0, where the robot is as sure of itself as it can stay, to LEVELS - 1."""
        ratio = np.maximum(_size(spread) / self._least_size, 1)
        return np.minimum(np.log(ratio) / np.log(_LEVEL_RATIO), LEVELS - 1).astype(np.intp)

    def _reach(self, time: Indices) -> None:
        if (needed := int(np.maximum.reduce(time, axis=None, initial=0)) + 1) > len(self._windows):
            self._fill(2 * needed + self.horizon)

    def _fill(self, count: int) -> None:
        self._covariances, self._epsilon = self.model.table(self._start, count)
        spread = self.model.spread(self._covariances, self._epsilon)
        self._spreads, self._margins = np.array(spread), self.model.constraints.margins(spread)
        self._least_size = max(_size(spread)[self.horizon : self.length].min(), 1e-6)
        self._levels = self._level(spread)
        windows = sliding_window_view(during_steps(self._margins), self.horizon, axis=1)
        self._windows = windows.swapaxes(0, 1)


def during_steps(margins: Array) -> Array:
    """The margins (..., T - 1) between (..., T) steps: the larger of the two ends'."""
    return np.maximum(margins[..., :-1], margins[..., 1:])


def _size(spread: Spread) -> Array:
    """One length for a spread, which falls as soon as either direction is better known."""
    return spread.ball + spread.sigma + spread.least_sigma
