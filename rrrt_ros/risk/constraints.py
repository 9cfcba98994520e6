"""The robust constraints: sup over the ball of R(-d(X)) <= -clearance, for every distance d.

Each one becomes d(nominal) >= margin, with a margin that depends on the spread alone. So the
geometry of an edge is measured once, and compared again whenever the edge is retimed.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_number, norm
from rrrt_ros.risk.measures import RiskMeasure
from rrrt_ros.risk.spread import Spread
from rrrt_ros.world.field import Field
from rrrt_ros.world.world import World

_TOUCHING = 1e-9  # metres; a distance of 0 may be inside a blocked cell, so it never suffices
_PIECES = np.linspace(0, 1, 9)[:, None, None]


class RobustConstraints:
    """The constraints of a world, one for each of its F fields."""

    def __init__(self, world: World, measure: RiskMeasure, clearance: float) -> None:
        self.fields = world.fields
        self.measure = measure
        self.clearance = as_number(clearance, "clearance", at_least=0)

    def distances(self, positions: Array) -> Array:
        """The (F, ...) distances of (..., 2) positions."""
        return np.array([field(positions) for field in self.fields])

    def margins(self, spread: Spread) -> Array:
        """The (F, ...) distances that the nominal must keep."""
        ball = spread.ball + _TOUCHING
        return np.array([self._margin(field, spread) + ball for field in self.fields])

    def slack(self, positions: Array, covariances: Array, epsilon: ArrayLike) -> Array:
        """The metres to spare at (..., 2) positions with (..., 2, 2) covariances.

        All constraints hold where this is not negative.
        """
        pairs = zip(
            self.distances(positions), self.margins(Spread.of(covariances, epsilon)), strict=True
        )
        least: Array = np.min([distance - margin for distance, margin in pairs], axis=0)
        return least

    def room(self, paths: Array, bulge: Array, least: Array, most: Array) -> Array:
        """Lower bounds, (E, F, K), on the distances all along each step of (E, K + 1, 2) paths.

        The robot strays up to `bulge`, (E, K), from the line between two steps. The margins that
        the result will meet lie between `least` and `most`, (F,). Only where a closer look could
        change that comparison is a step cut into pieces, which tightens its bound.
        """
        lengths = norm(paths[:, 1:] - paths[:, :-1])
        room = np.empty((len(paths), len(self.fields), lengths.shape[1]))
        for index, field in enumerate(self.fields):
            distance = field(paths)
            first, second = distance[:, :-1], distance[:, 1:]
            bound = field.between(first, second, lengths)
            ends = np.minimum(first, second)
            path, step = np.nonzero(
                (bound - bulge < most[index]) & (ends > least[index]) & (bound < 0.99 * ends)
            )
            if len(path):
                finer = _piecewise_bound(field, paths[path, step], paths[path, step + 1])
                bound[path, step] = np.maximum(bound[path, step], finer)
            room[:, index] = bound - bulge
        return room

    def _margin(self, field: Field, spread: Spread) -> Array:
        if not field.convex:
            scale = field.lipschitz or 1.0
            return (self.clearance + self.measure.lipschitz(scale * spread.sigma)) / scale
        extra = self.measure.convex(spread.sigma)
        if np.isfinite(field.radius):
            rice = self.measure.outside_disc(field.radius + self.clearance, spread.sigma)
            extra = np.where(spread.isotropic, rice, extra)
        return self.clearance + extra


def _piecewise_bound(field: Field, starts: Array, ends: Array) -> Array:
    distance = field(starts + _PIECES * (ends - starts))
    length = norm(ends - starts) / (len(_PIECES) - 1)
    bound: Array = field.between(distance[:-1], distance[1:], length).min(axis=0)
    return bound
