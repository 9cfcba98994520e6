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

    guided: Array
    """States, (G, n), that become vertices as they are."""
    links: Indices
    """(L, 2) vertices worth joining, where the guided states follow the tree's."""
    uniform: Array
    """(U, 5): x, y, sigma, vx and vy, to be steered towards."""

    def __len__(self) -> int:
        return len(self.guided) + len(self.uniform)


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
        self.area = float(np.diff(region).prod())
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
            guided, links = _linked(self._proposals.opening(tree, stop), tree, most, stop)
            return Samples(guided, links, np.zeros((0, 5)))
        share = self._uniform_share if tree.best is not None else max(self._uniform_share, 0.5)
        most_guided = int(most * (1 - self._uniform_share))
        guided, links = _linked(self._proposals.later(tree, stop), tree, most_guided, stop)
        size = max(_SMALLEST_ROUND, int(_GROWTH * len(tree.states)))
        size = min(max(size, math.ceil(len(guided) / max(1 - self._uniform_share, 1e-9))), most)
        local = max(size - len(guided) - math.ceil(share * size), 0)
        guided = np.concatenate([guided, self._proposals.nearby(tree, local)])
        return Samples(guided, links, self._uniform(tree, size - len(guided)))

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


def _linked(
    proposed: Iterator[Chain], tree: Tree, most: int, stop: Callable[[], bool]
) -> tuple[Array, Indices]:
    """At most `most` of the proposed waypoints, (G, n), and the (L, 2) links to and along them."""
    states, sources, targets = [tree.states[:0]], [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    count = 0
    while count < most and not stop() and (proposal := next(proposed, None)) is not None:
        origins, waypoints, first, skips = proposal
        states.append(waypoints[: most - count])
        chain = len(tree.states) + count + np.arange(len(states[-1]))
        entries = chain[:first]
        sources += [origins.repeat(len(entries)), *(chain[:-skip] for skip in skips)]
        targets += [*[entries] * len(origins), *(chain[skip:] for skip in skips)]
        count += len(chain)
    return np.concatenate(states), np.c_[np.concatenate(sources), np.concatenate(targets)]
