"""Spares a second pass of the closed loop along the same path."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.differential_drive.closed_loop import Errors, LinearisedLoop

_SAME = 1e-10  # a path that is replayed differs by rounding


class RememberingLoop(LinearisedLoop):
    """The guide, the certificate and the trip's bound ask for one path's errors in turn."""

    _last: tuple[Array, Errors] | None = None

    def along(
        self,
        states: Array,
        inputs: Array,
        covariance: Array,
        deviation: Array | None = None,
        offset: Array | None = None,
        on_map: bool = True,
    ) -> Errors:
        """The last result, if the arguments are the same."""
        deviation = np.zeros_like(covariance) if deviation is None else deviation
        offset = np.zeros(len(covariance)) if offset is None else offset
        key = np.concatenate(
            [states, inputs, covariance / _SAME, deviation / _SAME, offset, on_map], axis=None
        )
        last = self._last
        if last is None or last[0].shape != key.shape or np.abs(last[0] - key).max() > _SAME:
            errors = super().along(states, inputs, covariance, deviation, offset, on_map)
            self._last = last = key, errors
        return last[1]
