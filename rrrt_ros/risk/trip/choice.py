"""Choosing the events for a nominal path: half-planes near each step, and a parent for each."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, norm, rotation
from rrrt_ros.risk.trip.chain import link
from rrrt_ros.risk.trip.errors import PoseErrors
from rrrt_ros.risk.trip.events import CollisionEvents, Counted
from rrrt_ros.risk.trip.half_planes import HalfPlanes, around_capsules, around_free_discs, joined
from rrrt_ros.risk.trip.sweep import Body, Sweep, enclosing_discs, sweep
from rrrt_ros.world.boundary import boundary_of
from rrrt_ros.world.world import World

_REACH = 6.0  # sigmas; an error beyond counts as a collision, which adds 5e-8 to a step
_SHARES = np.linspace(0, 1, 17)  # of a part, at which a user's own distance is looked up
_BERNSTEIN = np.c_[(1 - _SHARES) ** 2, 2 * _SHARES * (1 - _SHARES), _SHARES**2]
_EVERYWHERE = HalfPlanes(np.zeros(1, np.intp), np.eye(1, 2), np.full((1, 3), -1e100))


def choose_events(
    world: World, body: Body, poses: Array, errors: PoseErrors, counted: Counted | None = None
) -> CollisionEvents:
    """Events of which every collision along a path needs one, unless an error is very large.

    Args:
        world: What the body must not touch.
        body: The robot's body.
        poses: (T, 3, d) nominal control poses of T >= 1 steps, with a continuous yaw. Each step
            begins where the one before ends.
        errors: The errors to make the bound tight for. It is valid for any others too.
        counted: For a replan, what the old plan has paid for at the first pose.
    """
    centers, extents = enclosing_discs(poses[..., :2])
    clearance = _clearance(world, body, centers) - extents - body.outer
    limits = errors.offsets + _REACH * errors.sigmas
    far = clearance > limits[0]
    limits[0, far], limits[1, far] = clearance[far], np.inf
    swept = sweep(body, poses, errors, limits, np.flatnonzero(~far))
    planes = _half_planes(world, body, swept, limits[0, swept.step])
    if not far[0] and not _catch_a_start_inside(world, body, poses[0, 0], planes, clearance[0]):
        planes = joined([_EVERYWHERE, planes])
    events, handover = link(swept, planes, poses, counted)
    return CollisionEvents(events, limits, handover)


def _clearance(world: World, body: Body, points: Array) -> Array:
    """How far from (..., 2) points a corner may be, with the body's radius still clear."""
    clearances = [field(points) - body.radius / (field.lipschitz or 1.0) for field in world.fields]
    return np.array(clearances).min(axis=0)


def _half_planes(world: World, body: Body, swept: Sweep, limit: Array) -> HalfPlanes:
    """Half-planes that hold all that each part can touch, if it errs by no more than `limit`."""
    if not len(swept.step):
        return joined([])
    boundary, (centers, extents) = boundary_of(world), enclosing_discs(swept.positions)
    reach = body.outer + limit
    grown = _understated(world, body)
    nearby = boundary.within(centers, extents + reach + body.radius + grown)
    found = around_capsules(swept._replace(radius=swept.radius + grown), *nearby)
    if boundary.remainder is not None:
        between = norm(np.diff(swept.positions, axis=1)).max(axis=1) / (len(_SHARES) - 1)
        clearance = (
            _clearance(boundary.remainder, body, _BERNSTEIN @ swept.positions).min(axis=1) - between
        )
        near, pad = np.flatnonzero(clearance <= reach), swept.radius - body.radius
        found.append(around_free_discs(swept, near, (clearance - pad)[near]))
    return joined(found)


def _understated(world: World, body: Body) -> float:
    """The metres by which `World.distance` brings a map's wall nearer to a disc that touches it.

    A simulated disc collides by that distance, so the bound takes the disc to be that much larger.
    """
    if world.map is None or body.outer > 0:
        return 0.0
    return math.hypot(body.radius, world.map.resolution / 2) - body.radius


def _catch_a_start_inside(
    world: World, body: Body, pose: Array, planes: HalfPlanes, clearance: float
) -> bool:
    """Whether the half-planes also catch a body that starts wholly inside something forbidden.

    They do if a nominal corner is free and outside them: the line from there to the true corner
    then crosses the boundary, and so enters a half-plane that it does not leave again. All
    corners are free if the first step has any `clearance`.
    """
    corner = pose[:2] + rotation(pose[2:].sum()) @ body.corners[0]
    first = planes.part == 0
    outside = planes.normal[first] @ corner < planes.offset[first, 0] + body.radius
    return bool(outside.all() and (clearance > 0 or world.distance(corner) > 0))
