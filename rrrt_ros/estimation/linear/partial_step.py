"""The filter's prediction over part of a step, for readings that are stamped between two steps."""

from __future__ import annotations

import numpy as np
from scipy.linalg import expm, logm

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.kalman import predict
from rrrt_ros.models.linear.system import LinearSystem


class PartialStep:
    """One step is (x, u, 1) <- M (x, u, 1), so a share s of it is M^s = exp(s log M).

    The step's noise is spread evenly over it, such that the parts add up to the whole step
    exactly. A system whose M has no real logarithm (A is singular, say) has no state between
    steps: it moves at the start of each, and readings during it count as taken at its end.
    """

    def __init__(self, system: LinearSystem) -> None:
        self._system = system
        n, m = system.state_size, system.input_size
        step = np.eye(n + m + 1)
        step[:n] = np.column_stack([system.A, system.B, system.process_bias])
        poles = np.linalg.eigvals(system.A)
        smooth = not ((np.abs(poles.imag) < 1e-6) & (poles.real < 1e-2)).any()
        self._generator = logm(step).real if smooth else None

    def predict(self, belief: Belief, u: Array, begin: float, end: float) -> Belief:
        """The belief at the share `end` of a step, from that at `begin`, 0 <= begin < end <= 1."""
        if begin == 0 and (end == 1 or self._generator is None):
            return predict(self._system, belief, u)
        if self._generator is None:
            return belief
        n = self._system.state_size
        ahead = expm((end - begin) * self._generator)[:n]
        back = expm((end - 1) * self._generator)[:n, :n]
        noise = (end - begin) * back @ self._system.process_noise @ back.T
        covariance = ahead[:, :n] @ belief.covariance @ ahead[:, :n].T + noise
        return Belief(ahead @ np.concatenate([belief.mean, u, [1.0]]), covariance)
