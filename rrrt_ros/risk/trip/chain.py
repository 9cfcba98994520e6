"""From half-planes to events, each linked to a parent that tends to happen along with it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.risk.trip.events import Counted, Events, Handover
from rrrt_ros.risk.trip.half_planes import HalfPlanes
from rrrt_ros.risk.trip.sweep import Sweep

_NEVER = 1e100  # the threshold of the parent of an event that has none
_OVERSHOOT = 0.4  # sigmas by which a rare event typically passes its threshold


class _Crossings(NamedTuple):
    """For Q half-planes and K corners, the events weights · (error of one pose) >= thresholds."""

    weights: Array
    """(Q, K, d)."""
    thresholds: Array
    """(Q, K), in m."""


def link(
    swept: Sweep, planes: HalfPlanes, poses: Array, counted: Counted | None
) -> tuple[Events, Handover]:
    """An event for each half-plane, control pose and corner, but for those that are out of reach.

    Its parent is the same corner at the control pose before. A part's first control pose is the
    last of the part before, so there the parent is in the most similar half-plane of that part.

    Args:
        swept: The parts of the steps that are near anything.
        planes: Their half-planes, in the order of the parts.
        poses: (T, 3, d) nominal control poses of all steps.
        counted: The events that may be parents at the first pose.
    """
    part, size = planes.part, poses.shape[2]
    weights, thresholds = _crossings(swept, planes, size)
    carried = _carried(counted, poses[0, 0], weights.shape[1])
    count = len(carried.weights)
    # The events at the end of each part: first those carried, and last one that never happens.
    ends = _Crossings(
        np.concatenate([carried.weights, weights, np.zeros((1, *weights.shape[1:]))]),
        np.concatenate(
            [carried.thresholds, thresholds[:, 2], np.full((1, weights.shape[1]), _NEVER)]
        ),
    )
    options = _rows_before(swept.step, part, count)
    starts = _Crossings(weights, thresholds[:, 0])
    before = _most_similar(starts, ends, options, swept.covariance[part])

    plane, control, corner = np.nonzero(thresholds <= swept.reach[part, None, None])
    parent = np.where(control == 0, before[plane], count + plane)
    on_pose = np.stack([weights[plane, corner], ends.weights[parent, corner]], axis=1)
    controls = np.stack([control, control - 1], axis=1)  # the event's, and its parent's
    blend = swept.blend[part[plane, None], np.maximum(controls, 0)]
    on_step = (blend[..., None] * on_pose[:, :, None]).reshape(len(plane), 2, 3 * size)
    chained = np.concatenate([ends.thresholds[before, None], thresholds], axis=1)
    pairs = chained[plane[:, None], controls + 1, corner[:, None]]

    closing = np.flatnonzero(swept.blend[part, 2, 2] == 1)  # the part is the last of its step
    rows = np.concatenate([np.arange(count), count + closing])
    index = np.concatenate([np.zeros(count, np.intp), swept.step[part[closing]] + 1])
    between = np.concatenate([poses[:1, 0], poses[:, 2]])
    handover = Handover(between, index, ends.weights[rows], ends.thresholds[rows])
    return Events(swept.step[part[plane]], on_step, pairs), handover


def _crossings(swept: Sweep, planes: HalfPlanes, size: int) -> tuple[Array, Array]:
    """The weights (Q, K, d) on a pose's error, and the thresholds (Q, 3, K) at each control pose.

    The nominal turn counts at its worst all through a part. Otherwise the corners of a body that
    rounds an obstacle would near each new half-plane afresh, and be charged for it every time.
    """
    part, normal, offset = planes
    column = normal[:, :, None]
    lever = swept.levers[part] @ column
    weights = np.concatenate([normal[:, None].repeat(lever.shape[1], axis=1), lever], axis=2)
    body = swept.arms[part] @ column + (lever * swept.turns[part, None]).max(axis=2, keepdims=True)
    thresholds = offset[..., None] - swept.positions[part] @ column - body.swapaxes(1, 2)
    return weights[..., :size], thresholds


def _carried(counted: Counted | None, pose: Array, corners: int) -> _Crossings:
    """The counted events, restated for errors from the new plan's first `pose`."""
    if counted is None:
        return _Crossings(np.zeros((0, corners, len(pose))), np.zeros((0, corners)))
    shift = pose - counted.pose
    shift[2:] = [math.remainder(turn, math.tau) for turn in shift[2:]]
    return _Crossings(counted.weights, counted.thresholds - counted.weights @ shift)


def _rows_before(steps: Indices, part: Indices, carried: int) -> Indices:
    """For each half-plane, the rows of those in the part just before, (Q, O), padded with -1."""
    skipped = steps - np.concatenate([[-1], steps[:-1]]) > 1
    numbers = (1 + skipped).cumsum()[part]  # consecutive only for parts that share a pose
    rows = np.concatenate([np.zeros(carried, np.intp), numbers])
    begin, end = rows.searchsorted(numbers - 1), rows.searchsorted(numbers)
    options = begin[:, None] + np.arange((end - begin).max(initial=1))
    return np.where(options < end[:, None], options, -1)


def _most_similar(
    events: _Crossings, others: _Crossings, options: Indices, covariance: Array
) -> Indices:
    """For each of `events`, the option that is likeliest to happen when it typically does."""
    if options.shape[1] == 1:
        return options[:, 0]
    rows, corner = np.arange(len(options)), events.thresholds.argmin(axis=1)
    normal, normals = events.weights[:, 0, :2], others.weights[options, 0, :2]
    pulled = covariance @ normal[:, :, None]
    variance, shared = (normal[:, None] @ pulled)[..., 0], (normals @ pulled)[..., 0]
    unexplained = np.einsum("qoi,qoi->qo", normals @ covariance, normals) - shared**2 / variance
    typical = np.maximum(events.thresholds[rows, corner, None], 0) + _OVERSHOOT * np.sqrt(variance)
    shortfall = others.thresholds[options, corner[:, None]] - shared / variance * typical
    return options[rows, (shortfall / np.sqrt(np.abs(unexplained) + 1e-6 * variance)).argmin(1)]
