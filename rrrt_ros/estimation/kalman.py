"""The Kalman filter, extended where a sensor is not linear. Every function takes batches."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Mask, symmetric, transpose
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.models.motion_model import MotionModel


def predict(system: MotionModel, belief: Belief, applied: Array) -> Belief:
    """μ(t+1|t) = step(μ, u) and Σ(t+1|t) = A Σ Aᵀ + Q, for the input `applied`, (..., m)."""
    A, noise = system.jacobians(belief.mean, applied)[0], system.noise(belief.mean, applied)
    return Belief(system.step(belief.mean, applied), A @ belief.covariance @ transpose(A) + noise)


def innovation(
    belief: Belief, sensor: Sensor, reading: Array, noise: Array | None = None
) -> tuple[Array, Array]:
    """The residual z - h(μ) - bias, (..., p), and its covariance S = H Σ Hᵀ + R, (..., p, p).

    `noise` replaces the sensor's own R, for a reading that comes with its covariance.
    """
    H = sensor.jacobian(belief.mean)
    R = sensor.noise if noise is None else noise
    residual = sensor.difference(reading, sensor.expected(belief.mean))
    return residual, H @ belief.covariance @ transpose(H) + R


def update(
    belief: Belief,
    sensor: Sensor,
    reading: Array,
    noise: Array | None = None,
    where: Mask | None = None,
) -> Belief:
    """The belief after a reading, (..., p). Only the members of a batch in `where` take it."""
    H = sensor.jacobian(belief.mean)
    R = sensor.noise if noise is None else noise
    residual = sensor.difference(reading, sensor.expected(belief.mean))
    K = gain(belief.covariance, H, R)
    if where is not None and not np.all(where):
        K = np.where(np.asarray(where)[..., None, None], K, 0.0)
        residual = np.where(np.asarray(where)[..., None], residual, 0.0)
    mean = belief.mean + (K @ residual[..., None])[..., 0]
    return Belief(mean, corrected(belief.covariance, H, R, K))


def gain(covariance: Array, H: Array, R: Array) -> Array:
    """K = Σ Hᵀ (H Σ Hᵀ + R)⁻¹, (..., n, p)."""
    observed = H @ covariance
    return transpose(np.linalg.inv(observed @ transpose(H) + R) @ observed)


def corrected(covariance: Array, H: Array, R: Array, K: Array) -> Array:
    """Joseph's form, (I - K H) Σ (I - K H)ᵀ + K R Kᵀ, which rounding cannot make indefinite."""
    kept = np.eye(covariance.shape[-1]) - K @ H
    return symmetric(kept @ covariance @ transpose(kept) + K @ R @ transpose(K))


def mahalanobis(residual: Array, covariance: Array) -> Array:
    """The squared distance rᵀ S⁻¹ r, (...,): chi-square when the filter is consistent."""
    squared: Array = np.einsum("...i,...ij,...j", residual, np.linalg.inv(covariance), residual)
    return squared
