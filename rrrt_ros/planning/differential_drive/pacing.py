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
from rrrt_ros.planning.differential_drive.knots import DURATION, STATE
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
    at_knots = np.r_[0, np.cumsum(knots[:-1, DURATION])]
    times = np.linspace(0, at_knots[-1], _SAMPLES * (len(knots) - 1) + 1)
    states = np.stack([np.interp(times, at_knots, each) for each in knots[:, STATE].T], axis=1)
    speeds, lengths = np.abs(states[:, SPEED]), np.r_[0, np.cumsum(norm(np.diff(states, axis=0)))]

    curvatures = np.abs(states[:, TURN_RATE]) / np.maximum(speeds, _CRAWL * limits.high[0])
    tops = margins.top_speeds(margins.room(states), curvatures)
    tops[np.isclose(tops, limits.high[0])] *= 2  # the datasheet is limit enough

    ahead = lengths - lengths[:, None]  # of each gap, from each sample
    ramp = np.maximum(
        np.maximum(ahead - _AHEAD * settling * tops, 0) * _SLOPE / settling, -2 * ahead
    )
    braking = speeds[0] ** 2 - limits.change[0] / limits.system.dt * lengths
    tops = np.maximum((tops + ramp).min(axis=1), np.sqrt(np.maximum(braking, 0)))
    if (pace := np.minimum(tops / np.maximum(speeds, 1e-9), 1)).min() < 1:
        states[:, VELOCITY] *= pace[:, None]
        times = np.r_[0, np.cumsum(2 * np.diff(times) / (pace[1:] + pace[:-1]))]
        knots = chain.from_samples(times, states, optimiser.interval)
        at_knots = np.linspace(0, times[-1], len(knots))
    return knots, np.interp(at_knots, times, tops)
