"""Choosing the events for a nominal path: half-planes near each step, and a parent for each."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, Indices, rotation
from rrrt_ros.risk.trip.errors import PoseErrors
from rrrt_ros.risk.trip.events import CollisionEvents, Counted, Handover
from rrrt_ros.risk.trip.half_planes import HalfPlanes, around_capsules, around_discs
from rrrt_ros.risk.trip.sweep import Body, Sweep, enclosing_discs, sweep
from rrrt_ros.world.boundary import boundary_of
from rrrt_ros.world.world import World

_REACH = 6.0  # sigmas; an error beyond counts as a collision, which adds 5e-8 to a step
_NEVER = 1e100  # the threshold of the parent of an event that has none


def choose_events(
    world: World, body: Body, poses: Array, errors: PoseErrors, counted: Counted | None = None
) -> CollisionEvents:
    """Events of which every collision along a path needs one.

    Args:
        world: What the body must not touch.
        body: The robot's body.
        poses: (T, 3, d) nominal control poses of T >= 1 steps, with a continuous yaw. Each step
            begins where the one before ends.
        errors: The errors to make the bound tight for. It is valid for any others too.
        counted: For a replan, what the old plan has paid for at the first pose.
    """
    centers, extents = enclosing_discs(poses[..., :2])
    room = _room(world, body, centers) - extents - body.outer
    limits = errors.offsets + _REACH * errors.sigmas
    far = room > limits[0]
    limits[0, far], limits[1, far] = room[far], np.inf
    swept = sweep(body, poses, np.flatnonzero(~far), errors.sigmas[0], limits[1])
    reach = (limits[0] + body.outer * np.where(far, 0, limits[1]))[swept.step]
    covariance = errors.blocks[:, swept.step, :, :2, :2].mean(axis=(0, 2))
    blur = (body.outer * errors.sigmas[1]) ** 2 / 2 + (1e-3 * errors.sigmas[0]) ** 2
    covariance += blur[swept.step, None, None] * np.eye(2)
    planes = _half_planes(world, body, swept, covariance, limits[0, swept.step], reach)
    if not far[0] and not _starts_outside(world, body, poses[0, 0], planes):
        everywhere = HalfPlanes(np.zeros(1, np.intp), np.eye(1, 2), np.array([-_NEVER]))
        planes = _joined([everywhere, planes])
    return _linked(swept, planes, poses, covariance, reach, limits, counted)


def _room(world: World, body: Body, points: Array) -> Array:
    """How far from (N, 2) points a corner may be, with the body's radius still clear."""
    rooms = [field(points) - body.radius / (field.lipschitz or 1.0) for field in world.fields]
    room: Array = np.array(rooms).min(axis=0)
    return room


def _half_planes(
    world: World, body: Body, swept: Sweep, covariance: Array, limit: Array, reach: Array
) -> HalfPlanes:
    """Half-planes that hold all that each part can touch, if it errs by no more than `limit`."""
    found = [HalfPlanes(np.zeros(0, np.intp), np.zeros((0, 2)), np.zeros(0))]
    if len(swept.step):
        boundary, (centers, extents) = boundary_of(world), enclosing_discs(swept.positions)
        radii = extents + body.outer + limit
        nearby = boundary.within(centers, radii + body.radius)
        found += around_capsules(swept, covariance, reach, *nearby)
        if boundary.remainder is not None:
            room = _room(boundary.remainder, body, centers)
            near = np.flatnonzero(room <= radii)
            room -= swept.radius - body.radius
            found.append(around_discs(near, centers[near], room[near]))
    return _joined(found)


def _joined(groups: list[HalfPlanes]) -> HalfPlanes:
    """All the half-planes, in the order of their parts."""
    part, normal, offset = (np.concatenate(column) for column in zip(*groups, strict=True))
    order = np.argsort(part, kind="stable")
    return HalfPlanes(part[order], normal[order], offset[order])


def _starts_outside(world: World, body: Body, pose: Array, planes: HalfPlanes) -> bool:
    """Whether the half-planes also catch a body that starts wholly inside something forbidden.

    They do if a nominal corner is free and outside them: the line from there to the true corner
    then crosses the boundary, and so enters a half-plane that it does not leave again.
    """
    corner = pose[:2] + rotation(pose[2:].sum()) @ body.corners[0]
    first = planes.part == 0
    outside = planes.normal[first] @ corner < planes.offset[first] + body.radius
    return bool(outside.all() and world.distance(corner) > 0)


