"""A body with the shape of a polygon."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, Indices, Mask, Points, as_array, as_points, norm
from rrrt_ros.errors import InputError
from rrrt_ros.world.disc_cover import cover_with_discs
from rrrt_ros.world.field import Field
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.shapes import Polygon

_COVER = 0.015  # of the lever: how far the discs may reach beyond the polygon
_TIGHT = 0.005  # of the lever: how far a swept distance may stay below the discs' true one
_TIGHT_SHARE = 0.04  # of the clearance, likewise
_HALVINGS = 5


class _Arcs(NamedTuple):
    """M pieces of the discs' paths, from `first` to `last`, with the field's `values` there."""

    step: Indices
    disc: Indices
    first: Array
    """(M, 3) poses of the body."""
    last: Array
    values: Array
    """(2, M)."""


class PolygonFootprint(Footprint):
    """A polygon about the axle's centre, with x ahead and y to the left.

    It is measured as a union of discs that contains it. So nothing can lie inside the body, or
    pass through it, without being nearer to a disc's centre than its radius.

    Args:
        corners: (N, 2) in m, in order, either way round. The polygon need not be convex.

    Raises:
        InputError: If there are under three corners, or the outline crosses itself.
    """

    rounding = 0.0

    def __init__(self, corners: ArrayLike) -> None:
        polygon = _simple_polygon(as_array(corners, (None, 2), "footprint"))
        self.corners, self.lever = polygon.points, float(norm(polygon.points).max())
        self._depth = -float(polygon.distance(np.zeros(2)))  # of the origin; negative outside
        self.radius = max(self._depth, 0.0)
        self.discs = _discs(tuple(polygon.points.ravel()), _COVER * self.lever)
        centres, self._radii = self.discs
        self._arms: Points = as_points(centres)

    def distance(self, field: Field, poses: Array) -> Array:
        """The least of any disc."""
        if poses.shape[-1] == 2:
            return field(poses) + self._best_offset(field)
        values = field(_placed(poses[..., None, :], self._arms))
        return (values + self._offsets(field)).min(axis=-1)

    def swept_distance(
        self, field: Field, paths: Array, bulge: Array, least: float, most: float
    ) -> Array:
        """From the disc around the whole body, and where that does not suffice, disc by disc."""
        middle, moves = field(paths[..., :2]), np.diff(paths, axis=1)
        bound = field.between(middle[:, :-1], middle[:, 1:], norm(moves))
        bound += (self._offsets(field) - np.abs(self._arms)).min()
        possible = middle.min(axis=1) + self._best_offset(field) >= least
        near = (bound - bulge < most) & possible[:, None]
        repeated = np.zeros_like(near)  # a step at rest after a step at rest
        repeated[:, 1:] = ~(moves[:, 1:].any(axis=2) | moves[:, :-1].any(axis=2)) & near[:, :-1]
        measured = near & ~repeated
        if measured.any():
            bound[measured] = self._of_discs(field, paths, measured, most + bulge[measured])
            latest = np.maximum.accumulate(~repeated * np.arange(near.shape[1]), axis=1)
            bound = np.take_along_axis(bound, latest, axis=1)
        return bound - bulge

    def _of_discs(self, field: Field, paths: Array, steps: Mask, enough: Array) -> Array:
        """The (S,) bounds for the S steps in the (E, K) mask, tight where they are not `enough`.

        A piece of a disc's path is halved for as long as its bound is well below the least
        distance that has been measured in its step.
        """
        needed = np.zeros(paths.shape[:2], bool)  # the poses at both ends of those steps
        needed[:, 1:] = steps
        needed[:, :-1] |= steps
        values = field(_placed(paths[needed][:, None], self._arms))
        row = (needed.cumsum().reshape(needed.shape) - 1)[:, :-1][steps]
        values, offsets = np.array([values[row], values[row + 1]]), self._offsets(field)
        first, last = paths[:, :-1][steps], paths[:, 1:][steps]
        least = (values + offsets).min(axis=(0, 2))
        wanted, moves = np.minimum(self._close_to(least), enough), last - first
        travel = norm(moves)[:, None] + np.abs(moves[:, 2:] * self._arms)
        rough = np.minimum((values[0] + values[1] - travel) / 2, values.min(axis=0)) + offsets
        near = rough < np.minimum(least, enough)[:, None]  # the other discs cannot come nearest
        bounds, (step, disc) = np.where(near, np.inf, rough).min(axis=1), near.nonzero()
        arcs = _Arcs(step, disc, first[step], last[step], values[:, step, disc])
        for halving in range(_HALVINGS + 1):
            lowest = self._along(field, arcs) + offsets[arcs.disc]
            loose = (lowest < wanted[arcs.step]) & (halving < _HALVINGS)
            np.minimum.at(bounds, arcs.step[~loose], lowest[~loose])
            if not loose.any():
                break
            arcs = self._halved(field, arcs, np.flatnonzero(loose))
            found = self._close_to(arcs.values.min(axis=0) + offsets[arcs.disc])
            np.minimum.at(wanted, arcs.step, found)
        return bounds

    def _close_to(self, distances: Array) -> Array:
        """The lower bounds that are tight enough for these distances."""
        return distances - np.maximum(_TIGHT * self.lever, _TIGHT_SHARE * (distances - self.radius))

    def _along(self, field: Field, arcs: _Arcs) -> Array:
        """Lower bounds on the field along arcs, which stray from their chords by arm turn² / 8."""
        arms = self._arms[arcs.disc]
        chords = norm(_placed(arcs.last, arms) - _placed(arcs.first, arms))
        stray = np.abs(arms) * (arcs.last[:, 2] - arcs.first[:, 2]) ** 2 / 8
        return field.between(arcs.values[0], arcs.values[1], chords) - stray

    def _halved(self, field: Field, arcs: _Arcs, which: Indices) -> _Arcs:
        twice = np.concatenate([which, which])
        step, disc = arcs.step[twice], arcs.disc[twice]
        first, last, (before, after) = arcs.first[which], arcs.last[which], arcs.values[:, which]
        middle = (first + last) / 2
        between = field(_placed(middle, self._arms[arcs.disc[which]]))
        values = np.concatenate([[before, between], [between, after]], axis=1)
        firsts, lasts = np.concatenate([first, middle]), np.concatenate([middle, last])
        return _Arcs(step, disc, firsts, lasts, values)

    def _offsets(self, field: Field) -> Array:
        """What turns the field at each disc's centre into a distance of the body."""
        return self.radius / (field.lipschitz or 1.0) - self._radii

    def _best_offset(self, field: Field) -> float:
        """The most by which the body's distance can exceed the field at the origin."""
        if field.lipschitz is None:
            return self.radius - self._depth
        return self.radius / field.lipschitz - min(self._depth, 0.0)


