"""Edges: moves between vertices, with all that can be known of them before their timing is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, Indices, norm
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.planning.columns import Columns
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.linear.steering import Steering
from rrrt_ros.risk.constraints import RobustConstraints

_STEPS_PER_PASS = 8_000  # keeps the arrays in the cache, and the clock in sight


@dataclass
class Edges(Columns):
    """E edges from vertex `source` to vertex `target`."""

    source: Indices
    target: Indices
    steps: Indices
    cost: Array
    path: Array
    """The positions, (E, K + 1, 2)."""
    room: Array
    """The least distances during each step, (E, F, K), and infinity after the last."""

    @classmethod
    def none(cls, fields: int, horizon: int) -> Edges:
        """No edges, with F = `fields` and K = `horizon`."""
        index, path = np.zeros(0, np.intp), np.zeros((0, horizon + 1, 2))
        return cls(index, index, index, np.zeros(0), path, np.zeros((0, fields, horizon)))


@dataclass(frozen=True)
class Connector:
    """Makes edges that will meet margins between `least` and `most`, (F,)."""

    system: LinearSystem
    steering: Steering
    constraints: RobustConstraints
    cost: Cost
    least: Array
    most: Array

    def __call__(self, states: Array, links: Indices, stop: Callable[[], bool]) -> Edges:
        """The edges for those (L, 2) links between `states` that some timing could make safe."""
        size = _STEPS_PER_PASS // self.steering.horizon
        parts = [Edges.none(len(self.least), self.steering.horizon)]
        for first in range(0, len(links), size):
            if stop():
                break
            parts.append(self._connect(states, links[first : first + size]))
        return parts[1] if len(parts) == 2 else Edges.join(parts)

    def _connect(self, states: Array, links: Indices) -> Edges:
        joined, moves = self.steering.connect(states[links[:, 0]], states[links[:, 1]])
        after_end = np.arange(self.steering.horizon) >= moves.steps[:, None]
        path = self.system.positions(moves.states)
        room = self.constraints.room(path, bulge(self.system, moves.inputs), self.least, self.most)
        room = np.where(after_end[:, None], np.inf, room)
        costs = self.cost.of_steps(self.system, moves.states, moves.inputs)
        cost = np.where(after_end, 0, costs).sum(axis=1)
        edges = Edges(links[joined, 0], links[joined, 1], moves.steps, cost, path, room)
        return edges.take(np.flatnonzero((room >= self.least[:, None]).all(axis=(1, 2))))


def bulge(system: LinearSystem, inputs: Array) -> Array:
    """How far the robot strays from the line between two steps, under (..., m) inputs.

    A double integrator flies an arc, which bulges by ‖a‖ dt² / 8. Of other systems, nothing is
    known between the steps, and they are taken to move along the line.
    """
    if system.velocity is None:
        return np.zeros(inputs.shape[:-1])
    drift = system.process_bias[list(system.velocity)] / system.dt
    return norm(inputs + drift) * system.dt**2 / 8
