"""Half-planes that hold everything forbidden near each part of a sweep.

Any normals give a valid bound, since each offset is then set so that the capsules are held. The
search only makes it tight: few half-planes, each as many sigmas from the body as it can be.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.risk.trip.sweep import Sweep
from rrrt_ros.world.boundary import Capsules

_COMPASS = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_TILTS = np.array([0.02, 0.04, 0.06, 0.08, 0.11, 0.15, 0.2, 0.27, 0.36])  # rad
_FAN = np.concatenate([[0], _TILTS, -_TILTS])
_MERGING = 0.3  # log of the factor by which a half-plane may get likelier, to hold more capsules
_NEGLIGIBLE = 8.0  # log of the factor below the likeliest capsule, where that limit is lifted
_SIDES = 12  # of the polygon inside a free disc


class HalfPlanes(NamedTuple):
    """Q half-planes. A collision needs a corner with normal · corner >= offset at a control pose.

    Attributes:
        part: (Q,) index into the sweep.
        normal: (Q, 2) unit vector that points away from the robot.
        offset: (Q, 3), in m, at each control pose. It allows for the body's radius.
    """

    part: Indices
    normal: Array
    offset: Array


def joined(groups: list[HalfPlanes]) -> HalfPlanes:
    """All the half-planes, in the order of their parts."""
    empty = HalfPlanes(np.zeros(0, np.intp), np.zeros((0, 2)), np.zeros((0, 3)))
    part, normal, offset = map(np.concatenate, zip(empty, *groups, strict=True))
    order = np.argsort(part, kind="stable")
    return HalfPlanes(part[order], normal[order], offset[order])


def around_free_discs(swept: Sweep, part: Indices, radii: Array) -> HalfPlanes:
    """The sides of a polygon inside a free disc that moves with the nominal position.

    Args:
        swept: The parts.
        part: (N,) parts to do this for.
        radii: (N,) distance from the nominal position within which a corner is safe, in m.
    """
    normals = _directions(np.linspace(0, 2 * np.pi, _SIDES, endpoint=False))
    offsets = swept.positions[part] @ normals + radii[:, None, None] * np.cos(np.pi / _SIDES)
    normal = np.tile(normals.T, (len(part), 1))
    return HalfPlanes(part.repeat(_SIDES), normal, offsets.swapaxes(1, 2).reshape(-1, 3))


def around_capsules(swept: Sweep, part: Indices, capsules: Capsules) -> list[HalfPlanes]:
    """Half-planes that hold the capsules, chosen greedily from the likeliest that is left.

    Args:
        swept: The parts. A capsule that is beyond its part's reach may be left out.
        part: (N,) part that each capsule is near.
        capsules: N capsules.

    Returns:
        The half-planes of each round, which gives a part at most one.
    """
    if not len(part):
        return []
    hull = swept.hull()
    ends = np.stack([capsules.start, capsules.end], axis=1)
    pairs = _Pairs(hull, swept.covariance, part, ends, capsules.radius + swept.radius[part])
    sides = _across(capsules.end - capsules.start, capsules.start - hull[part, 0])
    angle, sigmas, gap = pairs.nearest_directions(sides)
    left = np.lexsort((sigmas, part))
    left = left[(gap <= swept.reach[part])[left]]
    negligible = np.sqrt(max(sigmas.min(), 0) ** 2 + 2 * _NEGLIGIBLE)
    weight, travel = _likelihood(sigmas), swept.positions[:, 2] - swept.positions[:, 0]
    beside = _across(travel[part], _directions(angle).T)
    candidates = np.concatenate([angle[:, None] + _FAN, sides[:, None], beside[:, None]], axis=1)
    rounds = []
    while len(left):
        planes, left = pairs.cover(left, candidates, weight, negligible)
        rounds.append(planes)
    return rounds


class _Pairs(NamedTuple):
    """N segments with `ends` (N, 2, 2), each to be kept `radius` from the `hull` of its `part`."""

    hull: Array
    covariance: Array
    part: Indices
    ends: Array
    radius: Array

    def nearest_directions(self, sides: Array) -> tuple[Array, Array, Array]:
        """For each pair, roughly the best normal's angle, its gap in sigmas, and the widest gap.

        A long segment has a gap only very near its own normal, so the angles `sides` are tried too.
        """
        compass, own = _directions(_COMPASS), _directions(sides[:, None])
        support, sigma = _extent(self.hull, self.covariance, compass)
        gaps = _offsets(self.ends, self.radius, compass) - support[self.part]
        sigmas = gaps / sigma[self.part]
        best = sigmas.argmax(axis=1)
        most = sigmas[np.arange(len(best)), best]
        support, sigma = _extent(self.hull[self.part], self.covariance[self.part], own)
        gap = (_offsets(self.ends, self.radius, own) - support)[:, 0]
        angle = np.where(gap / sigma[:, 0] > most, sides, _COMPASS[best])
        return angle, np.maximum(most, gap / sigma[:, 0]), np.maximum(gaps.max(axis=1), gap)

    def cover(
        self, left: Indices, candidates: Array, weight: Array, negligible: float
    ) -> tuple[HalfPlanes, Indices]:
        """A half-plane for the first pair of each part in `left`, and the pairs that it leaves.

        Of that pair's `candidates`, (N, M) angles, the one is taken for which the half-plane's
        likelihood plus the `weight` of the pairs that it leaves is least.
        """
        part = self.part[left]
        is_first = np.concatenate([[True], part[1:] != part[:-1]])
        first, group = np.flatnonzero(is_first), is_first.cumsum() - 1
        part, normals = part[first], _directions(candidates[left[first]])
        support, sigma = _extent(self.hull[part], self.covariance[part], normals)
        offsets = _offsets(self.ends[left], self.radius[left], normals[group])
        own = (offsets[first] - support) / sigma
        most = own.max(axis=1, keepdims=True)
        least = np.minimum(most - _MERGING / np.maximum(most, 1), negligible)
        held = offsets >= np.minimum(support + least * sigma, offsets[first])[group]
        offset = np.minimum.reduceat(np.where(held, offsets, np.inf), first)
        cost = _likelihood((offset - support) / sigma)
        cost += np.add.reduceat(~held * weight[left, None], first)
        best, rows = np.where(own >= least, cost, np.inf).argmin(axis=1), np.arange(len(first))
        planes = HalfPlanes(part, normals[rows, :, best], offset[rows, best, None].repeat(3, 1))
        return planes, left[~held[np.arange(len(left)), best[group]] & ~is_first]


def _extent(hull: Array, covariance: Array, normals: Array) -> tuple[Array, Array]:
    """How far (S, H, 2) hulls extend along (..., 2, M) normals, and their sigma, both (S, M)."""
    spread = (covariance @ normals) * normals
    return (hull @ normals).max(axis=1), np.sqrt(spread[:, 0] + spread[:, 1])


def _offsets(ends: Array, radius: Array, normals: Array) -> Array:
    """(N, M) offsets of the half-planes with (..., 2, M) normals that just hold N capsules."""
    along = ends @ normals
    return np.minimum(along[:, 0], along[:, 1]) - radius[:, None]


def _directions(angles: Array) -> Array:
    """(..., 2, M) unit vectors at (..., M) angles."""
    return np.stack([np.cos(angles), np.sin(angles)], axis=-2)


def _across(vectors: Array, towards: Array) -> Array:
    """The angles of the normals of (N, 2) vectors, on the side of `towards`."""
    x, y = vectors.T
    return np.arctan2(y, x) + np.copysign(np.pi / 2, x * towards[:, 1] - y * towards[:, 0])


def _likelihood(sigmas: Array) -> Array:
    """A cheap stand-in for the normal tail, which falls wherever that does."""
    return np.exp(-(np.clip(sigmas, 0, 30) ** 2) / 2) - np.minimum(sigmas, 0)
