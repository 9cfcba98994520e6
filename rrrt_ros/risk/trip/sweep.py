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
from rrrt_ros.risk.trip.errors import PoseErrors

_SLACK = 0.15  # sigmas by which a hull may exceed what is swept, before its step is split
_MOST_PARTS = 6
_QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])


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
    """S parts of steps, in order. During each, the body is within `radius` of the `hull`.

    Attributes:
        step: (S,) step that each part belongs to.
        blend: (S, 3, 3) matrix from the step's control poses to the part's.
        positions: (S, 3, 2) nominal control positions.
        turns: (S, 3) nominal control yaws, less the part's reference yaw.
        arms: (S, K, 2) corners at the reference yaw, from the robot's origin.
        levers: (S, K, 2) motion of each corner for one radian.
        radius: (S,), in m.
        reach: (S,) most that errors within the limits move a corner, in m.
        covariance: (S, 2, 2) typical covariance of a corner, positive definite. It guides choices,
            and no proof rests on it.
    """

    step: Indices
    blend: Array
    positions: Array
    turns: Array
    arms: Array
    levers: Array
    radius: Array
    reach: Array
    covariance: Array

    def hull(self) -> Array:
        """(S, 3 K, 2) nominal corners at the control poses."""
        body = self.arms[:, None] + self.turns[:, :, None, None] * self.levers[:, None]
        return (self.positions[:, :, None] + body).reshape(len(self.step), -1, 2)


def sweep(body: Body, poses: Array, errors: PoseErrors, limits: Array, steps: Indices) -> Sweep:
    """The sweep of some steps. Those that bend or turn much are split, for a closer hull.

    Args:
        body: The robot's body.
        poses: (T, 3, d) nominal control poses.
        errors: Their errors.
        limits: (2, T) errors in position and yaw up to which the result must hold, in m and rad.
        steps: The steps to sweep, in order.
    """
    counts = _counts(body, poses[steps], errors.sigmas[0, steps])
    step = steps.repeat(counts)
    blend = _BLENDS[counts.repeat(counts) - 1, np.arange(len(step)) - step.searchsorted(step)]
    parts = blend @ poses[step]
    yaws = _yaws(parts)
    reference = (yaws[:, :1] + yaws[:, 2:]) / 2
    turns = yaws - reference
    arms = np.cos(reference)[..., None] * body.corners
    arms += np.sin(reference)[..., None] * (body.corners @ _QUARTER_TURN.T)
    (shift, turn), (sigma, yaw_sigma) = limits[:, step], errors.sigmas[:, step]
    blur = (body.outer * yaw_sigma) ** 2 / 2 + 1e-6 * sigma**2
    return Sweep(
        step,
        blend,
        parts[..., :2],
        turns,
        arms,
        levers=arms @ _QUARTER_TURN.T,
        radius=body.radius + body.pad(np.abs(turns).max(axis=1) + turn),
        reach=shift + body.outer * turn,
        covariance=errors.blocks[:, step, 2, :2, :2].mean(axis=0) + blur[:, None, None] * np.eye(2),
    )


def enclosing_discs(positions: Array) -> tuple[Array, Array]:
    """Centres (S, 2) and radii (S,) of discs that hold curves with (S, 3, 2) control points."""
    centers = (positions[:, 0] + positions[:, 2]) / 2
    return centers, norm(positions - centers[:, None]).max(axis=1)


def _counts(body: Body, poses: Array, sigma: Array) -> Indices:
    """The number n of parts for each step, which divides its bulge by n² and its swing by n."""
    bulge = norm(poses[:, 0, :2] - 2 * poses[:, 1, :2] + poses[:, 2, :2]) / 4
    swing = body.outer * np.abs(np.diff(_yaws(poses))).sum(axis=1) / 2
    wanted = np.maximum(np.sqrt(bulge / (_SLACK * sigma)), swing / (_SLACK * sigma))
    return np.minimum(wanted, _MOST_PARTS - 1).astype(np.intp) + 1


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
