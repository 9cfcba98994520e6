"""Pulls a rough route taut and smooth, like an elastic band, within the free space beside it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpbsv

from rrrt_ros.arrays import Array, Points, norm, unit

_ITERATIONS = 5
_SIDEWAYS = np.sinh(np.linspace(-3, 3, 17)) / np.sinh(3)  # fine near the route, coarse far out
_SIDES = np.array([[1.0], [-1.0]])  # a move widens the slack on one side, and narrows the other
_BEND = np.array([1, -2, 1], complex)


def arc_lengths(route: Array) -> Array:
    """The distance along an (N, 2) route at each of its points."""
    lengths = np.zeros(len(route))
    np.add.accumulate(norm(route[1:] - route[:-1]), out=lengths[1:])
    return lengths


def interpolate(at: Array, lengths: Array, values: Array) -> Array:
    """(N, 2) `values`, given at `lengths` along a route, at other lengths."""
    return _pairs(np.interp(at, lengths, _planar(values)))


def resample(route: Array, spacing: float) -> Array:
    """At least five points along a route, evenly and at most `spacing` apart."""
    return evenly(route, spacing)[0]


def evenly(route: Array, spacing: float) -> tuple[Array, Array]:
    """The points of `resample`, and how far along the route they are."""
    lengths = arc_lengths(route)
    count = max(int(lengths.item(-1) / spacing) + 2, 5)
    at = np.arange(float(count)) * (lengths.item(-1) / (count - 1))
    return interpolate(at, lengths, route), at


def tangents(route: Array, window: int = 1) -> Array:
    """The route's direction at each point, taken over `window` points to either side."""
    index = np.arange(len(route))
    return unit(
        route.take(index + window, 0, mode="clip") - route.take(index - window, 0, mode="clip")
    )


def normals_of(route: Array) -> Array:
    """The unit vectors to the left of an (N, 2) route."""
    return tangents(route, 2)[:, ::-1] * (-1, 1)


def tighten(
    route: Array, slack: Callable[[Array], Array], freedom: float, buffer: float, turn: float
) -> tuple[Array, Array]:
    """Move the inner points of an evenly spaced (N, 2) route sideways by up to `freedom` metres.

    The result is as short as it can be with turns spread over about `turn` metres. It keeps
    `buffer` metres of slack, and the middle where there is less. `slack` takes (N, M, 2) points,
    one row for each point of the route. Also returns the most slack found beside each point.
    """
    points, normals = _planar(route), 1j * _planar(tangents(route, 2))
    offsets = _SIDEWAYS * freedom
    beside = _pairs(points[:, None] + normals[:, None] * offsets)
    low, high, widest = _free_offsets(slack(beside), offsets, buffer)
    spacing, normals = max(abs(points.item(1) - points.item(0)), 1e-9), normals[1:-1]
    hessian, gradient = _energy(points, normals, min(turn / spacing, 30.0) ** 2)
    shifts = _solve_in_box(hessian, gradient, low[1:-1], high[1:-1], 0.2 * spacing * freedom)
    moved = points.copy()
    moved[1:-1] += shifts * normals
    return _pairs(moved), widest


def _planar(vectors: Array) -> Points:
    """(N, 2) vectors as x + iy, so that both columns take one pass."""
    return np.ascontiguousarray(vectors).view(complex)[:, 0]


def _pairs(points: Points) -> Array:
    return points[..., None].view(float)


def _free_offsets(slack: Array, offsets: Array, buffer: float) -> tuple[Array, Array, Array]:
    """The interval of offsets around each point's best nearby one, and the slack there."""
    rows, last = np.arange(len(slack)), len(offsets) - 1
    anchor = (np.minimum(slack, 1.5 * buffer) - 0.4 * np.abs(offsets)).argmax(axis=1)
    widest = slack[rows, anchor]
    level = np.minimum(buffer, widest - 0.15 * np.abs(widest))
    tight = slack < level[:, None]
    passed = tight.cumsum(axis=1)
    free = (passed == passed[rows, anchor, None]) & ~tight
    left, right = free.argmax(axis=1), last - free[:, ::-1].argmax(axis=1)
    ends = np.array([left, right, np.maximum(left - 1, 0), np.minimum(right + 1, last)])
    there, places = slack[rows, ends], offsets[ends]
    share = np.minimum((there[:2] - level) / np.maximum(there[:2] - there[2:], 1e-12), 1)
    limits, play = places[:2] + share * (places[2:] - places[:2]), 1e-4 * offsets[-1]
    return limits[0] - play, limits[1] + play, widest


def _energy(points: Points, normals: Points, stiffness: float) -> tuple[Array, Array]:
    """Σ ‖Δp‖² + stiffness Σ ‖Δ²p‖², as a banded quadratic in the inner points' offsets."""
    bends, along = np.zeros(len(points), complex), normals.conj()
    bends[1:-1] = np.correlate(points, _BEND)
    force = stiffness * np.correlate(bends, _BEND) - bends[1:-1]
    hessian = np.zeros((3, len(normals)), order="F")
    hessian[0] = 2 + 6 * stiffness
    hessian[0, 0] = hessian[0, -1] = 2 + 5 * stiffness
    hessian[1, :-1] = (-1 - 4 * stiffness) * (normals[1:] * along[:-1]).real
    hessian[2, :-2] = stiffness * (normals[2:] * along[:-2]).real
    return hessian, (force * along).real


def _solve_in_box(hessian: Array, gradient: Array, low: Array, high: Array, gap: float) -> Array:
    """Minimise x H x / 2 + gradient x within the box, by a primal-dual interior-point method."""
    state, change = np.empty((4, len(low))), np.empty((4, len(low)))
    spare, forces = state[:2], state[2:]  # the slack on both sides, and the force from each
    spare[:] = (high - low) / 2
    forces[:] = gap / spare
    moves, pushes, x = change[:2], change[2:], low + spare[0]
    for _ in range(_ITERATIONS):
        springs, barrier = forces / spare, (0.05 * np.vdot(spare, forces) / spare.size) / spare
        spring, system = springs[0] + springs[1], hessian.copy("F")
        system[0] += spring
        target = dpbsv(system, spring * x - gradient + barrier[0] - barrier[1], lower=1)[1]
        np.multiply(_SIDES, target - x, out=moves)
        np.subtract(barrier - forces, springs * moves, out=pushes)
        shares = change / state
        state += change * (0.98 / max(-shares.item(shares.argmin()), 0.98))
        x = low + spare[0]
    return x
