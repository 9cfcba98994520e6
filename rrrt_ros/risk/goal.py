"""The goal and its risk test: sup over the ball of R(‖X - goal‖) <= radius."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_array, as_number, norm, store
from rrrt_ros.risk.measures import RiskMeasure
from rrrt_ros.risk.spread import Spread

_SHARES = np.linspace(0, 1, 257)


@dataclass(frozen=True, eq=False)
class Goal:
    """A disc to end in. With `stop`, a double integrator arrives at rest."""

    position: Array
    radius: float
    stop: bool = True

    def __post_init__(self) -> None:
        store(
            self,
            position=as_array(self.position, (2,), "position"),
            radius=as_number(self.radius, "radius", above=0),
        )


def goal_risk(
    measure: RiskMeasure,
    goal: Goal,
    positions: Array,
    covariances: Array,
    epsilon: ArrayLike = 0.0,
) -> Array:
    """The risk, in metres, at (..., 2) positions with (..., 2, 2) covariances."""
    return risk_at_offset(measure, norm(positions - goal.position), Spread.of(covariances, epsilon))


def risk_at_offset(measure: RiskMeasure, offset: ArrayLike, spread: Spread) -> Array:
    """The risk when the nominal is `offset` metres from the goal, and the mean a ball further."""
    return measure.of_distance(np.add(offset, spread.ball), spread.sigma, spread.isotropic)


def largest_offset(measure: RiskMeasure, goal: Goal, spread: Spread) -> float:
    """How far from the goal a nominal with one `spread` still passes; 0 if nowhere."""
    offsets = _SHARES * max(goal.radius - float(spread.ball), 0.0)
    failing = risk_at_offset(measure, offsets, spread) > goal.radius
    return float(offsets[max(int(failing.argmax()) - 1, 0)] if failing.any() else offsets[-1])
