"""How many steps a move between two states of a differential drive is likely to take."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, as_points
from rrrt_ros.models.differential_drive.poses import YAW, wrap
from rrrt_ros.models.differential_drive.system import SPEED, TURN_RATE
from rrrt_ros.planning.differential_drive.limits import Limits


def steady_steps(dt: float, sources: Array, targets: Array, horizon: int) -> Indices:
    """The steps in which constant accelerations seem to join (E, 5) states; 0 if there are none.

    The guide's knots are joined like this, and keep the speeds that it chose for them.
    """
    seconds = dt * np.arange(1, horizon + 1)
    turn = (targets - sources)[:, YAW, None] - (sources + targets)[:, TURN_RATE, None] / 2 * seconds
    pair, step = np.nonzero(np.abs(wrap(turn)) < 1e-8)
    first, last, seconds = sources[pair], targets[pair], seconds[step]
    midway = first[:, YAW] + seconds * (3 * first[:, TURN_RATE] + last[:, TURN_RATE]) / 8
    travel = 2 * (first + last)[:, SPEED] * np.exp(1j * midway)  # by Simpson's rule
    travel += sum(end[:, SPEED] * np.exp(1j * end[:, YAW]) for end in (first, last))
    chord = as_points(last) - as_points(first)
    way = (np.abs(first[:, SPEED]) + np.abs(last[:, SPEED])) * seconds / 2
    misses = np.full(turn.shape, np.inf)
    misses[pair, step] = np.abs(travel * seconds / 6 - chord) / (way + 1e-6)
    return np.where(misses.min(axis=1) < 0.05, misses.argmin(axis=1) + 1, 0)


def least_steps(limits: Limits, sources: Array, targets: Array) -> Array:
    """About the fewest steps, (E,) and not rounded, in which (E, 5) states can be joined."""
    turn = wrap(targets[:, YAW] - sources[:, YAW])
    chord = (as_points(targets) - as_points(sources)) * np.exp(-1j * (sources[:, YAW] + turn / 2))
    direction = np.where(chord.real < 0, -1, 1)
    top = np.where(chord.real < 0, max(-limits.low[0], 1e-9), limits.high[0])
    speeds = direction * sources[:, SPEED], direction * targets[:, SPEED]
    rates = np.sign(turn) * sources[:, TURN_RATE], np.sign(turn) * targets[:, TURN_RATE]
    linear, angular = limits.change / limits.system.dt
    driving = _least_time(np.abs(chord) / np.sinc(turn / (2 * np.pi)), *speeds, top, linear)
    turning = _least_time(np.abs(turn), *rates, limits.high[1], angular)
    # To get to one side, the heading swings out and back, on average as far as the chord's.
    aside = np.abs(np.angle(direction * chord)) * (np.abs(chord) > 1e-9)
    unaided = np.sqrt(16 * aside / angular) * (1 - np.abs(sources[:, TURN_RATE]) / limits.high[1])
    swerving = np.maximum(unaided, 3 * aside / limits.high[1])
    return np.maximum(np.maximum(driving, turning), swerving) / limits.system.dt


def _least_time(way: Array, first: Array, last: Array, top: Array | float, rate: float) -> Array:
    """The seconds to cover `way` from one speed to another, at up to `top` and `rate`."""
    ends = (first * first + last * last) / 2
    peak = np.maximum(np.minimum(np.sqrt(rate * way + ends), top), 1e-9)
    seconds = (2 * peak - first - last) / rate + (way - (peak * peak - ends) / rate) / peak
    return np.maximum(seconds, np.abs(last - first) / rate)
