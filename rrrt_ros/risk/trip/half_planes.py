"""Half-planes that hold everything forbidden near each part of a sweep.

Any normals give a valid bound, since each offset is then set so that the capsules are held. The
search only makes it tight: few half-planes, each as many sigmas from the body as it can be.
Points and normals are complex numbers during the search, so that turning one is a product.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, Points, as_points
from rrrt_ros.risk.trip.sweep import Sweep
from rrrt_ros.world.boundary import Capsules

_COMPASS = np.exp(1j * np.linspace(0, 2 * np.pi, 32, endpoint=False))
_TILTS = np.array([0.02, 0.04, 0.06, 0.08, 0.11, 0.15, 0.2, 0.27, 0.36])  # rad
_FAN = np.exp(1j * np.concatenate([[0], _TILTS, -_TILTS]))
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


_NONE = HalfPlanes(np.zeros(0, np.intp), np.zeros((0, 2)), np.zeros((0, 3)))


def joined(groups: list[HalfPlanes]) -> HalfPlanes:
    """All the half-planes in the order of their parts, which each group has already."""
    if len(groups) == 1:
        return groups[0]
    part, normal, offset = map(np.concatenate, zip(_NONE, *groups, strict=True))
    order = part.argsort(kind="stable")
    return HalfPlanes(part[order], normal[order], offset[order])


def around_free_discs(swept: Sweep, part: Indices, radii: Array) -> HalfPlanes:
    """The sides of a polygon inside a free disc that moves with the nominal position.

    Args:
        swept: The parts.
        part: (N,) parts to do this for.
        radii: (N,) distance from the nominal position within which a corner is safe, in m.
    """
    normals = _vectors(np.exp(1j * np.linspace(0, 2 * np.pi, _SIDES, endpoint=False))).T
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
    parts = _Parts.of(swept)
    ends = as_points(np.array([capsules.start, capsules.end]))
    pairs = _Pairs(part, ends, capsules.radius + swept.radius[part])
    sides = _across(ends[1] - ends[0], ends[0] - parts.hull[0, part])
    nearest, sigmas, gap = _nearest_directions(parts, pairs, sides)
    left = np.flatnonzero(gap <= swept.reach[part])
    left = left[np.lexsort((sigmas[left], part[left]))]
    negligible = math.sqrt(max(sigmas.min(), 0) ** 2 + 2 * _NEGLIGIBLE)
    travel = as_points(swept.positions[:, 2] - swept.positions[:, 0])
    normals = np.array([nearest, sides, _across(travel[part], nearest)])
    weight = _likelihood(sigmas)
    rounds = []
    while len(left):
        planes, held = _cover(parts, pairs.take(left), normals[:, left], weight[left], negligible)
        rounds.append(planes)
        left = left[~held]
    return rounds


class _Parts(NamedTuple):
    """S parts: an (H, S) `hull`, and the variance `mean` + Re(`uneven` n²) along a normal n."""

    hull: Points
    mean: Array
    uneven: Points

    @classmethod
    def of(cls, swept: Sweep) -> _Parts:
        (xx, xy), (_, yy) = swept.covariance.T
        return cls(as_points(swept.hull()).T.copy(), (xx + yy) / 2, (xx - yy) / 2 - 1j * xy)

    def take(self, index: Indices) -> _Parts:
        return _Parts(self.hull.take(index, axis=1), self.mean[index], self.uneven[index])

    def extent(self, normals: Points) -> tuple[Array, Array]:
        """How far the hulls extend along (M,) or (S, M) normals, and their sigma, both (S, M)."""
        variance = self.mean[:, None] + (self.uneven[:, None] * (normals * normals)).real
        return _along(self.hull, normals).max(axis=0), np.sqrt(variance)


class _Pairs(NamedTuple):
    """N segments with (2, N) `ends`, each to be kept `radius` from the hull of its `part`."""

    part: Indices
    ends: Points
    radius: Array

    def take(self, index: Indices) -> _Pairs:
        return _Pairs(self.part[index], self.ends.take(index, axis=1), self.radius[index])

    def offsets(self, normals: Points) -> Array:
        """(N, M) offsets of the half-planes with (M,) or (N, M) normals that just hold them."""
        along = _along(self.ends, normals)
        return np.minimum(along[0], along[1]) - self.radius[:, None]


def _nearest_directions(parts: _Parts, pairs: _Pairs, sides: Points) -> tuple[Points, Array, Array]:
    """For each pair, roughly the best normal, its gap in sigmas, and the widest gap.

    A long segment has a gap only very near its own normal, so the normals `sides` are tried too.
    """
    support, sigma = parts.extent(_COMPASS)
    gaps = pairs.offsets(_COMPASS) - support.take(pairs.part, axis=0)
    sigmas, rows = gaps / sigma.take(pairs.part, axis=0), np.arange(len(sides))
    best = sigmas.argmax(axis=1)
    most, widest = sigmas[rows, best], gaps[rows, gaps.argmax(axis=1)]
    support, sigma = parts.take(pairs.part).extent(sides[:, None])
    gap = (pairs.offsets(sides[:, None]) - support)[:, 0]
    own = gap / sigma[:, 0]
    normal = np.where(own > most, sides, _COMPASS[best])
    return normal, np.maximum(most, own), np.maximum(widest, gap)


def _cover(
    parts: _Parts, pairs: _Pairs, normals: Points, weight: Array, negligible: float
) -> tuple[HalfPlanes, Mask]:
    """A half-plane for the first pair of each part, and which of the N pairs those hold.

    The candidates are that pair's `normals`, (3, N), and a fan about the first of them. The one is
    taken for which the half-plane's likelihood plus the `weight` of the pairs left is least.
    """
    is_first = np.concatenate([[True], pairs.part[1:] != pairs.part[:-1]])
    first, group = is_first.nonzero()[0], is_first.cumsum() - 1
    part, normals = pairs.part[first], normals.T[first]
    normals = np.concatenate([normals[:, :1] * _FAN, normals[:, 1:]], axis=1)
    support, sigma = parts.take(part).extent(normals)
    offsets, rows = pairs.offsets(normals.take(group, axis=0)), np.arange(len(first))
    needed = offsets.take(first, axis=0)
    own = (needed - support) / sigma
    most = own[rows, own.argmax(axis=1), None]
    least = np.minimum(most - _MERGING / np.maximum(most, 1), negligible)
    missed = offsets < np.minimum(support + least * sigma, needed).take(group, axis=0)
    offsets[missed] = np.inf
    offset = np.minimum.reduceat(offsets, first)
    cost = _likelihood((offset - support) / sigma)
    cost += np.add.reduceat(missed * weight[:, None], first)
    cost[own < least] = np.inf
    best = cost.argmin(axis=1)
    planes = HalfPlanes(part, _vectors(normals[rows, best]), offset[rows, best, None].repeat(3, 1))
    return planes, ~missed[np.arange(len(group)), best[group]]


def _along(points: Points, normals: Points) -> Array:
    """How far (H, N) points lie along (M,) or (N, M) normals, (H, N, M)."""
    if normals.ndim == 1:
        return _vectors(points).reshape(-1, 2).dot(_vectors(normals).T).reshape(*points.shape, -1)
    return (points.conj()[..., None] * normals).real


def _vectors(points: Points) -> Array:
    """(...) points as (..., 2) vectors."""
    return points[..., None].view(float)


def _across(vectors: Points, towards: Points) -> Points:
    """The unit normals of (N,) vectors, on the side of `towards`. Any will do for a zero."""
    normals = 1j * vectors + 1e-100j
    return normals * np.copysign(1 / np.abs(normals), (normals * towards.conj()).real)


def _likelihood(sigmas: Array) -> Array:
    """A cheap stand-in for the normal tail, which falls wherever that does."""
    return np.exp(-0.5 * sigmas.clip(0, 30) ** 2) - np.minimum(sigmas, 0)
