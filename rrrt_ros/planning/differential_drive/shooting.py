"""Velocities that take a differential drive exactly from one state to another in a given time."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, as_points, transpose
from rrrt_ros.models.differential_drive.poses import YAW, wrap
from rrrt_ros.models.differential_drive.system import POSE, VELOCITY
from rrrt_ros.planning.differential_drive.limits import Limits

_LANDED = 1e-9  # m and rad
_ITERATIONS = 10
_DAMPING = 1e-10 * np.eye(3)  # a robot at rest cannot move sideways, which makes Newton singular
_CHANNELS = [0, 1, 1]  # of the corrections: one of v, and two of ω


def shoot(
    limits: Limits, sources: Array, targets: Array, steps: Indices, horizon: int
) -> tuple[Mask, Array]:
    """Join E pairs of states, where the limits allow.

    v and ω change at a constant rate from the source's to the target's, plus three corrections: a
    hump in v, a hump in ω, and a left-right wave in ω. Both are cut off at the most and the least
    that the limits allow. Newton's method finds the corrections that land on the target's pose.

    Args:
        limits: What the moves must keep to.
        sources: (E, 5) states.
        targets: (E, 5) states. Their yaws count modulo 2π.
        steps: (E,) durations, from 1 to `horizon`.
        horizon: K.

    Returns:
        Which moves land within the limits, and their (E, K + 1, 5) states. These stay at the
        target after the last step, with the yaw that continues the source's.
    """
    system, step = limits.system, np.arange(steps.max(initial=1) + 1)
    shares = np.minimum(step / steps[:, None], 1)[..., None]
    steady = sources[:, None, VELOCITY] * (1 - shares) + targets[:, None, VELOCITY] * shares
    states = system.rollout(sources[:, POSE], steady)
    rows, ends = np.arange(len(steps)), targets.copy()
    reached = states[rows, steps, YAW]
    ends[:, YAW] = reached + wrap(targets[:, YAW] - reached)
    landed = np.abs(states[rows, steps] - ends).max(axis=1) <= _LANDED
    landed &= limits.allow(steady, steps)
    if (rest := np.flatnonzero(~landed & (steps > 1))).size:
        landed[rest], states[rest] = _correct(
            limits, states[rest], ends[rest], steps[rest], shares[rest]
        )
    padded = ends[:, None].repeat(horizon + 1, axis=1)
    np.copyto(padded[:, : len(step)], states, where=shares < 1)
    return landed, padded


def _correct(
    limits: Limits, states: Array, ends: Array, steps: Indices, shares: Array
) -> tuple[Mask, Array]:
    """Newton's method, from (E, T, 5) states with steady accelerations."""
    system, steady = limits.system, states[..., VELOCITY].copy()
    lowest, highest = _envelope(limits, states[:, 0], ends, steps, states.shape[1] - 1)
    hump = 4 * shares * (1 - shares)
    shapes = np.concatenate([hump, hump, 2 * hump * (1 - 2 * shares)], axis=2)
    amounts, landed = np.zeros((len(steps), 3)), np.zeros(len(steps), bool)
    going = np.flatnonzero((lowest <= highest + _LANDED).all(axis=(1, 2)))
    largest = (limits.high - limits.low)[_CHANNELS] / 2
    previous: Array | float = np.inf
    for iteration in range(_ITERATIONS):
        corrections = shapes[going] * amounts[going, None]
        corrections[..., 1] += corrections[..., 2]
        wanted = steady[going] + corrections[..., :2]
        velocities = np.minimum(np.maximum(wanted, lowest[going]), highest[going])
        states[going] = moved = system.rollout(states[going, 0, POSE], velocities)
        last = moved[np.arange(len(going)), steps[going]]
        miss = (ends[going] - last)[:, POSE]
        error = np.abs(miss).max(axis=1)
        landed[going] = error <= _LANDED
        hopeful = (error > _LANDED) & ((error < 0.7 * previous) | (iteration < 3))
        if not hopeful.any():
            break
        free = (np.abs(wanted - velocities) < _LANDED) | (iteration == 0)
        effects = (shapes[going] * free[..., _CHANNELS] * system.dt)[hopeful]
        jacobian = _jacobian(moved[hopeful], last[hopeful], effects)
        going, previous, across = going[hopeful], error[hopeful], transpose(jacobian)
        change = np.linalg.solve(across @ jacobian + _DAMPING, across @ miss[hopeful, :, None])
        amounts[going] += np.clip(change[..., 0], -largest, largest)
    return landed & limits.allow(states[..., VELOCITY], steps), states


def _envelope(
    limits: Limits, sources: Array, targets: Array, steps: Indices, longest: int
) -> tuple[Array, Array]:
    """The lowest and the highest velocities, (E, T, 2), on the way from sources to targets."""
    left = steps[:, None] - np.arange(longest + 1)
    ending = limits.before(targets[:, VELOCITY], longest)
    ending = ending[np.maximum(left, 0), np.arange(len(steps))[:, None]]
    leaving = limits.after(sources[:, VELOCITY], longest).swapaxes(0, 1)
    leaving = np.where((left < 0)[..., None, None], ending, leaving)
    return np.maximum(leaving, ending)[:, :, 1], np.minimum(leaving, ending)[:, :, 0]


def _jacobian(states: Array, last: Array, effects: Array) -> Array:
    """About the (E, 3, 3) derivatives of the last pose by the corrections.

    More speed at a step moves the end along the heading there, and more turn rate swings the end
    about the position there.
    """
    swing = 1j * (as_points(last)[:, None] - as_points(states))
    shifts = (np.stack([np.exp(1j * states[..., YAW]), swing, swing], axis=2) * effects).sum(axis=1)
    return np.stack([shifts.real, shifts.imag, effects.sum(axis=1) * _CHANNELS], axis=1)
