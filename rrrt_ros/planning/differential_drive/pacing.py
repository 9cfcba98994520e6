"""Slowing a rough trajectory down to what its gaps allow, before it is optimised.

The optimiser knows that the margin grows with the speed at the same place, but not that errors
built up earlier last. From a guess that is far too fast it also strays across obstacles.
"""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.models.differential_drive.system import SPEED, TURN_RATE, VELOCITY
from rrrt_ros.planning.differential_drive import knots as chain
from rrrt_ros.planning.differential_drive.forecast import DriveForecast
from rrrt_ros.planning.differential_drive.knots import STATE
from rrrt_ros.planning.differential_drive.margins import Margins
from rrrt_ros.planning.differential_drive.optimiser import Optimiser

_SAMPLES = 4  # in each interval
_CRAWL = 0.06  # of the top speed: a turn on the spot counts as a curve at this speed
_AHEAD, _SLOPE = 1.0, 0.3  # of the settling time: at the gap's speed before it, and 1 / the ramp


def paced(
    knots: Array, optimiser: Optimiser, forecast: DriveForecast, margins: Margins
) -> tuple[Array, Array]:
    """Knots along the same path at no more than the speeds that fit, and those (N + 1,) speeds."""
    limits, settling = optimiser.limits, forecast.model.settling
    at_knots, count = chain.knot_times(knots), _SAMPLES * (len(knots) - 1)
    times = np.arange(count + 1) * (at_knots[-1] / count)
    states = chain.interpolated(times, at_knots, knots[:, STATE])
    speeds, lengths = np.abs(states[:, SPEED]), chain.running_sum(norm(states[1:] - states[:-1]))

    curvatures = np.abs(states[:, TURN_RATE]) / np.maximum(speeds, _CRAWL * limits.high[0])
    tops = margins.top_speeds(margins.room(states, margins.ample()), curvatures)
    tops[tops > (1 - 1e-5) * limits.high[0]] *= 2  # the datasheet is limit enough

    # The speed falls slowly until some way before a gap, and rises quickly after it.
    early = lengths - _AHEAD * settling * tops
    gaps = np.flatnonzero(tops < limits.high[0])
    before = (early[gaps, None] - lengths) * (_SLOPE / settling)
    ramps = np.maximum(np.maximum(before, 0.0), 2 * (lengths - lengths[gaps, None]))
    tops = (tops[gaps, None] + ramps).min(axis=0, initial=2 * limits.high[0])
    braking = speeds[0] ** 2 - limits.change[0] / limits.system.dt * lengths
    tops = np.maximum(tops, np.sqrt(np.maximum(braking, 0.0)))
    if (pace := np.minimum(tops / np.maximum(speeds, 1e-9), 1.0)).min() < 1:
        states[:, VELOCITY] *= pace[:, None]
        times = chain.running_sum(2 * times[1] / (pace[1:] + pace[:-1]))
        knots = chain.from_samples(times, states, optimiser.interval)
        at_knots = np.arange(len(knots)) * (times[-1] / (len(knots) - 1))
    return knots, np.interp(at_knots, times, tops)
