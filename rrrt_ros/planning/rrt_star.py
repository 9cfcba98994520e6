"""R-RRT*, the paper's Algorithm 1, on a batch of samples at a time."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from rrrt_ros.arrays import Array, Indices, norm, unit
from rrrt_ros.planning.edges import Connector
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.goal_set import GoalSet
from rrrt_ros.planning.guide.proposals import Chain
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.sampling import Sampler
from rrrt_ros.planning.tree import Tree

_NEIGHBOURS = 5
_DIMENSIONS = 4  # of the samples: position and velocity

Stop = Callable[[], bool]


class RobustRRTStar:
    """Grows `tree` towards `goal`. It knows no model, file, map or clock.

    `accept` is given the tree and its new nodes in the goal, cheapest first. It returns the one
    that becomes the best plan, or None.
    """

    def __init__(
        self,
        tree: Tree,
        sampler: Sampler,
        connect: Connector,
        forecast: Forecast,
        goal: GoalSet,
        motion: PlanarMotion,
        accept: Callable[[Tree, Indices], int | None],
    ) -> None:
        self.tree, self.rewires, self._accept = tree, 0, accept
        self._sampler, self._connect, self._forecast = sampler, connect, forecast
        self._goal, self._motion = goal, motion
        self._eta = motion.stride * connect.steering.horizon / 2
        self._lookahead = self._eta / (
            2 * motion.speed
        )  # seconds: weighs velocity against position
        volume = sampler.area * math.pi * (self._lookahead * motion.speed) ** 2
        self._gamma = 2 * ((1 + 1 / _DIMENSIONS) * volume / (math.pi**2 / 2)) ** (1 / _DIMENSIONS)
        self.note_goals(np.arange(tree.roots))

    def extend(self, most: int, stop: Stop) -> int:
        """One round of the algorithm, with at most `most` samples. Returns how many it drew."""
        tree = self.tree
        samples = self._sampler.sample(tree, most, stop)
        if len(samples.uniform) == 0 and self.follow_chain(samples.chains, stop):
            return len(samples)
        guided, links = samples.guided(len(tree.states))
        new = tree.add_vertices(guided)
        if len(samples.uniform) and not stop():
            nearest = self.nearest(samples.uniform)
            steered = tree.add_vertices(self.steer(nearest, samples.uniform))
            parents, children = self.near(np.r_[new, steered])
            links = np.concatenate([links, np.c_[nearest, steered], parents])
            self.rewire(self.choose_parents(links, stop), children, stop)
        else:  # the first round has only waypoints
            self.follow_waypoints(links, stop)
        tree.prune()
        return len(samples)

    def nearest(self, samples: Array) -> Indices:
        """The vertex of the node nearest to each sample (x, y, sigma, ...), by Wasserstein.

        From N(μ, Σ), with principal sigmas a and b, to N(p, sigma² I), the squared distance is
        ‖μ - p‖² + (a - sigma)² + (b - sigma)². That is Euclidean, so a k-d tree finds it.
        """
        nodes = self.tree.nodes
        spread = self._forecast.spread(nodes.time, nodes.moments)
        positions = self._motion.system.positions(self.tree.states)[nodes.vertex]
        index = _index(np.c_[positions, spread.sigma, spread.least_sigma])
        return nodes.vertex[index.query(samples[:, [0, 1, 2, 2]])[1]]

    def steer(self, nearest: Indices, samples: Array) -> Array:
        """States at most η from `nearest` towards samples (x, y, sigma, vx, vy)."""
        origins = self._motion.system.positions(self.tree.states[nearest])
        offsets = samples[:, :2] - origins
        positions = origins + unit(offsets) * np.minimum(norm(offsets), self._eta)[:, None]
        return self._motion.towards(self.tree.states[nearest], positions, samples[:, 3:])

    def near(self, new: Indices) -> tuple[Indices, Indices]:
        """Links into the `new` vertices, and out of them, within the shrinking radius.

        r = min(γ (log |V| / |V|)^(1/d), η). A moving robot comes from behind, so parents are
        sought around where it was a moment ago, and children around where it will be.
        """
        states, count = self.tree.states, len(self.tree.states)
        radius = min(self._gamma * (math.log(count) / count) ** (1 / _DIMENSIONS), self._eta)
        positions = self._motion.system.positions(states)
        leads = self._motion.velocities(states) * self._lookahead
        free = self._forecast.least <= self._forecast.constraints.distances(positions[new]).T
        new = new[free.all(axis=1)]
        usable = np.r_[np.flatnonzero(self.tree.reached()), new]
        index = _index(np.c_[positions, leads][usable])

        def around(side: float) -> Indices:
            centres = np.c_[positions[new] + side * leads[new], leads[new]]
            found = index.query(centres, _NEIGHBOURS, distance_upper_bound=radius)[1]
            row, column = np.nonzero(found < len(usable))
            links = np.c_[new[row], usable[found[row, column]]]
            return links[links[:, 0] != links[:, 1]]

        return around(-1)[:, ::-1], around(1)

    def choose_parents(self, links: Indices, stop: Stop) -> Indices:
        """Give each new vertex its cheapest safe way in, and return the new nodes."""
        tree = self.tree
        candidates = tree.add_edges(self._connect(tree.states, links, stop))
        added = tree.relax(np.arange(len(tree.nodes)), candidates, stop)
        self.note_goals(added)
        return added

    def follow_chain(self, chains: list[Chain], stop: Stop) -> bool:
        """Give a new tree the cheapest way along its only chain. False if none is found safe."""
        tree = self.tree
        if len(chains) != 1 or len(tree.states) > tree.roots:
            return False
        any_risk = chains[0].skips == (1,)  # there is no safer way along it
        for chain in map(chains[0].thinned, chains[0].strides):
            states = np.concatenate([tree.states, chain.waypoints])
            edges = self._connect(states, chain.links(tree.roots), stop)
            if len(added := tree.try_cheapest_way(states, edges, any_risk)):
                self.note_goals(added)
                return True
        return False

    def follow_waypoints(self, links: Indices, stop: Stop) -> None:
        """Like `choose_parents`, for chains of waypoints. It ends when the last is reached."""
        tree = self.tree
        nodes = np.arange(len(tree.nodes))
        candidates = tree.add_edges(self._connect(tree.states, links, stop))
        self.note_goals(tree.relax(nodes, candidates, lambda: tree.safely_reached(-1) or stop()))

    def rewire(self, added: Indices, links: Indices, stop: Stop) -> None:
        """Reach vertices through the `added` nodes where that is better, and retime all below."""
        tree = self.tree
        links = links[tree.reached()[links].all(axis=1)]
        if len(links) == 0 or stop():
            return
        in_tree = np.unique(tree.nodes.edge[tree.roots :])
        shortcuts = tree.add_edges(self._connect(tree.states, links, stop))
        retimed = tree.relax(added, np.concatenate([in_tree, shortcuts]), stop)
        self.rewires += len(np.intersect1d(tree.nodes.edge[retimed], shortcuts))
        self.note_goals(retimed)

    def note_goals(self, candidates: Indices) -> None:
        """GoalReached: keep the cheapest of the nodes that pass the goal's test."""
        tree, nodes = self.tree, self.tree.nodes
        inside = candidates[self._goal.may_contain(tree.states[nodes.vertex[candidates]])]
        if len(inside) and len(cheaper := inside[nodes.cost[inside] < tree.best_cost]):
            spread = self._forecast.spread(nodes.time[cheaper], nodes.moments[cheaper])
            reached = cheaper[self._goal.passes(tree.states[nodes.vertex[cheaper]], spread)]
            best = self._accept(tree, reached[nodes.cost[reached].argsort(kind="stable")])
            tree.best = tree.best if best is None else best


def _index(points: Array) -> cKDTree:
    return cKDTree(points, balanced_tree=False, compact_nodes=False)
