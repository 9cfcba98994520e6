"""Stopping a differential drive without leaving the path of its plan."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.models.differential_drive.system import (
    SPEED,
    TURN_RATE,
    VELOCITY,
    DifferentialDrive,
)
from rrrt_ros.models.tracker import Trajectory

_CRAWL = 0.05  # m/s below which the path no longer matters
_LONGEST_STOP = 200  # steps


def stopping_clock(
    system: DifferentialDrive, plan: Trajectory, clock: float, velocity: Array
) -> float:
    """The plan's clock up to which the robot may get, if it begins to brake one step from now.

    All of the lag is taken to be delay, which is the worst case.

    Args:
        system: The robot.
        plan: What it tracks.
        clock: The plan's present step.
        velocity: (2,) the estimated (v, ω). The plan's own counts if it is higher.
    """
    first, dt = min(int(clock), len(plan.inputs)), system.dt
    planned = np.abs(plan.states[first : first + 3, VELOCITY]).max(axis=0)
    speed, turn_rate = np.maximum(np.abs(velocity), planned)
    reaction = dt + system.lag
    lengths = _lengths(plan.states)
    steps = np.arange(len(lengths))
    distance = speed * (reaction + speed / (2 * system.max_accel))
    driven = np.interp(np.interp(clock, steps, lengths) + distance, lengths, steps)
    driven = min(driven, clock + (reaction + speed / system.max_accel) / dt)
    turned = clock + (reaction + turn_rate / (2 * system.max_turn_accel)) / dt
    return float(min(max(driven, turned), steps[-1]))


def stop_along(
    system: DifferentialDrive, plan: Trajectory, clock: float, speed: float
) -> tuple[Array, Array, Array]:
    """The hardest stop that keeps to the plan's path. Plain braking would leave it in a curve.

    Args:
        system: The robot.
        plan: Whose path to keep to.
        clock: The step of the plan at which the robot is.
        speed: The robot's, in m/s.

    Returns:
        The stop's (T + 1, 5) states and (T, 2) inputs, and the plan's (T + 1,) clock at each state.
        T is 0 if the robot is at a crawl.
    """
    speeds, most = [speed], system.max_change[0]
    while abs(speeds[-1]) > _CRAWL and len(speeds) < _LONGEST_STOP:
        speeds.append(
            speeds[-1] - math.copysign(min(system.response * abs(speeds[-1]), most), speed)
        )
    steps, lengths, v = np.arange(len(plan.states)), _lengths(plan.states), np.array(speeds)
    driven = np.r_[0, np.cumsum(np.abs(v[1:] + v[:-1]))] * system.dt / 2
    clocks = np.interp(np.interp(clock, steps, lengths) + driven, lengths, steps)
    states = np.stack([np.interp(clocks, steps, column) for column in plan.states.T], axis=1)
    planned = states[:, SPEED]
    states[:, TURN_RATE] *= np.clip(v * planned / (planned**2 + _CRAWL**2), 0, 1.5)
    states[:, SPEED] = v
    inputs = system.clip(system.inputs_for(states[:, VELOCITY]))
    inputs[:, 0] = 0
    return states, inputs, clocks


def _lengths(states: Array) -> Array:
    """The (T + 1,) way driven, in m. It rises a little even at rest, so that it has an inverse."""
    return np.r_[0, np.cumsum(norm(np.diff(states[:, :2], axis=0)) + 1e-9)]
