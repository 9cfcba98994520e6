"""The ways in which a double integrator can stop, other than in a straight line.

Each is a law that gives the input for a state. The limits bind each axis by itself, so a straight
stop leaves one of them partly unused.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.models.tracker import Stop, Trajectory

_RATES = np.linspace(0, 1, 33)  # of the plan's clock, as shares of the present one
_SWERVE_SHARES = 0.5, 1.0  # of the hardest stop's duration, for which a swerve lasts
_SLOW = 1e-9  # m/s


def stop_along(system: LinearSystem, plan: Trajectory, clock: float, state: Array) -> Stop:
    """The hardest stop that keeps to the plan's path, from the (n,) `state` at its `clock`.

    The plan's clock runs ever slower: in each step, at the lowest rate that the limits allow. To
    keep a rate r needs r² of the plan's own acceleration, so there always is such a rate.
    """
    axes, steps = list(system.velocity or ()), np.arange(len(plan.states))

    def planned(clocks: Array | float) -> Array:
        return np.stack([np.interp(clocks, steps, plan.states[:, axis]) for axis in axes], -1)

    rate = min(float(norm(state[axes]) / (norm(planned(clock)) + _SLOW)), 1.5)

    def law(_step: int, state: Array) -> Array:
        nonlocal clock, rate
        rates = rate * _RATES
        clocks = clock + (rate + rates) / 2
        inputs = _reaching(system, state, rates[:, None] * planned(clocks))
        slowest = norm(inputs - system.clip(inputs)).round(9).argmin()
        clock, rate = clocks[slowest], rates[slowest]
        return system.clip(inputs[slowest] if clock < steps[-1] else inputs[0])

    return Stop.under(system, law, state)


def evasive_stops(system: LinearSystem, state: Array) -> list[Stop]:
    """The stop with each axis braked as hard as it can be, and those that swerve before it."""

    def swerve(u: Array, steps: int) -> Callable[[int, Array], Array]:
        return lambda step, x: u if step < steps else system.clip(_reaching(system, x, np.zeros(2)))

    hardest = Stop.under(system, swerve(np.zeros(2), 0), state)
    velocity = state[list(system.velocity or ())]
    corners = [u for u in np.array(list(product(*system.input_bounds))) if u @ velocity < 0]
    durations = {round(share * len(hardest.inputs)) for share in _SWERVE_SHARES}
    swerves = (swerve(u, steps) for steps, u in product(sorted(durations), corners))
    return [hardest, *(Stop.under(system, law, state) for law in swerves)]


def _reaching(system: LinearSystem, state: Array, velocities: Array) -> Array:
    """The (..., 2) inputs that give (..., 2) `velocities` after one step, whatever the limits."""
    coasting = system.step(state, np.zeros(2))[list(system.velocity or ())]
    return np.asarray((velocities - coasting) / system.dt)
