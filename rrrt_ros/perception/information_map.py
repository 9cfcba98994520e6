"""What the laser will tell of the pose, at any place of the map: for planning."""

from __future__ import annotations

import math
from functools import lru_cache, partial

import numpy as np
from scipy.spatial import cKDTree

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.differential_drive.riccati import levers
from rrrt_ros.models.differential_drive.poses import YAW, compose
from rrrt_ros.perception.blind_areas import find_blind_areas
from rrrt_ros.perception.matching import FEWEST_HITS, SPACING, ScanMatcher, towards_laser
from rrrt_ros.perception.walls import Points, Walls
from rrrt_ros.world.map_change import MapChange
from rrrt_ros.world.occupancy import derived

_CELL, _HEADINGS = 0.25, 16  # m, and per turn: the poses that share one prediction
_RAY_ANGLE, _FEWEST_RAYS = math.radians(5), 16
_BEAM_ANGLE = math.radians(1)  # between the beams of the coarsest laser that is allowed for
_STEEPEST = 0.25  # the cosine beyond which a slanting wall is not counted as any longer
_USABLE_RANGE = 0.9  # of `max_range`
_CAUTION = 0.8  # the share of the hits, and then of their information, that is counted on
_USUAL_RANGE = 2.0  # m, to the walls of a usual room
_INFLUENCE = 12  # cells from a ray, within which a change may turn the wall that it meets


class InformationMap:
    """Predicts the matcher's information by casting rays, and keeps each prediction.

    Those of `previous`, for another version of the map, are kept where no change is in range.

    Attributes:
        laser: Whose scans.
        usual: (3, 3) the information in the middle of a room.
        blind_areas: Where no wall is in range, if there are such places.
    """

    def __init__(
        self, walls: Walls, laser: ScanSensor, previous: InformationMap | None = None
    ) -> None:
        self._walls, self.laser, self._matcher = walls, laser, ScanMatcher(walls, laser)
        self._reach = _USABLE_RANGE * laser.max_range - _CELL
        self._headings = 1 if laser.field_of_view > 0.99 * math.tau else _HEADINGS
        unsure = math.tau / _HEADINGS * (self._headings > 1)  # of the heading, within its share
        view = max(laser.field_of_view - unsure, laser.field_of_view / 2)
        count = max(round(view / _RAY_ANGLE), _FEWEST_RAYS)
        self._step = view / count
        self._rays = np.exp(1j * self._step * (np.arange(count) - (count - 1) / 2))
        sideways = self._reach * math.sin(min(laser.field_of_view, math.pi) / 2)
        self.blind_areas = find_blind_areas(walls, sideways)
        self._known: dict[tuple[int, ...], Array] = {}
        if previous is not None:
            self._known = self._still_valid(previous)
        around = np.exp(1j * np.arange(0, math.tau, _RAY_ANGLE))[None]
        weights = np.full(around.shape, _USUAL_RANGE * _RAY_ANGLE / SPACING)
        arms = _USUAL_RANGE * around * (1 + 1j * (around**4).imag)  # most walls are met at a slant
        self.usual = _CAUTION * self._matcher.information(arms, -around, weights)[0]

    def information(self, poses: Array) -> Array:
        """The (T, 3, 3) information of a scan from each of (T, 3) poses of the robot."""
        lasers = compose(poses, self.laser.mount)
        cells = np.rint(lasers / [_CELL, _CELL, math.tau / self._headings]).astype(np.intp)
        cells[:, YAW] %= self._headings
        keys = list(map(tuple, cells.tolist()))
        if new := list(set(keys).difference(self._known)):
            self._known.update(zip(new, self._predict(np.array(new)), strict=True))
        at_laser = np.array([self._known[key] for key in keys]).reshape(-1, 3, 3)
        to_laser = levers(lasers - poses)
        return to_laser.swapaxes(1, 2) @ at_laser @ to_laser

    def _still_valid(self, previous: InformationMap) -> dict[tuple[int, ...], Array]:
        known = previous._known.copy()  # at once, since another thread may be adding to it
        change = MapChange.between(previous._walls.grid, self._walls.grid) if known else None
        if change is None or not change.in_place:
            return {}
        reach = self._reach + _INFLUENCE * self._walls.resolution + _CELL
        keys, changed = list(known), cKDTree(change.points(_CELL))
        distances = changed.query(_CELL * np.array(keys)[:, :YAW], distance_upper_bound=reach)[0]
        return {keys[far]: known[keys[far]] for far in np.flatnonzero(distances > reach)}

    def _predict(self, cells: Indices) -> Array:
        """The (N, 3, 3) information about the laser's own pose, for (N, 3) cells."""
        origins: Points = _CELL * (cells[:, :YAW] @ np.array([[1], [1j]]))
        rays = np.exp(1j * math.tau / self._headings * cells[:, [YAW]]) * self._rays
        ranges = self._walls.cast(origins, rays, self._reach)
        ranges[~np.isfinite(ranges)] = 0
        normals = self._walls.normals[self._walls.nearest(origins + ranges * rays)]
        normals = towards_laser(normals, rays)
        per_radian = ranges / np.maximum(-(normals * rays.conj()).real, _STEEPEST) / SPACING
        hits = _CAUTION * self._step * np.minimum(per_radian, 1 / _BEAM_ANGLE)
        information = self._matcher.information(ranges * rays, normals, hits)
        return _CAUTION * information * (hits.sum(axis=1) >= FEWEST_HITS)[:, None, None]


@lru_cache(maxsize=2)
def information_map(walls: Walls, laser: ScanSensor) -> InformationMap:
    """The one `InformationMap` for `walls` and `laser`, so that all plans share its predictions."""
    return derived(walls.grid, (InformationMap, laser), partial(InformationMap, walls, laser))
