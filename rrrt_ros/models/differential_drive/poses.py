"""Poses in the plane, as (..., 3) arrays of x, y and yaw, in m and rad."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array

X, Y, YAW = range(3)


def wrap(angles: Array) -> Array:
    """Angles in rad, brought into [-π, π)."""
    return (angles + math.pi) % math.tau - math.pi


def compose(pose: Array, change: Array) -> Array:
    """Where a robot at `pose` is after a `change` in its own frame."""
    return pose + _turned(change, pose[..., YAW])


def between(pose: Array, later: Array) -> Array:
    """The change that `compose` takes from `pose` to `later`. The yaw is not wrapped."""
    return _turned(later - pose, -pose[..., YAW])


def _turned(change: Array, yaw: Array) -> Array:
    shift = (change[..., X] + 1j * change[..., Y]) * np.exp(1j * yaw)
    turned = np.empty((*shift.shape, 3))
    turned[..., X], turned[..., Y], turned[..., YAW] = shift.real, shift.imag, change[..., YAW]
    return turned
