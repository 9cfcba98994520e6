"""Statistics of recorded runs that test what the guarantee assumes, and what it promises.

Each takes the steps that all the runs have in common, and returns one value for each step.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from rrrt_ros.arrays import Array
from rrrt_ros.evaluation.run import Run
from rrrt_ros.planning.problem import Problem

_NEGLIGIBLE = 1e-9  # of a covariance's trace: an eigenvalue below it is rounding


@dataclass(frozen=True, eq=False)
class ChiSquare:
    """Each step's sum of squared normalised errors over the runs, and its degrees of freedom."""

    total: Array
    freedom: Array

    @property
    def ratio(self) -> float:
        """The mean for one degree of freedom: 1 for a consistent filter, more if it is too sure."""
        return float(self.total.sum() / self.freedom.sum())

    def share_within(self, level: float) -> float:
        """The share of steps inside the two-sided bounds that hold with probability `level`."""
        total, freedom = self.total[self.freedom > 0], self.freedom[self.freedom > 0]
        low, high = chdtri(freedom, (1 + level) / 2), chdtri(freedom, (1 - level) / 2)
        return float(np.mean((low <= total) & (total <= high)))


def nees(runs: Sequence[Run], axes: Sequence[int] | None = None) -> ChiSquare:
    """The normalised estimation error squared: truth - estimate against the covariance.

    Args:
        runs: The recorded runs.
        axes: The states to test; all if None. A differential drive's filter is tested on its pose,
            (0, 1, 2), because its velocities are means over the last step.
    """
    errors = _common([run.truth - run.estimates for run in runs])
    covariances = _common([run.covariances for run in runs])
    if axes is not None:
        errors, covariances = errors.take(axes, -1), covariances.take(axes, -1).take(axes, -2)
    return _chi_square(errors, covariances, covariances)


def nis(problem: Problem, runs: Sequence[Run]) -> ChiSquare:
    """The normalised innovation squared.

    A step's readings move the estimate by K r and take K S Kᵀ off its covariance. So the one
    measured against the other is rᵀ S⁻¹ r, and the readings need not be on record.
    """
    moves = _common([problem.system.difference(run.estimates[1:], run.priors.mean) for run in runs])
    before = _common([run.priors.covariance for run in runs])
    after = _common([run.covariances[1:] for run in runs])
    return _chi_square(moves, before - after, before)


def risk_slack(problem: Problem, runs: Sequence[Run]) -> Array:
    """By how many metres R(-d(true position)), measured over the runs, is below its threshold.

    d is the distance to the nearest thing of all, which is stricter than one thing at a time. The
    robot is taken to be a disc.
    """
    positions = problem.system.positions(_common([run.truth for run in runs]))
    return -problem.clearance - problem.measure.of_samples(-problem.world.distance(positions).T)


def _common(histories: Sequence[Array]) -> Array:
    """(runs, steps, ...), cut to the shortest history."""
    steps = min(map(len, histories))
    return np.stack([history[:steps] for history in histories])


def _chi_square(errors: Array, covariances: Array, scale: Array) -> ChiSquare:
    """eᵀ C⁺ e and the rank of C, where what is negligible beside `scale` counts as zero."""
    variances, directions = np.linalg.eigh(covariances)
    counted = variances > _NEGLIGIBLE * np.trace(scale, axis1=-2, axis2=-1)[..., None]
    squares = np.einsum("...i,...ij", errors, directions) ** 2
    total = (squares / np.where(counted, variances, np.inf)).sum(axis=(0, 2))
    return ChiSquare(total, counted.sum(axis=(0, 2)))
