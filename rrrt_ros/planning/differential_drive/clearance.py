"""The room between a body and the obstacles along a trajectory of knots, with its derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices, Points, as_points
from rrrt_ros.models.differential_drive.system import VELOCITY
from rrrt_ros.planning.differential_drive.distance_grid import DistanceGrid
from rrrt_ros.planning.differential_drive.knots import SIZE, Intervals, Rows

_CENTRAL = 0.6  # of the largest radius
_PARTS = 2  # of an interval, each with its own nearest obstacles


class Needed(NamedTuple):
    """The clearance at N + 1 knots, in m: first the necessary one, then a comfortable one."""

    clearances: Array
    """(2, N + 1)."""
    slopes: Array
    """(2, 2, N + 1): their derivatives by v and ω."""

    def after(self, change: Array) -> Needed:
        """The linear prediction for an (N + 1, 2) change in the velocities."""
        return Needed(self.clearances + (self.slopes * change.T).sum(axis=1), self.slopes)


class Clearance:
    """The metres that the body has to spare in each interval. Negative is too near.

    Each quarter of the body has its own row, so that both walls of a gap are felt at once. The
    large discs in the middle have one more, since they feel only the nearer wall.

    Args:
        centres: (D, 2) centres of the discs that make up the body, in its own frame.
        radii: (D,) their radii, in m.
        samples: About how many poses of an interval to look at.
    """

    def __init__(self, centres: Array, radii: Array, samples: int) -> None:
        count = _PARTS * -(-samples // _PARTS)
        self._intervals = Intervals(shares := (np.arange(count) + 1) / count)
        self._blend = np.array([1 - shares, shares])  # of the two knots' margins
        offsets, largest = as_points(centres), int(radii.argmax())
        offsets = np.append(offsets, offsets[largest] + radii[largest] * np.array([0.5j, -0.5j]))
        radii = np.append(radii, [0.5 * radii[largest]] * 2)  # so that even a disc has two sides
        central = radii > _CENTRAL * radii.max()
        away = offsets - (offsets.real.min() + offsets.real.max()) / 2 - 1j * offsets[largest].imag
        quarter = np.where(central, 4, 2 * (away.imag > 0) + (away.real > 1e-9))
        groups = [np.flatnonzero(quarter == each) for each in np.unique(quarter)]
        members = np.array([np.resize(group, max(map(len, groups))) for group in groups])
        # A row's candidates are its group's discs at each sample of its part: (R, C) of each.
        parts = np.arange(count).reshape(_PARTS, 1, -1, 1)
        self._samples, discs = (
            each.reshape(_PARTS * len(groups), -1)
            for each in np.broadcast_arrays(parts, members[:, None])
        )
        self._offsets, self._radii = offsets[discs], radii[discs]

    def __call__(self, grid: DistanceGrid, knots: Array, needed: Needed) -> Rows:
        """The rows of each interval: those of the necessary clearance, then the comfortable one."""
        clearance, sample, push, arms = self._nearest(grid, knots)
        jacobian = self._intervals.jacobian(knots, sample, push, (push * arms.conj()).imag)
        jacobian, blend = np.array([jacobian, jacobian]), self._blend.take(sample, axis=1)
        margins, slopes = needed.clearances[..., None], needed.slopes[..., None]
        jacobian[:, 0, VELOCITY] -= blend[0] * slopes[:, :, :-1]
        jacobian[:, 1, VELOCITY] -= blend[1] * slopes[:, :, 1:]
        spare = clearance - blend[0] * margins[:, :-1] - blend[1] * margins[:, 1:]
        jacobian = jacobian.transpose(3, 0, 4, 1, 2).reshape(len(sample), -1, 2 * SIZE)
        return Rows(np.concatenate(spare, axis=1), jacobian)

    def spare(self, grid: DistanceGrid, knots: Array, needed: Array, steps: Indices) -> Array:
        """The (N,) metres to spare, where the clearance `needed` is given for each step.

        The knots are at the (N + 1,) `steps`.
        """
        clearance, sample = self._nearest(grid, knots)[:2]
        first, second = self._blend.take(sample, axis=1)
        at = first * steps[:-1, None] + second * steps[1:, None]
        return (clearance - np.interp(at, np.arange(len(needed)), needed)).min(axis=1)

    def _nearest(self, grid: DistanceGrid, knots: Array) -> tuple[Array, Indices, Points, Points]:
        """For each row: the least clearance, its sample, its gradient, and the disc's arm."""
        places, yaws = self._intervals.poses(knots)
        arms = np.exp(1j * yaws).take(self._samples, axis=1) * self._offsets
        found = grid(places.take(self._samples, axis=1) + arms)
        clear = found.distance - self._radii
        rows = np.arange(0, clear.size, clear.shape[2]).reshape(clear.shape[:2])
        nearest = rows + clear.argmin(axis=2)
        sample = self._samples.take(nearest % self._samples.size)
        return clear.take(nearest), sample, found.gradient(nearest), arms.take(nearest)
