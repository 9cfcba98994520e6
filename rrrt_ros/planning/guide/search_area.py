"""The part of the world that the search covers, prepared once for all queries inside it."""

from __future__ import annotations

from copy import copy

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, bounding_box, norm
from rrrt_ros.estimation.sensors import RangeSensor
from rrrt_ros.planning.columns import batches
from rrrt_ros.planning.guide.lattice import Lattice, Pace
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.problem import Problem
from rrrt_ros.world.map_change import MapChange


def landmarks(problem: Problem, ends: Array) -> Array:
    """The (2, 2) box around the shapes, the map, the beacons and the (N, 2) `ends` of a query."""
    world = problem.world
    points = [ends, *(shape.extent().T for shape in (*world.obstacles, *world.keep_in))]
    points += [s.beacon[None] for s in problem.sensors if isinstance(s, RangeSensor)]
    if world.map is not None:
        points.append(world.map.corners())
    points += [box.T for part in world.kept_out if (box := part.extent()) is not None]
    known = np.concatenate(points)
    return bounding_box(np.clip(known if len(known) else np.zeros((1, 2)), *world.enclosure.T))


def diagonal(box: Array) -> float:
    """The length of a (2, 2) box's diagonal."""
    return float(norm(box[:, 1] - box[:, 0]))


class SearchArea:
    """A `region` wide enough to drive round the `landmarks`, and its lattice for (F,) `margins`.

    The region reaches to the world's walls unless they are far off. For a map that is growing, it
    reaches a `spare` share of its size further.
    """

    def __init__(
        self,
        problem: Problem,
        motion: PlanarMotion,
        margins: Array,
        landmarks: Array,
        pace: Pace | None = None,
        spare: float = 0.0,
    ) -> None:
        self.margins, self._problem, self._motion = margins, problem, motion
        size = diagonal(landmarks)
        self._border = min(2 * float(margins.max()), 4 * size) + motion.stride
        unknown = problem.world.constraints or problem.cost.stage  # may call for any detour
        padding = (2 * self._border + size * (1 if unknown else 0.2)) * np.array([-1, 1])
        walls = problem.world.enclosure
        self._walled = np.abs(walls - landmarks) < 8 * padding[1]
        self.region: Array = np.sort(np.where(self._walled, walls, landmarks + padding))
        self.region[:, 1] = np.maximum(self.region[:, 1], self.region[:, 0] + 1e-3 * padding[1])
        self.region += spare * np.diff(self.region) * np.array([-1, 1])
        inner = self.region + self._border * np.array([1, -1])
        self._inner = np.where(self._walled, [-np.inf, np.inf], inner).tolist()
        self.lattice = Lattice(
            self.region, float(margins.min()), self._slack, self._unit_cost, pace
        )
        parts = problem.world.invisible if problem.laser else ()
        self._to_invisible = [part.distance(self.lattice.centres) for part in parts]

    def see(self, problem: Problem) -> None:
        """Add the obstacle layer of `problem`. Call it on a shallow copy of the prepared area."""
        world, margins, known = problem.world, self.margins, self.lattice
        seen, to_invisible = world.seen, self._to_invisible
        assert seen is not None

        def near() -> Indices:
            reach = float(margins.max() + known.pace.slacks[-1]) + 0.75 * known.spacing
            cells = known.cells_near(seen.points, reach + seen.radius)
            for distances in to_invisible if seen.pose_error else ():
                cells = np.union1d(cells, np.flatnonzero(distances < reach + seen.pose_error))
            return cells

        def slack(points: Array) -> Array:
            distances = [problem.body.distance(field, points) for field in world.changing_fields]
            return np.min(distances - margins[-len(distances) :, None], axis=0)

        self._problem, self.lattice = problem, copy(known)
        self.lattice.narrow(near, slack)

    def holds(self, landmarks: Array) -> bool:
        """Whether the region holds a (2, 2) box."""
        return bool(((landmarks - self.region) * np.array([1, -1]) > -1e-3).all())

    def revise(self, problem: Problem, change: MapChange) -> None:
        """Go on with `problem`, whose map has changed. Only the cells near that are measured."""
        self._problem, lattice = problem, self.lattice
        reach = float(self.margins.max()) + lattice.ample + 2 * lattice.spacing
        lattice.remeasure(lattice.cells_near(change.points(lattice.spacing), reach), self._slack)

    def covers(self, points: Array) -> bool:
        """Whether a few (N, 2) points lie well inside the region, or beside a wall that ends it."""
        (left, right), (bottom, top) = self._inner
        return all(left <= x <= right and bottom <= y <= top for x, y in points.tolist())

    def costlier(self, points: Array) -> Mask | None:
        """Which of (N, M, 2) points, in rows across a route, cost clearly more than its middle.

        None if all places cost the same.
        """
        if self._problem.cost.stage is None:
            return None
        unit_costs, quarter = self._unit_cost(points), points.shape[1] // 4
        return unit_costs > 1.1 * unit_costs[:, quarter:-quarter].min(axis=1, keepdims=True)

    def _slack(self, points: Array) -> Array:
        distances, margins = self._problem.constraints.distances, self.margins[:, None]
        slacks = [(distances(part) - margins).min(axis=0) for part in batches(points)]
        return np.concatenate([np.zeros(0), *slacks])

    def _unit_cost(self, points: Array) -> Array:
        """The cost of a metre at top speed, and a little more so that it is never free."""
        cost, motion = self._problem.cost, self._motion
        per_step = cost.time * motion.system.dt + cost.of_states(motion.states(points))
        unit_cost = np.minimum(cost.distance + per_step / motion.stride, 1e12)
        return unit_cost + 1e-3 * (float(np.median(unit_cost)) or 1.0)