def _linked(
    swept: Sweep,
    planes: HalfPlanes,
    poses: Array,
    covariance: Array,
    reach: Array,
    limits: Array,
    counted: Counted | None,
) -> CollisionEvents:
    """An event for each half-plane, control pose and corner.

    Its parent is the same corner at the control pose before. A part's first control pose is the
    last of the part before, so there the parent is in the most similar half-plane of that part.
    """
    part, normal, offset = planes
    size, corners = poses.shape[2], swept.points.shape[2]
    thresholds = offset[:, None, None] - np.einsum("qjki,qi->qjk", swept.points[part], normal)
    weights = np.empty((len(part), corners, size))
    weights[..., :2] = normal[:, None]
    weights[..., 2:] = swept.levers[part] @ normal[:, :, None]
    carried, carried_thresholds = _carried(counted, poses[0, 0], corners)
    nothing = np.zeros((1, corners, size)), np.full((1, corners), _NEVER)
    end_weights = np.concatenate([carried, weights, nothing[0]])
    end_thresholds = np.concatenate([carried_thresholds, thresholds[:, 2], nothing[1]])
    # Parts are numbered with a gap wherever steps were skipped, and what is carried ends at 0.
    steps = np.concatenate([[-1], swept.step])
    number = np.minimum(np.diff(steps), 2).clip(1).cumsum()[part]
    ends = np.concatenate([np.zeros(len(carried), np.intp), number])
    before = _most_similar(
        normal, thresholds[:, 0], covariance[part], number - 1, ends, end_weights, end_thresholds
    )
    plane, control, corner = np.nonzero(thresholds <= reach[part, None, None])
    source = np.where(control == 0, before[plane], plane + len(carried))
    previous = np.concatenate([end_thresholds[before, None], thresholds[:, :2]], axis=1)
    pose_weights = np.stack([weights[plane, corner], end_weights[source, corner]], axis=1)
    blend = swept.blend[part[plane, None], np.maximum(control[:, None] - [0, 1], 0)]
    last = np.concatenate([np.ones(len(carried), bool), swept.blend[part, 2, 2] == 1])
    index = np.concatenate([np.zeros(len(carried), np.intp), swept.step[part] + 1])
    between = np.concatenate([poses[:1, 0], poses[:, 2]])
    return CollisionEvents(
        swept.step[part[plane]],
        (blend[..., None] * pose_weights[:, :, None]).reshape(len(plane), 2, 3 * size),
        np.stack([thresholds, previous], axis=-1)[plane, control, corner],
        limits,
        Handover(between, index[last], end_weights[:-1][last], end_thresholds[:-1][last]),
    )


def _carried(counted: Counted | None, pose: Array, corners: int) -> tuple[Array, Array]:
    """The weights and thresholds of the counted events, for errors from the new `pose`."""
    if counted is None:
        return np.zeros((0, corners, len(pose))), np.zeros((0, corners))
    shift = pose - counted.pose
    shift[2:] = [math.remainder(turn, math.tau) for turn in shift[2:]]
    return counted.weights, counted.thresholds - counted.weights @ shift


def _most_similar(
    normal: Array,
    thresholds: Array,
    covariance: Array,
    wanted: Indices,
    numbers: Indices,
    end_weights: Array,
    end_thresholds: Array,
) -> Indices:
    """For each half-plane, the row with the `wanted` number that it most surely implies, or -1."""
    begin, end = np.searchsorted(numbers, wanted), np.searchsorted(numbers, wanted, "right")
    options = begin[:, None] + np.arange((end - begin).max(initial=1))
    options[options >= end[:, None]] = -1
    rows, corner = np.arange(len(normal)), thresholds.argmin(axis=1)
    others = end_weights[options, 0, :2]
    pulled = np.einsum("qij,qj->qi", covariance, normal)
    variance = np.einsum("qi,qi->q", pulled, normal)[:, None]
    shared = np.einsum("qoi,qi->qo", others, pulled)
    spread = np.einsum("qoi,qoi->qo", others @ covariance, others) - shared**2 / variance
    typical = np.maximum(thresholds[rows, corner, None], 0) + 0.4 * np.sqrt(variance)
    shortfall = end_thresholds[options, corner[:, None]] - shared / variance * typical
    best: Indices = options[rows, (shortfall / np.sqrt(np.abs(spread) + 1e-6 * variance)).argmin(1)]
    return best
