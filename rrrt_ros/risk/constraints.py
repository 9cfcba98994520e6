"""The robust constraints: sup over the ball of R(-d(X)) <= -clearance, for every distance d.

Each one becomes d(nominal) >= margin, with a margin that depends on the spread alone. So the
geometry of an edge is measured once, and compared again whenever the edge is retimed.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array
from rrrt_ros.risk.measures import RiskMeasure
from rrrt_ros.risk.spread import Spread
from rrrt_ros.world.field import Field
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.world import World

_TOUCHING = 1e-9  # metres; a distance of 0 may be inside a blocked cell, so it never suffices


class RobustConstraints:
    """The constraints of a world, one for each of its F fields.

    Args:
        world: What to keep clear of.
        measure: R.
        body: The robot's footprint.
        margin: The gap to keep between the body and everything else, in m.
    """

    remedy = "lower epsilon or the margin"
    """What a user can do to narrow the margins."""

    def __init__(self, world: World, measure: RiskMeasure, body: Footprint, margin: float) -> None:
        self.world, self.fields, self.measure, self.body = world, world.fields, measure, body
        self.clearance = body.radius + margin
        self.touching = np.array([body.radius / (f.lipschitz or 1.0) for f in self.fields])
        """The (F,) distances at which the body touches."""

    def distances(self, poses: Array) -> Array:
        """The (F, ...) distances at (..., d) poses, as `Footprint.distance` measures them."""
        return np.array([self.body.distance(field, poses) for field in self.fields])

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

    def swept_distances(self, paths: Array, bulge: Array, least: Array, most: Array) -> Array:
        """`Footprint.swept_distance` from each field, (E, F, K). `least` and `most` are (F,)."""
        ranges = zip(self.fields, least.tolist(), most.tolist(), strict=True)
        swept = [self.body.swept_distance(f, paths, bulge, *r) for f, *r in ranges]
        return np.array(swept).swapaxes(0, 1)

    def at_goal(self, spread: Spread) -> Spread:
        """The spread that the end of a plan must pass the goal's test with."""
        return spread

    def risks(self, distances: Array, margins: Array) -> Array:
        """What E edges take from a trip's risk budget, from (E, F, K) distances and margins.

        A risk measure limits each step by itself, so here they take nothing.
        """
        return np.zeros(len(distances))

    def reach(self, margins: Array) -> Array:
        """The (F,) distances beyond which nothing matters to a step with these (F,) margins."""
        return margins

    def caution(self, margins: Array) -> float:
        """The slack beyond (F,) margins that a route should keep where it can, in m."""
        return 0.0

    def _margin(self, field: Field, spread: Spread) -> Array:
        scale = field.lipschitz or 1.0
        if self.body.lever:  # any of its corners may touch, so no one half-plane bounds the risk
            return (self.clearance + self.measure.of_body(scale * spread.sigma)) / scale
        if not field.convex:
            return (self.clearance + self.measure.lipschitz(scale * spread.sigma)) / scale
        extra = self.measure.convex(spread.sigma)
        if field.radius < np.inf:
            rice = self.measure.outside_disc(field.radius + self.clearance, spread.sigma)
            extra = np.where(spread.isotropic, rice, extra)
        return self.clearance + extra
