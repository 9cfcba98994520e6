"""What the sensors would read along paths, worked out for all of them at once."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.estimation.riccati import readings_due
from rrrt_ros.estimation.sensors import RangeSensor, Sensor


class Readings:
    """The R rows of the Jacobians of `sensors`, which read once in their `periods`, in steps.

    Each row is whitened, so that its reading has unit noise. Beacons count as a single sensor with
    a row for each, so a hundred of them take no more numpy calls than one.
    """

    def __init__(self, sensors: Sequence[Sensor], periods: Indices) -> None:
        is_beacon = np.array([type(sensor) is RangeSensor for sensor in sensors])
        beacons = [sensor for sensor in sensors if type(sensor) is RangeSensor]
        self._beacons = _stacked(beacons) if beacons else None
        self._beacon_sigmas = np.sqrt([beacon.noise[0] for beacon in beacons])
        self._others = [
            (sensor, np.linalg.inv(np.linalg.cholesky(sensor.noise)))
            for sensor in sensors
            if type(sensor) is not RangeSensor
        ]
        sizes = [sensor.size for sensor, _ in self._others]
        self._periods = np.append(periods[~is_beacon].repeat(sizes), periods[is_beacon])

    def __call__(self, states: Array, times: Indices) -> tuple[Array, Array]:
        """The rows, (N, R, n), at (N, n) states, and their leeway, (N, P, R), in each phase.

        The leeway is minus infinity where a sensor is not due at the steps `times`, (N,).
        """
        rows, leeways = [], []
        for sensor, whiten in self._others:
            whitened = whiten @ sensor.jacobian(states)
            rows.append(np.broadcast_to(whitened, (len(states), *whitened.shape[-2:])))
            leeways.append(sensor.leeway(states)[:, None].repeat(sensor.size, axis=1))
        if self._beacons is not None:
            rows.append(self._beacons.jacobian(states[:, None])[..., 0, :] / self._beacon_sigmas)
            leeways.append(self._beacons.leeway(states[:, None]))
        leeway = np.concatenate(leeways, axis=1)[:, None]
        if self._periods.max() > 1:
            leeway = np.where(readings_due(self._periods, times), leeway, -np.inf)
        return np.concatenate(rows, axis=1), leeway


def _stacked(beacons: list[RangeSensor]) -> RangeSensor:
    """A sensor whose formulas broadcast (N, 1, n) states over all the beacons."""
    stack = copy(beacons[0])
    vars(stack).update(
        beacon=np.array([each.beacon for each in beacons]),
        max_range=np.array([each.max_range for each in beacons]),
    )
    return stack