@lru_cache(maxsize=8)
def _discs(corners: tuple[float, ...], tolerance: float) -> tuple[Array, Array]:
    """Cached, since each new map makes a new problem for the same robot."""
    return cover_with_discs(Polygon(np.reshape(corners, (-1, 2))), tolerance)


def _placed(poses: Array, arms: Points) -> Array:
    """The (..., 2) places in the world of points x + iy of the body, at (..., 3) poses."""
    points = poses[..., 0] + 1j * poses[..., 1] + np.exp(1j * poses[..., 2]) * arms
    return points[..., None].view(float)


def _simple_polygon(corners: Array) -> Polygon:
    try:
        polygon = Polygon(corners)
    except InputError:
        raise InputError(
            "footprint must have at least three corners that are not on one line: add corners, or "
            "give robot_radius for a round robot"
        ) from None
    starts = as_points(polygon.points)
    ends = np.roll(starts, -1)
    sides = (ends - starts).conj()[:, None]
    from_start, to_end = (sides * (points - starts[:, None]) for points in (starts, ends))
    straddles = from_start.imag * to_end.imag <= 0
    length = np.abs(sides) ** 2
    apart = (np.maximum(from_start.real, to_end.real) < 0) | (
        np.minimum(from_start.real, to_end.real) > length
    )
    meets = straddles & ~apart
    meets[0, -1] = False  # the last side is the first one's neighbour
    crossings = np.argwhere(np.triu(meets & meets.T, 2))
    if len(crossings):
        first, second = (polygon.points[side].tolist() for side in crossings[0])
        raise InputError(
            f"footprint crosses itself, on the sides from {first} and from {second}: list the "
            f"corners in order around the robot"
        )
    return polygon
