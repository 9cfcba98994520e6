"""Measures the odometry's drift and the laser's noise, which owners tend to understate."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma, norm
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.perception.scan import Scan

_STRETCH = 1.0  # m or rad of travel over which corrections are added up
_WELL_LOCATED = 0.06  # m: the sigma below which a stretch may begin or end
_MEMORY = 10  # stretches
_MOST_RISE = 25  # by which one sample may exceed the variance so far: a slip is not drift
_UNDERSTATED = 1.6  # times the stated sigma
_ROUGHNESS = 0.02  # m: what a rough wall may add to the sigma
_DENSE = 0.025  # m between neighbouring beams, beyond which a wall's shape hides the noise
_QUARTILE = 0.3186  # of the size of a standard normal variable
_FEWEST_RANGES, _SCANS = 30, 50  # in a scan, and for one estimate


class DriftCheck:
    """Estimates `drift` from how much the scans correct the heading and the distance driven."""

    def __init__(self, stated: float) -> None:
        self.stated, self._variances = stated, np.full(2, stated**2)
        self._start: Belief | None = None
        self._corrected, self._travel = np.zeros(3), np.zeros(2)

    @property
    def drift(self) -> float:
        """The stated drift, unless the measured one is clearly larger."""
        measured = math.sqrt(self._variances.max())
        return measured if measured > _UNDERSTATED * self.stated else self.stated

    def interrupt(self) -> None:
        """Forget the current stretch, because the pose has been set or is in doubt."""
        self._start = None

    def add(self, change: Array, predicted: Belief, corrected: Belief) -> None:
        """Take note of a (3,) `change` of pose by odometry, and of the correction after it."""
        self._corrected += corrected.mean - predicted.mean
        self._travel += norm(change) + np.array([0, abs(change[YAW])])
        if largest_sigma(corrected.covariance[:2, :2]) > _WELL_LOCATED:
            return
        if self._start is not None:
            if self._travel[1] < _STRETCH:
                return
            self._learn(self._start, corrected)
        self._start, self._corrected, self._travel = corrected, np.zeros(3), np.zeros(2)

    def _learn(self, start: Belief, end: Belief) -> None:
        chord = (end.mean - start.mean)[:2]
        axes = np.array([[*chord / max(float(norm(chord)), 1e-9), 0], [0, 0, 1]])
        of_scans = np.diag(axes @ (start.covariance + end.covariance) @ axes.T)
        samples = ((axes @ self._corrected) ** 2 - of_scans) / np.maximum(self._travel, _STRETCH)
        samples = np.clip(samples, 0, _MOST_RISE * self._variances.max())
        self._variances += (samples - self._variances) / _MEMORY


class NoiseCheck:
    """Estimates the variance of a range from the second differences of neighbouring beams.

    Corners and clutter add to those. So it takes each scan's lower quartile, in its quietest scans.

    Attributes:
        noise: The `stated` variance, in m², unless the measured one is clearly larger.
    """

    def __init__(self, stated: float) -> None:
        self.stated = self.noise = stated
        self._sigmas: list[float] = []

    def add(self, scan: Scan) -> None:
        """Take note of a scan."""
        increment = np.ptp(scan.angles) / len(scan.angles) if len(scan.angles) else 0.0
        dense = scan.hits & (scan.ranges * increment < _DENSE)
        bends = np.abs(np.diff(np.where(dense, scan.ranges, np.nan), 2))
        bends = bends[np.isfinite(bends)]
        if len(bends) >= _FEWEST_RANGES:
            quartile = np.partition(bends, len(bends) // 4)[len(bends) // 4]
            self._sigmas.append(quartile / _QUARTILE / math.sqrt(6))
        if len(self._sigmas) == _SCANS:
            sigma, self._sigmas = float(np.percentile(self._sigmas, 20)), []
            too_noisy = sigma**2 > _UNDERSTATED**2 * self.stated + _ROUGHNESS**2
            self.noise = sigma**2 if too_noisy else self.stated
