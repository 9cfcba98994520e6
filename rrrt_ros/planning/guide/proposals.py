"""The interface that tells the sampler where samples are likely to pay, for one model."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.goal_set import GoalSet
from rrrt_ros.planning.guide.route_finder import RouteFinder
from rrrt_ros.planning.tree import Tree


@dataclass(frozen=True)
class Query:
    """What the proposals for one tree are made from.

    Attributes:
        routes: Finds routes to the goal.
        forecast: The uncertainty from the start on.
        goal: Where a plan may end.
        lead: (L + 1, n) states from the start on, among which the tree has its roots.
        previous: (H + 1, n) states of a plan to the same goal, if there is one to reuse.
        too_risky_at: Under a collision probability, from the states and inputs of a path from the
            start to its (H,) steps' shares of the limit, or to None if it keeps the limit.
        rng: The search's random numbers.
    """

    routes: RouteFinder
    forecast: Forecast
    goal: GoalSet
    lead: Array
    previous: Array | None
    too_risky_at: Callable[[Array, Array], Array | None]
    rng: np.random.Generator


class Chain(NamedTuple):
    """(S, n) `waypoints` that the steering is likely to join, and the links to try.

    Each of the vertices `origins` is linked to the first `entries` waypoints, and each waypoint
    to those that are `skips` ahead of it. An opening round first tries only the cheapest way to
    the last waypoint: through every n-th waypoint, for each n of `strides` in turn.
    """

    origins: Indices
    waypoints: Array
    entries: int = 1
    skips: tuple[int, ...] = (1,)
    strides: tuple[int, ...] = (1,)

    def links(self, first: int) -> Indices:
        """The (L, 2) pairs of vertices, if the waypoints become the vertices from `first` on."""
        vertices = range(first, first + len(self.waypoints))
        links = list(product(self.origins.tolist(), vertices[: self.entries]))
        for skip in self.skips:
            links += zip(vertices, vertices[skip:], strict=False)
        return np.array(links, np.intp).reshape(-1, 2)

    def thinned(self, stride: int) -> Chain:
        """Every `stride`-th waypoint back from the last, each linked only to the next."""
        if stride == 1:
            return self
        return Chain(
            self.origins, self.waypoints[::-stride][::-1], math.ceil(self.entries / stride)
        )


class Proposals(ABC):
    """Suggests states for one tree. They are checked like any other, so they certify nothing.

    Chains are made only as they are asked for. Long work ends early once `stop` returns true.
    """

    @abstractmethod
    def opening(self, tree: Tree, stop: Callable[[], bool]) -> Iterator[Chain]:
        """What is likeliest to give a plan at once. The round ends with the last waypoint."""

    @abstractmethod
    def later(self, tree: Tree, stop: Callable[[], bool]) -> Iterator[Chain]:
        """The chains of any other round: more careful ones without a plan, else better ones."""

    @abstractmethod
    def nearby(self, tree: Tree, count: int) -> Array:
        """(`count`, n) random states: in the goal, and around the best plan or the last route."""
