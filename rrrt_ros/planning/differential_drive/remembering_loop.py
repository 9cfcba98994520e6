"""Spares a second pass of the closed loop along the same path."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.differential_drive.closed_loop import Errors, LinearisedLoop

_SAME = 1e-10  # a path that is replayed differs by rounding


class RememberingLoop(LinearisedLoop):
    """The guide, the certificate and the trip's bound ask for one path's errors in turn.

    The rest of the tracked plan may come between them, so two paths are kept.
    """

    _recent: tuple[tuple[Array, Errors], ...] = ()

    def along(
        self,
        states: Array,
        inputs: Array,
        covariance: Array,
        deviation: Array | None = None,
        offset: Array | None = None,
        on_map: bool = True,
    ) -> Errors:
        """A recent result, if the arguments are the same."""
        deviation = np.zeros_like(covariance) if deviation is None else deviation
        offset = np.zeros(len(covariance)) if offset is None else offset
        key = np.concatenate(
            [states, inputs, covariance / _SAME, deviation / _SAME, offset, on_map], axis=None
        )
        for known, errors in self._recent:
            if known.shape == key.shape and np.abs(known - key).max() <= _SAME:
                return errors
        errors = super().along(states, inputs, covariance, deviation, offset, on_map)
        self._recent = (key, errors), *self._recent[:1]
        return errors
