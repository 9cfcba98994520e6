"""An interior-point method for a chain of knots, in time that is linear in the chain's length."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbsv

from rrrt_ros.arrays import Array, transpose
from rrrt_ros.planning.differential_drive.knots import SIZE, Rows

_COLUMN, _BELOW = np.indices((2 * SIZE, 2 * SIZE))
_IN_BLOCK = _COLUMN + _BELOW < 2 * SIZE
_BAND = np.where(_IN_BLOCK, (_COLUMN + _BELOW) * 2 * SIZE + _COLUMN, 0)
_NEWTON_STEPS = 2  # for each linearisation
_SHRINK = 0.1  # the least share of a slack or a force that a Newton step leaves


class Objective(NamedTuple):
    """Σ weights (values + J d)² / 2 + Σ stiffness d² / 2 + gradient · d, for a step d."""

    squares: Rows
    weights: Array
    """(R,), for the rows of `squares`."""
    stiffness: Array
    """(N + 1, 6), positive."""
    gradient: Array
    """(N + 1, 6)."""


class InteriorPoint:
    """Keeps a slack and a force for each inequality, values >= 0, from one step to the next.

    The inequalities are elastic: under a force they give way. So there is always a solution, and
    in a gap that is too narrow it is the middle.

    Args:
        slack: (N, R) first slacks, positive.
        barrier: The first product of slack and force.
    """

    def __init__(self, slack: Array, barrier: float) -> None:
        self._slack, self._force = slack, barrier / slack

    def step(self, objective: Objective, rows: Rows, give: Array, barrier: float) -> Array:
        """The (N + 1, 6) step towards the least objective.

        Args:
            objective: What to minimise.
            rows: The inequalities.
            give: (N, R) by how much each may fail under a unit force.
            barrier: The product of slack and force to aim for. Less goes nearer to the limits.
        """
        squares, first = objective.squares, len(objective.weights)
        jacobian = np.concatenate([squares.jacobian, rows.jacobian], axis=1)
        weights, targets = np.empty((2, *jacobian.shape[:2]))
        weights[:, :first], targets[:, :first] = objective.weights, -squares.values
        slack, force = np.maximum(self._slack, rows.values), self._force
        for _ in range(_NEWTON_STEPS):
            weight, target = 1 / (give + slack / force), barrier / force + slack
            weights[:, first:], targets[:, first:] = weight, target - rows.values
            step = _solve(jacobian, weights, targets, objective.stiffness, objective.gradient)
            after = rows.moved(step).values
            needed = weight * (target - after)
            slack = np.maximum(after + needed * give, _SHRINK * slack)
            force = np.maximum(needed, _SHRINK * force)
        self._slack, self._force = slack, force
        return step


def _solve(
    jacobian: Array, weights: Array, targets: Array, stiffness: Array, gradient: Array
) -> Array:
    """The banded least-squares step; zero if rounding has made the system singular."""
    weighted = transpose(jacobian * weights[..., None])
    blocks = (weighted @ jacobian).reshape(len(jacobian), -1).take(_BAND, axis=1) * _IN_BLOCK
    forces = (weighted @ targets[..., None])[..., 0]
    band, force = np.zeros((len(stiffness), SIZE, 2 * SIZE)), -gradient
    band[..., 0] = stiffness
    band[:-1] += blocks[:, :SIZE]
    band[1:] += blocks[:, SIZE:]
    force[:-1] += forces[:, :SIZE]
    force[1:] += forces[:, SIZE:]
    _, step, failed = dpbsv(band.reshape(-1, 2 * SIZE).T, force.ravel(), lower=1, overwrite_ab=1)
    usable = not failed and np.isfinite(step).all()
    return step.reshape(force.shape) if usable else np.zeros_like(force)
