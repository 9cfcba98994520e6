"""Sample: waypoints along promising routes, states near the best plan, and a uniform share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices, norm, unit
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.guide import elastic_band
from rrrt_ros.planning.guide.proposals import Proposal, Proposals
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.tree import Tree

_SMALLEST_ROUND = 160
_GROWTH = 1 / 6  # of the tree in a round, so that the work on the whole tree stays linear
_SKIPS = (1, 2, 4)  # a waypoint is linked to those this far ahead in its chain
_ENTRIES = 6  # and this many of the first are linked to the tree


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

    def sample(self, tree: Tree, most: int, stop: Callable[[], bool]) -> Samples:
        """At most `most` samples."""
        if self._first:
            self._first = False
            guided, links = _linked(self._proposals.opening(tree), tree, most, stop)
            return Samples(guided, links, np.zeros((0, 5)))
        share = self._uniform_share if tree.best is not None else max(self._uniform_share, 0.5)
        most_guided = int(most * (1 - self._uniform_share))
        guided, links = _linked(self._proposals.later(tree), tree, most_guided, stop)
        size = max(_SMALLEST_ROUND, int(_GROWTH * len(tree.states)))
        size = min(max(size, math.ceil(len(guided) / max(1 - self._uniform_share, 1e-9))), most)
        local = max(size - len(guided) - math.ceil(share * size), 0)
        guided = np.concatenate([guided, self._local(tree, local)])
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

    def _local(self, tree: Tree, count: int) -> Array:
        """In the goal, and at all scales around the best plan, or else where routes ran out."""
        rng, motion = self._rng, self._motion
        ends = self._proposals.ends
        in_goal = motion.states(ends[rng.integers(len(ends), size=math.ceil(count / 20))])
        count -= len(in_goal)
        positions, velocities = self._proposals.focus(tree)
        at = rng.uniform(0, len(positions) - 1, count)
        index = np.arange(len(positions), dtype=float)
        scale = 10 ** rng.uniform(-1.5, 0, (count, 1))
        positions = elastic_band.interpolate(at, index, positions)
        positions += 2 * self._proposals.cell * scale * rng.normal(size=(count, 2))
        velocities = elastic_band.interpolate(at, index, velocities)
        velocities += 0.3 * motion.speed * scale * rng.normal(size=(count, 2))
        headings = unit(velocities)
        speeds = np.minimum(norm(velocities), 0.995 * motion.top_speed(headings))
        return np.concatenate([in_goal, motion.states(positions, headings * speeds[:, None])])


def _linked(
    proposed: Iterator[Proposal], tree: Tree, most: int, stop: Callable[[], bool]
) -> tuple[Array, Indices]:
    """At most `most` of the proposed waypoints, (G, n), and the (L, 2) links to and along them."""
    states, sources, targets = [tree.states[:0]], [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    count = 0
    while count < most and not stop() and (proposal := next(proposed, None)) is not None:
        origins, waypoints = proposal
        states.append(waypoints[: most - count])
        chain = len(tree.states) + count + np.arange(len(states[-1]))
        entries = chain[:_ENTRIES]
        sources += [origins.repeat(len(entries)), *(chain[:-skip] for skip in _SKIPS)]
        targets += [*[entries] * len(origins), *(chain[skip:] for skip in _SKIPS)]
        count += len(chain)
    return np.concatenate(states), np.c_[np.concatenate(sources), np.concatenate(targets)]
