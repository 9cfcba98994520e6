"""Pulls a rough route taut and smooth, like an elastic band, within the free space beside it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpbsv

from rrrt_ros.arrays import Array, norm, unit

_ITERATIONS = 6
_SIDEWAYS = np.sinh(np.linspace(-3, 3, 17)) / np.sinh(3)  # fine near the route, coarse far out


def arc_lengths(route: Array) -> Array:
    """The distance along an (N, 2) route at each of its points."""
    lengths = np.zeros(len(route))
    np.cumsum(norm(route[1:] - route[:-1]), out=lengths[1:])
    return lengths


def interpolate(at: Array, lengths: Array, values: Array) -> Array:
    """(N, 2) `values`, given at `lengths` along a route, at other lengths."""
    planar = np.ascontiguousarray(values).view(complex)[:, 0]  # both columns in one pass
    return np.interp(at, lengths, planar).view(float).reshape(-1, 2)


def resample(route: Array, spacing: float) -> Array:
    """At least five points along a route, evenly and at most `spacing` apart."""
    lengths = arc_lengths(route)
    count = max(int(lengths[-1] / spacing) + 2, 5)
    return interpolate(np.arange(count) * (lengths[-1] / (count - 1)), lengths, route)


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
    normals = normals_of(route)
    offsets = _SIDEWAYS * freedom
    low, high, widest = _free_offsets(
        slack(route[:, None] + offsets[:, None] * normals[:, None]), offsets, buffer
    )
    spacing = max(float(norm(route[1] - route[0])), 1e-9)
    hessian, gradient = _energy(route, normals, min(turn / spacing, 30.0) ** 2)
    shifts = _solve_in_box(hessian, gradient, low[1:-1], high[1:-1], 0.03 * spacing * freedom)
    moved = route.copy()
    moved[1:-1] += shifts[:, None] * normals[1:-1]
    return moved, widest


def _free_offsets(slack: Array, offsets: Array, buffer: float) -> tuple[Array, Array, Array]:
    """The interval of offsets around each point's best nearby one, and the slack there."""
    rows, columns = np.arange(len(slack)), np.arange(len(offsets))
    anchor = (np.minimum(slack, 1.5 * buffer) - 0.4 * np.abs(offsets)).argmax(axis=1)
    widest = slack[rows, anchor]
    level = np.minimum(buffer, widest - 0.15 * np.abs(widest))
    tight = slack < level[:, None]
    left = np.where(tight & (columns < anchor[:, None]), columns, -1).max(axis=1)
    right = np.where(tight & (columns > anchor[:, None]), columns, len(offsets)).min(axis=1)
    inner = np.array([left + 1, right - 1])
    outer = np.minimum(np.maximum([left, right], 0), len(offsets) - 1)
    within = slack[rows, inner]
    share = np.minimum((within - level) / np.maximum(within - slack[rows, outer], 1e-12), 1)
    low, high = offsets[inner] + share * (offsets[outer] - offsets[inner])
    play = 1e-4 * offsets[-1]
    return low - play, high + play, widest


def _energy(route: Array, normals: Array, stiffness: float) -> tuple[Array, Array]:
    """Σ ‖Δp‖² + stiffness Σ ‖Δ²p‖², as a banded quadratic in the inner points' offsets."""
    bends = np.zeros_like(route)
    bends[1:-1] = route[2:] - 2 * route[1:-1] + route[:-2]
    force = stiffness * (bends[2:] - 2 * bends[1:-1] + bends[:-2]) - bends[1:-1]
    normals = normals[1:-1]
    hessian = np.zeros((3, len(normals)))
    hessian[0] = 2 + 6 * stiffness
    hessian[0, [0, -1]] -= stiffness
    hessian[1, :-1] = (-1 - 4 * stiffness) * np.einsum("ij,ij->i", normals[1:], normals[:-1])
    hessian[2, :-2] = stiffness * np.einsum("ij,ij->i", normals[2:], normals[:-2])
    return hessian, np.einsum("ij,ij->i", force, normals)


def _solve_in_box(hessian: Array, gradient: Array, low: Array, high: Array, gap: float) -> Array:
    """Minimise x H x / 2 + gradient x within the box, by a primal-dual interior-point method."""
    state = np.empty((4, len(low)))  # the slack on both sides, then the force from each
    spare, forces, change = state[:2], state[2:], np.empty_like(state)
    spare[:] = (high - low) / 2
    forces[:] = gap / spare
    for _ in range(_ITERATIONS):
        springs = forces / spare
        barrier = (0.1 * np.vdot(spare, forces) / spare.size) / spare
        spring, system = springs[0] + springs[1], hessian.copy()
        system[0] += spring
        x = low + spare[0]
        target = dpbsv(system, spring * x - gradient + barrier[0] - barrier[1], lower=1)[1]
        np.negative(np.subtract(target, x, out=change[0]), out=change[1])
        np.subtract(barrier - forces, springs * change[:2], out=change[2:])
        state += change * (0.98 / max(-np.minimum.reduce(change / state, axis=None), 0.98))
    return low + spare[0]
