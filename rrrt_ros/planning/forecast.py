"""The interface that predicts the covariance and the ball along the tree's edges."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.planning.closed_loop import ClosedLoop
from rrrt_ros.planning.edges import Edges
from rrrt_ros.planning.guide.lattice import Pace
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.constraints import RobustConstraints
from rrrt_ros.risk.goal import risk_at_offset
from rrrt_ros.risk.spread import Spread

LEVELS = 16
"""Nodes at one vertex compete only within a level of uncertainty, or with a lower one."""
_LEVEL_RATIO = 1.15


class Arrivals(NamedTuple):
    """Whether each of E edges is safe, the time, level and moments at its end, and its risk."""

    safe: Mask
    time: Indices
    level: Indices
    moments: Array
    risk: Array


class Forecast(ABC):
    """The uncertainty along any path from one start. It is never less than the real one.

    A node carries its time, in steps since the start, and its moments: an array of whatever else
    the forecast needs to go on from that node. For each of the world's F fields, a margin is the
    distance that the nominal must keep from it, in m.

    Args:
        constraints: Turn a spread into margins.
        horizon: The most steps in an edge.
        crossing: The steps that it takes to cross the world.

    Attributes:
        root: The moments at the start.
        closed_loop: How the true robot is distributed about a plan.
        sensors: Those that the forecast counts on.
        length: The steps after which the spread is taken to have shown its whole range.
        least: (F,) margins that every step of every path must keep.
        most: (F,) margins that suffice everywhere.
        is_exact: Whether `certify` gives the very spread that the tree was checked with.
        extra_margin: About how far margins can exceed the `expected` ones, in m, because a
            sensor is out of range. Zero if the sensors work everywhere.
        patience: The samples after which a search without a plan gives up by default, if they
            are so slow to check that the settings' number would take too long.
        yaw_sigma: About the true yaw's standard deviation at the end of a plan, in rad.
        goal_risks: (length,) the least risk of the goal's test at each step, in m.
    """

    root: Array
    closed_loop: ClosedLoop
    sensors: Sequence[Sensor]
    is_exact = False
    extra_margin = 0.0
    patience = np.inf
    yaw_sigma = 0.0

    def __init__(self, constraints: RobustConstraints, horizon: int, crossing: int) -> None:
        self.constraints, self.horizon, self.crossing = constraints, horizon, crossing
        self.length = int(np.clip(2 * crossing, 128, 2048)) + horizon
        self._tabulate(self.length + horizon)
        margins = self._margins[:, : self.length]
        self._floor = np.minimum.accumulate(margins[:, ::-1], axis=1)[:, ::-1]
        self.least, self.most = self._floor[:, 0], margins.max(axis=1)
        spreads = constraints.at_goal(self.expected(np.arange(self.length)))
        self.goal_risks = risk_at_offset(constraints.measure, 0.0, spreads)

    @abstractmethod
    def restarted(self, start: Start) -> Forecast:
        """The forecast for the same problem from another start."""

    @abstractmethod
    def best_case(self, count: int) -> Spread:
        """The spread that no path does better than, at each of the first `count` steps."""

    @abstractmethod
    def spread(self, time: Indices, moments: Array) -> Spread:
        """The spread at nodes with the (...) `time` and (..., moment shape) `moments`."""

    @abstractmethod
    def along(self, time: Indices, moments: Array, paths: Array, steps: Indices) -> Array:
        """The moments, (E, T, ...), at each of the (E, T, d) poses of paths that leave E nodes.

        Those after a path's `steps`, (E,), may be anything.
        """

    @abstractmethod
    def certify(
        self, states: Array, inputs: Array, times: Indices, moments: Array, first: int = 0
    ) -> tuple[Array, Array] | None:
        """The last check of a path, before it may become a plan.

        Args:
            states: (H + 1, n), from the start on.
            inputs: (H, m).
            times: (N,) steps at which the path passes its nodes. The last is H.
            moments: (N, ...) of those nodes.
            first: The steps before this one lead out of the margin, and are not checked.

        Returns:
            The plan's Σ(t|t), (H + 1, n, n), and ε(t), (H + 1,), or None if the path is unsafe.
        """

    @abstractmethod
    def spread_of(self, covariances: Array, epsilon: Array) -> Spread:
        """The spread of a plan's (..., n, n) covariances and (...) squared radii."""

    def usual(self) -> Spread:
        """The spread half way across the world."""
        return self.expected(np.array(min(self.crossing // 2, 1024)))

    def expected(self, time: Indices) -> Spread:
        """The `best_case` at the given steps."""
        self._extend(time)
        spreads = self._spreads[:, time]
        return Spread(spreads[0], spreads[1], spreads[2])

    def margins(self, time: Indices) -> Array:
        """The (F, ...) margins of the `expected` spread."""
        self._extend(time)
        return self._margins[:, time]

    def certified_from(self, states: Array, inputs: Array) -> int:
        """A step from which `certify` agrees with the tree's checks, on a path from the start."""
        return 0

    def route_margins(self, time: Indices) -> Array:
        """The (F, ...) margins that the guide's routes allow for at the given steps."""
        return self.margins(time)

    def coverage(self, states: Array, spare: float) -> Array:
        """How many sensors reach each of (N, n) states, with `spare` metres to spare."""
        return np.sum([sensor.leeway(states) > spare for sensor in self.sensors], 0, float)

    def pace(self) -> Pace | None:
        """How gaps slow the robot down, if routes are to allow for that."""
        return None

    def drift_risk(self, distance: float) -> float:
        """The least goal risk, in m, that `goal_risks` leaves out: that of driving `distance` m."""
        return 0.0

    def least_margins(self, time: Indices) -> Array:
        """The (F, ...) margins that must be kept at the given steps and at all later ones."""
        return self._floor[:, np.minimum(time, self.length - 1)]

    def from_start(self, paths: Array) -> tuple[Spread, Array]:
        """The spread, (E, T), and the moments along (E, T, d) poses that begin at the start."""
        count, length = paths.shape[:2]
        roots = np.broadcast_to(self.root, (count, *self.root.shape))
        moments = self.along(np.zeros(count, np.intp), roots, paths, np.full(count, length - 1))
        return self.spread(np.tile(np.arange(length), (count, 1)), moments), moments

    def follow(self, time: Indices, moments: Array, edges: Edges, which: Indices) -> Arrivals:
        """The paper's CheckConstrRob, for the edges `which`, (E,), that leave E nodes."""
        steps, rows = edges.steps[which], np.arange(len(which))
        longest = int(steps.max(initial=1))
        along = self._along_edges(time, moments, edges, which, longest)
        spread = self.spread(time[:, None] + np.arange(longest + 1), along)
        margins = during_steps(self.constraints.margins(spread)).swapaxes(0, 1)
        distances = edges.distances[which, :, :longest]
        safe = np.logical_and.reduce(distances >= margins, axis=(1, 2))
        level = self._level(Spread(*(values[rows, steps] for values in spread)))
        risk = self.constraints.risks(distances, margins)
        return Arrivals(safe, time + steps, level, along[rows, steps], risk)

    def follow_way(self, time: int, moments: Array, way: Edges) -> Arrivals:
        """`follow`, in one pass over edges that are taken one after the other from one node."""
        during, ends = np.arange(self.horizon) < way.steps[:, None], way.steps.cumsum()
        moves = np.diff(way.path, axis=1)[during]  # so that a yaw runs on from edge to edge
        path = np.concatenate([way.path[0, :1], moves]).cumsum(axis=0)
        along = self.along(np.array([time]), moments[None], path[None], ends[-1:])[0]
        spread = self.spread(time + np.arange(len(path)), along)
        margins = during_steps(self.constraints.margins(spread)).T
        distances, firsts = way.distances.swapaxes(1, 2)[during], ends - way.steps
        safe = np.logical_and.reduceat((distances >= margins).all(axis=1), firsts)
        risks = self.constraints.risks(distances[..., None], margins[..., None])
        level = self._level(Spread(*(values[ends] for values in spread)))
        return Arrivals(safe, time + ends, level, along[ends], np.add.reduceat(risks, firsts))

    def _along_edges(
        self, time: Indices, moments: Array, edges: Edges, which: Indices, longest: int
    ) -> Array:
        """`along` the first `longest` steps of the edges `which`."""
        return self.along(time, moments, edges.path[which, : longest + 1], edges.steps[which])

    def _level(self, spread: Spread) -> Indices:
        """From 0, where the robot is as well localised as it can stay, to LEVELS - 1."""
        ratio = np.maximum(_size(spread) / self._least_size, 1)
        return np.minimum(np.log(ratio) / np.log(_LEVEL_RATIO), LEVELS - 1).astype(np.intp)

    def _extend(self, time: Indices) -> None:
        """Make the tables long enough for an edge that begins at any of the steps `time`."""
        needed = int(np.maximum.reduce(time, axis=None, initial=0) if time.ndim else time) + 1
        if needed + self.horizon > self._margins.shape[1]:
            self._tabulate(2 * needed + self.horizon)

    def _tabulate(self, count: int) -> None:
        spread = self.best_case(count)
        self._spreads, self._margins = np.array(spread), self.constraints.margins(spread)
        self._least_size = max(_size(spread)[self.horizon : self.length].min(), 1e-6)


def during_steps(margins: Array) -> Array:
    """The margins (..., T - 1) between (..., T) steps: the larger of the two ends'."""
    return np.maximum(margins[..., :-1], margins[..., 1:])


def _size(spread: Spread) -> Array:
    """One length for a spread, which falls as soon as either direction is better known."""
    return spread.ball + spread.sigma + spread.least_sigma
