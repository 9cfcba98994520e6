"""The benchmark's problems, with the grid and the cost floor of each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rrrt_ros import Planner, Scenario, load_scenario
from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.risk.goal import largest_offset
from rrrt_ros.risk.spread import Spread
from rrrt_ros.scenario import shipped_scenarios

_ENDS_ON_MAP = {"depot": ([2.0, 2.0], [28.5, 8.5]), "warehouse": ([-12.5, -22.0], [0.0, 22.0])}
_MOVES = [(a, b) for a in range(4) for b in range(-3, 4) if math.gcd(a, b) == 1 and (a, b) > (0, 0)]
_SHORTEST_QUERY = 5.0  # metres


@dataclass(frozen=True, eq=False)
class Query:
    """A start, a goal and a seed, and the cost that no plan gets below."""

    start: Array
    goal: Array
    seed: int
    floor: float


class Arena:
    """A scenario, given as the content of its file, with its steady margin on a fine grid."""

    def __init__(self, name: str, content: dict[str, Any], folder: Path) -> None:
        self.name, self._content, self.path = name, content, folder / f"{name}.yaml"
        self.path.write_text(yaml.safe_dump(content))
        self.scenario = scenario = self.load()
        summary = Planner(scenario).summary()
        self.spread = Spread.of(summary.sigma**2 * np.eye(2), summary.epsilon)
        self.reach = largest_offset(scenario.measure, scenario.goal, self.spread)
        self.resolution = min(summary.gap / 24, self.reach / 3)
        self.corner, far = np.transpose(scenario.world.extent())
        x, y = (np.arange(a, b, self.resolution) for a, b in zip(self.corner, far, strict=True))
        self._points = np.stack(np.meshgrid(x, y), axis=-1) + self.resolution / 2
        self.free: Mask = self._slack >= 0
        """Where our planner's margin is kept, by row (y) and column (x)."""

    def load(self) -> Scenario:
        """The scenario, read afresh so that nothing is prepared."""
        return load_scenario(self.path)

    def text(self, query: Query) -> str:
        """The scenario file, with the start and goal of `query`."""
        start = self._content["start"] | {"position": query.start.tolist()}
        goal = self._content["goal"] | {"position": query.goal.tolist()}
        return yaml.safe_dump(self._content | {"start": start, "goal": goal})

    def fixed_queries(self, count: int) -> list[Query]:
        """The scenario's own query, with `count` seeds."""
        start = self.scenario.system.positions(self.scenario.start.mean)
        goal = self.scenario.goal.position
        floor = self._floor(start, goal)
        return [Query(start, goal, seed, floor) for seed in range(count)]

    def random_queries(self, count: int) -> list[Query]:
        """Queries between free points that the grid shows to be connected."""
        labels = ndimage.label(self.free)[0]
        points = self._points[labels == np.bincount(labels[self.free]).argmax()]
        rng, queries = np.random.default_rng(0), []
        while len(queries) < count:
            start, goal = rng.choice(points, 2)
            if norm(goal - start) >= _SHORTEST_QUERY:
                queries.append(Query(start, goal, len(queries), self._floor(start, goal)))
        return queries

    @property
    def _slack(self) -> Array:
        covariance = self.spread.sigma**2 * np.eye(2)
        return self.scenario.constraints.slack(self._points, covariance, self.spread.ball**2)

    def _floor(self, start: Array, goal: Array) -> float:
        """Time plus length of the shortest route with the half-plane margin, all at top speed."""
        points = self._points.reshape(-1, 2)
        lengths = dijkstra(self._graph, directed=False, indices=norm(points - start).argmin())
        to_rim = norm(points - goal) - self.reach
        length = (lengths + to_rim)[np.abs(to_rim) <= self.resolution].min()
        return float(length * (1 + 1 / self.scenario.system.max_speed))

    @cached_property
    def _graph(self) -> csr_matrix:
        scenario, spread = self.scenario, self.spread
        margin = scenario.clearance + spread.ball + scenario.measure.convex(spread.sigma)
        free = np.pad(scenario.world.distance(self._points) >= margin, 3)
        index = np.pad(np.arange(self.free.size).reshape(self.free.shape), 3)
        sources, targets, lengths = [], [], []
        for move in _MOVES:
            joined = free & np.roll(free, np.negative(move), axis=(0, 1))
            sources.append(index[joined])
            targets.append(np.roll(index, np.negative(move), axis=(0, 1))[joined])
            lengths.append(np.full(joined.sum(), math.hypot(*move) * self.resolution))
        ends = np.concatenate(sources), np.concatenate(targets)
        return csr_matrix((np.concatenate(lengths), ends), shape=(self.free.size,) * 2)


def shipped(name: str, folder: Path) -> Arena:
    """One of the package's scenarios."""
    return Arena(name, yaml.safe_load(shipped_scenarios()[name].read_text()), folder)


def on_map(name: str, path: Path, folder: Path) -> Arena:
    """The depot robot with a ball of 0.25 m, on Nav2's map of that name."""
    start, goal = _ENDS_ON_MAP[name]
    content = yaml.safe_load((Path(__file__).parents[1] / "depot.yaml").read_text())
    content["start"]["position"], content["goal"]["position"] = start, goal
    content |= {"world": {"map": str(path.resolve())}, "epsilon": 0.0625}
    return Arena(name, content, folder)
