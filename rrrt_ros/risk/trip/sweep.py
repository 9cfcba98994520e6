"""What a body sweeps during a step: the hull of points that are linear in the control poses.

A Bézier curve stays in the hull of its control points. A corner b of the body, turned by δ from a
reference yaw, is taken to be at (I + δ J) b, where J is the quarter turn. That is the body turned
by atan δ and enlarged by sqrt(1 + δ²), so it holds the true body once it is grown by `Body.pad`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from rrrt_ros.arrays import Array, Indices, norm

_SLACK = 0.1  # sigmas by which a hull may exceed what is swept, before its step is split
_MOST_PARTS = 6


class Body:
    """The convex hull of `corners`, (K, 2) in the robot's frame, grown by `radius`, in metres.

    A disc is one corner at the origin.

    Attributes:
        outer: The distance from the origin to the furthest corner.
        inner: The distance from the origin to the nearest side; negative if it is outside.
    """

    def __init__(self, corners: Array, radius: float) -> None:
        self.corners, self.radius = np.asarray(corners, float), radius
        self.outer = float(norm(self.corners).max())
        self.inner = -self.outer
        if np.linalg.matrix_rank(self.corners - self.corners[0]) == 2:
            hull = ConvexHull(self.corners)
            self.corners = self.corners[hull.vertices]
            nearest = -float(hull.equations[:, 2].max())
            self.inner = nearest if nearest >= 0 else self.inner

    def pad(self, turn: Array) -> Array:
        """The metres by which the body can stick out of its linearisation, up to `turn` radians.

        The turn that is missing moves a corner by at most outer (δ - atan δ), and the enlargement
        moves every side out by at least inner (sqrt(1 + δ²) - 1). The difference falls and then
        rises with δ, so it is largest at 0 or at `turn`. For most robots it is 0 up to a radian.
        """
        excess = self.outer * (turn - np.arctan(turn)) - self.inner * (np.hypot(1, turn) - 1)
        return np.maximum(excess, 0)


class Sweep(NamedTuple):
    """S parts of steps, in order. During each, the body is within `radius` of the points' hull."""

    step: Indices
    """(S,) step that each part belongs to."""
    blend: Array
    """(S, 3, 3) matrix from the step's control poses to the part's."""
    positions: Array
    """(S, 3, 2) nominal control positions."""
    points: Array
    """(S, 3, K, 2) nominal corners at the control poses."""
    levers: Array
    """(S, K, 2) motion of each corner for one radian of error in yaw."""
    radius: Array
    """(S,), in m."""


def sweep(body: Body, poses: Array, steps: Indices, sigma: Array, yaw_limit: Array) -> Sweep:
    """The sweep of some steps. Those that bend or turn much are split, for a closer hull.

    Args:
        body: The robot's body.
        poses: (T, 3, d) nominal control poses.
        steps: The steps to sweep, in order.
        sigma: (T,) standard deviation of the position, in m.
        yaw_limit: (T,) error in yaw up to which the result must hold, in rad.
    """
    chosen, allowed = poses[steps], _SLACK * sigma[steps]
    bulge = norm(chosen[:, 0, :2] - 2 * chosen[:, 1, :2] + chosen[:, 2, :2]) / 4
    swing = body.outer * np.abs(np.diff(_yaws(chosen))).sum(axis=1) / 2
    wanted = np.maximum(np.sqrt(bulge / allowed), swing / allowed)
    counts = np.clip(np.ceil(wanted), 1, _MOST_PARTS).astype(np.intp)
    step = steps.repeat(counts)
    blend = _BLENDS[counts.repeat(counts) - 1, np.arange(len(step)) - np.searchsorted(step, step)]
    parts = blend @ poses[step]
    yaws = _yaws(parts)
    reference = (yaws[:, :1] + yaws[:, 2:]) / 2
    turned = np.exp(1j * reference) * (body.corners @ [1, 1j])
    arms, levers = (z.view(float).reshape(*z.shape, 2) for z in (turned, 1j * turned))
    turns = yaws - reference
    points = parts[:, :, None, :2] + arms[:, None] + turns[:, :, None, None] * levers[:, None]
    pad = body.pad(np.abs(turns).max(axis=1) + yaw_limit[step])
    return Sweep(step, blend, parts[..., :2], points, levers, body.radius + pad)


def enclosing_discs(positions: Array) -> tuple[Array, Array]:
    """Centres (S, 2) and radii (S,) of discs that hold curves with (S, 3, 2) control points."""
    centers = (positions[:, 0] + positions[:, 2]) / 2
    return centers, norm(positions - centers[:, None]).max(axis=1)


def _yaws(poses: Array) -> Array:
    return poses[..., 2] if poses.shape[-1] == 3 else np.zeros(poses.shape[:-1])


def _blend(begin: float, end: float) -> list[list[float]]:
    """De Casteljau's weights for the control points of the curve between two parameters."""
    pairs = (begin, begin), (begin, end), (end, end)
    return [[(1 - s) * (1 - t), s + t - 2 * s * t, s * t] for s, t in pairs]


_BLENDS = np.array(
    [
        [_blend(part / count, (part + 1) / count) for part in range(_MOST_PARTS)]
        for count in range(1, _MOST_PARTS + 1)
    ]
)
