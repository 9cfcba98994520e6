"""Sample: waypoints along promising routes, states near the best plan, and a uniform share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices, unit
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.guide.proposals import Chain, Proposals
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.tree import Tree

_SMALLEST_ROUND = 160
_GROWTH = 1 / 6  # of the tree in a round, so that the work on the whole tree stays linear


@dataclass(frozen=True)
class Samples:
    """One round's samples."""

    chains: list[Chain]
    """Waypoints, with the links that are worth trying."""
    nearby: Array
    """Further states, (G, n). Like the waypoints, they become vertices as they are."""
    uniform: Array
    """(U, 5): x, y, sigma, vx and vy, to be steered towards."""

    def __len__(self) -> int:
        return _waypoints(self.chains) + len(self.nearby) + len(self.uniform)

    def guided(self, first: int) -> tuple[Array, Indices]:
        """The waypoints and the nearby states, and their (L, 2) links as vertices from `first`."""
        links = [np.zeros((0, 2), np.intp)]
        for chain in self.chains:
            links.append(chain.links(first))
            first += len(chain.waypoints)
        states = [chain.waypoints for chain in self.chains]
        return np.concatenate([*states, self.nearby]), np.concatenate(links)


class Sampler:
    """Draws a tree's samples. After the first round, `uniform_share` of them cover `region`."""

    def __init__(
        self,
        proposals: Proposals,
        forecast: Forecast,
        motion: PlanarMotion,
        region: Array,
        uniform_share: float,
        rng: np.random.Generator,
    ) -> None:
        self.area = math.prod(high - low for low, high in region.tolist())
        self._proposals, self._forecast, self._motion = proposals, forecast, motion
        self._region, self._uniform_share, self._rng = region, uniform_share, rng
        self._first = uniform_share < 1

    def reopen(self) -> None:
        """Make the next round a single chain of waypoints, like the first."""
        self._first = self._uniform_share < 1

    def sample(self, tree: Tree, most: int, stop: Callable[[], bool]) -> Samples:
        """At most `most` samples."""
        if self._first:
            self._first = False
            chains = _limited(self._proposals.opening(tree, stop), most, stop)
            return Samples(chains, tree.states[:0], np.zeros((0, 5)))
        share = self._uniform_share if tree.best is not None else max(self._uniform_share, 0.5)
        most_guided = int(most * (1 - self._uniform_share))
        chains = _limited(self._proposals.later(tree, stop), most_guided, stop)
        size, guided = max(_SMALLEST_ROUND, int(_GROWTH * len(tree.states))), _waypoints(chains)
        size = min(max(size, math.ceil(guided / max(1 - self._uniform_share, 1e-9))), most)
        nearby = self._proposals.nearby(tree, max(size - guided - math.ceil(share * size), 0))
        return Samples(chains, nearby, self._uniform(tree, size - guided - len(nearby)))

    def _uniform(self, tree: Tree, count: int) -> Array:
        """Anywhere in the region, at any velocity, with the sigma of a random node."""
        rng, nodes = self._rng, tree.nodes
        like = rng.integers(len(nodes), size=count)
        sigma = self._forecast.spread(nodes.time[like], nodes.moments[like]).sigma
        headings = unit(rng.normal(size=(count, 2)))
        speeds = self._motion.top_speed(headings) * np.maximum(rng.uniform(-0.3, 1, count), 0)
        return np.c_[
            rng.uniform(self._region[:, 0], self._region[:, 1], (count, 2)),
            sigma,
            headings * speeds[:, None],
        ]


def _limited(proposed: Iterator[Chain], most: int, stop: Callable[[], bool]) -> list[Chain]:
    """The proposed chains, up to `most` waypoints in all."""
    chains: list[Chain] = []
    while (left := most - _waypoints(chains)) > 0 and not stop():
        if (chain := next(proposed, None)) is None:
            break
        if len(chain.waypoints) > left:
            chain = chain._replace(waypoints=chain.waypoints[:left])
        chains.append(chain)
    return chains


def _waypoints(chains: list[Chain]) -> int:
    return sum(len(chain.waypoints) for chain in chains)
