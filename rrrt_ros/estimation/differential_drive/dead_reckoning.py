"""The extended Kalman filter's prediction from odometry. Every function takes batches."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, transpose
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.models.differential_drive.poses import YAW, X, Y, compose
from rrrt_ros.models.differential_drive.system import (
    POSE,
    DifferentialDrive,
)


def dead_reckon(
    belief: Belief, change: Array, variances: Array, velocity: Array, velocity_variances: Array
) -> Belief:
    """The belief after the robot has moved.

    Args:
        belief: Over (..., 5) states.
        change: (..., 3) change of pose, in the frame of the robot before it.
        variances: (..., 3) of that change. Those of x and y are equal, so they hold in any frame.
        velocity: (..., 2) the new (v, ω), which replaces the old.
        velocity_variances: (..., 2) of that velocity.
    """
    pose = compose(belief.mean[..., POSE], change)
    carry = np.zeros((*pose.shape[:-1], 5, 5))
    carry[..., POSE, POSE] = np.eye(3)
    carry[..., X, YAW] = belief.mean[..., Y] - pose[..., Y]
    carry[..., Y, YAW] = pose[..., X] - belief.mean[..., X]
    noise = np.concatenate([variances, velocity_variances], axis=-1)[..., None] * np.eye(5)
    covariance = carry @ belief.covariance @ transpose(carry) + noise
    return Belief(np.concatenate([pose, velocity], axis=-1), covariance)


def pose_belief(belief: Belief) -> Belief:
    """The part of one belief that is over (x, y, yaw)."""
    return Belief(belief.mean[POSE], belief.covariance[POSE, POSE])


def with_pose(belief: Belief, pose: Belief) -> Belief:
    """One `belief` with that part replaced. The velocity's error is independent of it."""
    mean, covariance = belief.mean.copy(), belief.covariance.copy()
    mean[POSE], covariance[POSE, POSE] = pose.mean, pose.covariance
    return Belief(mean, covariance)


def move_pose(belief: Belief, change: Array, drift: float) -> Belief:
    """One belief over (x, y, yaw) after a (3,) `change` of any length, by odometry with `drift`."""
    pose, carry = compose(belief.mean, change), np.eye(3)
    carry[X, YAW], carry[Y, YAW] = belief.mean[Y] - pose[Y], pose[X] - belief.mean[X]
    return Belief(pose, carry @ belief.covariance @ carry.T + drift_covariance(drift, change, pose))


def drift_covariance(drift: float, change: Array, end: Array) -> Array:
    """The (3, 3) covariance that a (3,) `change` adds to the pose `end` at which it arrives.

    The heading errs all along the way, and so moves the end sideways.
    """
    chord = complex(change[X], change[Y]) * np.exp(1j * (end[YAW] - change[YAW]))
    distance, sideways = abs(chord), np.array([-chord.imag, chord.real, 0])
    halfway = sideways / 2 + [0, 0, 1]
    of_heading = np.outer(halfway, halfway) + np.outer(sideways, sideways) / 12
    turned = distance + abs(change[YAW])
    covariance: Array = drift**2 * (np.diag([distance, distance, 0]) + turned * of_heading)
    return covariance


def mean_velocity(change: Array, duration: float) -> Array:
    """The (..., 2) mean of (v, ω) on an arc that makes a (..., 3) `change` in `duration` s."""
    half_turn = change[..., YAW] / 2
    forward = change[..., X] * np.cos(half_turn) + change[..., Y] * np.sin(half_turn)
    return np.stack([forward, change[..., YAW]], axis=-1) / duration


def velocity_variances(system: DifferentialDrive, variances: Array, speeding_up: Array) -> Array:
    """How far, squared, a step's mean velocity is from the true one at the step's end, (..., 2).

    Args:
        system: The robot.
        variances: (..., 3) of the step's change of pose.
        speeding_up: (..., 2) the mean velocity less that of the step before. A mean trails by half.
    """
    trailing = np.minimum(np.abs(speeding_up), system.max_change) / 2
    return variances[..., [X, YAW]] / system.dt**2 + trailing**2
