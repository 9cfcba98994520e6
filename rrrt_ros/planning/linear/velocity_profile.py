"""Waypoints along a route, timed so that exact moves can join them at speed."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, norm, unit
from rrrt_ros.planning.guide import elastic_band
from rrrt_ros.planning.planar_motion import LONGEST_PLAN, PlanarMotion

_OF_TOP_SPEED, _OF_ACCELERATION = 0.985, 0.8  # the rest is slack for the steering


def drive(
    motion: PlanarMotion, route: Array, velocity: Array, stop: bool, pace: float, every: int
) -> Array:
    """The state `every` few steps along an (N, 2) route, entered with `velocity`.

    The robot goes as fast as speed limit, curves and brakes allow, times `pace`.
    """
    lengths, headings = elastic_band.arc_lengths(route), elastic_band.tangents(route)
    if lengths[-1] < 1e-9:
        return motion.states(route[-1:])
    acceleration = _OF_ACCELERATION * motion.acceleration * pace
    squared = (_OF_TOP_SPEED * pace * motion.top_speed(headings)) ** 2
    turning = norm(headings[2:] - headings[:-2]) / np.maximum(lengths[2:] - lengths[:-2], 1e-12)
    squared[1:-1] = np.minimum(squared[1:-1], acceleration / np.maximum(turning, 1e-12))
    squared[0] = min(squared[0], max(float(velocity @ headings[0]), 0) ** 2)
    if stop:
        squared[-1] = 0
    gain = 2 * acceleration * lengths  # v² can change by this much along the route
    forward = np.minimum.accumulate(squared - gain) + gain
    speeds = np.sqrt(np.maximum(np.minimum.accumulate((forward + gain)[::-1])[::-1] - gain, 0))

    times = np.zeros(len(route))
    mean_speeds = np.maximum((speeds[1:] + speeds[:-1]) / 2, 1e-3 * motion.speed)
    np.add.accumulate((lengths[1:] - lengths[:-1]) / mean_speeds, out=times[1:])
    steps = math.ceil(times[-1] / motion.system.dt)
    if steps > LONGEST_PLAN:
        return motion.states(route[:0])
    at = np.arange(steps, 0, -every)[::-1] * (times[-1] / steps)
    piece = times[1:-1].searchsorted(at, "right")
    speed = np.interp(at, times, speeds)
    along = lengths[piece] + (speeds[piece] + speed) / 2 * (at - times[piece])
    along[-1], speed[-1] = lengths[-1], 0 if stop else speeds[-1]
    speed *= times[-1] / (steps * motion.system.dt)
    directions = unit(elastic_band.interpolate(along, lengths, headings))
    return motion.states(
        elastic_band.interpolate(along, lengths, route), speed[:, None] * directions
    )
