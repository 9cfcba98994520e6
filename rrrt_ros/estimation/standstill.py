"""Whether a robot stands, by its velocity readings, and whether it does so against its commands."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.kalman import mahalanobis

_MEMORY = 0.9  # the weight of a reading, relative to the next one's
_ALLOWANCE = 1.0  # taken off each reading's evidence, so that noise alone adds up to none
_FEWEST_READINGS = 2  # a single zero may be a glitch


@dataclass(frozen=True)
class Standstill:
    """Velocity readings in a row that are zero but for their noise.

    Attributes:
        pose: (3,) where the base was believed to be before its commands led the belief away.
        velocity: (2,) the readings' weighted sum, in m/s, in which a slow push shows.
        count: How many there are.
        evidence: By how much rest explains them better than the prediction: a CUSUM of the
            differences of their squared Mahalanobis distances.
        blocked: The evidence has passed the gate's limit, so the commands move nothing.
        fix: (2,) the first position that was measured meanwhile.
        refuted: A later one lay elsewhere, so it is the velocity sensor that is stuck.
    """

    pose: Array
    velocity: Array
    count: int = 0
    evidence: float = 0.0
    blocked: bool = False
    fix: Array | None = None
    refuted: bool = False


def after_velocity(
    before: Standstill | None, pose: Array, z: Array, noise: Array, misfit: float, limit: float
) -> Standstill | None:
    """The standstill after a velocity reading, or None if that shows motion.

    Args:
        before: The one so far.
        pose: (3,) the base's, as predicted.
        z: (2,) the reading, less its bias.
        noise: (2, 2) its covariance.
        misfit: Its squared Mahalanobis distance from the predicted velocity.
        limit: The gate's, for such a distance.
    """
    before = before or Standstill(pose, np.zeros(2))
    from_rest, velocity = float(mahalanobis(z, noise)), _MEMORY * before.velocity + z
    if max(from_rest, (1 - _MEMORY**2) * float(mahalanobis(velocity, noise))) > limit:
        return None
    evidence, count = max(before.evidence + misfit - from_rest - _ALLOWANCE, 0.0), before.count + 1
    convincing = evidence > limit and count >= _FEWEST_READINGS
    return replace(
        before,
        pose=before.pose if before.evidence else pose,
        velocity=velocity,
        count=count,
        evidence=evidence,
        blocked=(before.blocked or convincing) and not before.refuted,
    )


def after_fix(before: Standstill, z: Array, noise: Array, limit: float) -> Standstill:
    """The standstill after a (2,) position with its (2, 2) `noise`, be it gated or not."""
    if before.fix is None:
        return replace(before, fix=z)
    if mahalanobis(z - before.fix, 2 * noise) > limit:
        return replace(before, fix=z, blocked=False, refuted=True, evidence=0.0)
    return replace(before, refuted=False) if before.refuted else before
