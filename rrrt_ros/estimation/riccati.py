"""The filter's covariance at every step at once, for sensors that do not depend on the path."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rrrt_ros.arrays import Array, Indices, Mask, symmetric, transpose
from rrrt_ros.estimation import kalman
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.sensors import LinearSensor, Sensor
from rrrt_ros.models.linear.system import LinearSystem

_SETTLING_STEPS = 60


def readings_due(periods: Indices, steps: Indices) -> Mask:
    """Which of S sensors read at the given steps, (..., P, S), for each of P phases.

    Nobody knows when a slow sensor will read next, so every phase of the slowest is followed.
    """
    phases = np.arange(periods.max(initial=1))
    return (np.add.outer(steps, phases)[..., None] % periods) == 0


class CovarianceTable:
    """Σ(t|t) = Φ(t) Σ(0) (I + J(t) Σ(0))⁻¹ Φ(t)ᵀ + C(t), with Φ, J and C kept for all starts.

    C is the covariance of a filter that starts certain. Φ carries an initial error through that
    filter, and J is what its readings reveal of the initial state. Each of the S sensors gives
    `information` Cᵀ R⁻¹ C, (S, n, n), once in its period.
    """

    def __init__(self, A: Array, noise: Array, information: Array, periods: Indices) -> None:
        self._A, self._noise, self._information, self._periods = A, noise, information, periods
        zero = np.zeros((periods.max(initial=1), *A.shape))
        self._terms = np.array([[zero + np.eye(len(A)), zero, zero]])
        self._settled = False

    def covariances(self, start: Array, count: int) -> Array:
        """Σ(t|t), (count, P, n, n), from Σ(0) = `start`. After an overflow it is not finite."""
        with np.errstate(over="ignore", invalid="ignore"):
            self._extend(count)
            carry, revealed, certain = self._terms[:count].swapaxes(0, 1)
            if start.any():
                remaining = np.linalg.inv(np.eye(len(start)) + start @ revealed) @ start
                certain = symmetric(carry @ remaining @ transpose(carry)) + certain
        return certain[np.minimum(np.arange(count), len(certain) - 1)]

    def _extend(self, count: int) -> None:
        if self._settled or count <= len(self._terms):
            return
        A, identity, rows = self._A, np.eye(len(self._A)), []
        carry, revealed, certain = self._terms[-1]
        steps = np.arange(len(self._terms), count)
        for information in np.tensordot(readings_due(self._periods, steps), self._information, 1):
            previous, predicted, carry = certain, A @ certain @ A.T + self._noise, A @ carry
            kept = np.linalg.inv(identity + predicted @ information)
            revealed = revealed + transpose(carry) @ information @ kept @ carry
            carry, certain = kept @ carry, symmetric(kept @ predicted)
            rows.append([carry, revealed, certain])
            if np.abs(carry).max() < 1e-8 and np.allclose(certain, previous, 1e-12, 1e-20):
                self._settled = True
                break
        self._terms = np.concatenate([self._terms, rows])


def deviations(loop: Array, start: Array, jumps: Array) -> Array:
    """D(t) = F D(t - 1) Fᵀ + W(t): the covariance of estimate - nominal under the closed `loop` F.

    `jumps` W, (T, P, n, n), is what the readings take off the filter's covariance in each step.
    The result is (T + 1, P, n, n), summed by doubling in log T passes.
    """
    terms = np.concatenate([np.broadcast_to(start, jumps[:1].shape), jumps])
    flat, power, shift = terms.reshape(-1, loop.size), np.kron(loop, loop).T, terms.shape[1]
    with np.errstate(over="ignore", invalid="ignore"):
        while shift < len(flat) and power.any():
            flat[shift:] += flat[:-shift] @ power
            power, shift = power @ power, 2 * shift
    return terms


def estimate_noise(system: LinearSystem, sensors: Sequence[Sensor]) -> Array:
    """The covariance of the jump that readings give the estimate in a step, once it has settled."""
    linear = [sensor for sensor in sensors if isinstance(sensor, LinearSensor)]
    if len(linear) < len(sensors) or not linear:
        return system.process_noise  # in the long run, readings reveal what the noise did
    belief = Belief(np.zeros(system.state_size), system.process_noise)
    for _ in range(_SETTLING_STEPS):
        before = belief = kalman.predict(system, belief, np.zeros(system.input_size))
        for sensor in linear:
            noise = sensor.noise * sensor.period(system.dt)
            belief = kalman.update(belief, sensor, sensor.bias, noise)
    return before.covariance - belief.covariance
