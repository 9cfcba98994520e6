"""The goal and its risk test: sup over the ball of R(‖X - goal‖) <= radius."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_array, as_number, norm, store
from rrrt_ros.risk.measures import RiskMeasure
from rrrt_ros.risk.spread import Spread

_FRACTIONS = np.linspace(0, 1, 257)  # of the goal's radius, at which `largest_offset` tests


@dataclass(frozen=True, eq=False)
class Goal:
    """The disc in which a plan must end.

    Args:
        position: Its centre (x, y), in m.
        radius: In m. The risk of the distance from the centre must not exceed it.
        stop: Whether a double integrator must arrive at rest.

    Raises:
        InputError: `position` is not two numbers, or `radius` is not above 0.
    """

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
    """The risk of the distance from the goal's centre. The goal is reached if it is <= the radius.

    Args:
        measure: The risk measure R.
        goal: The goal.
        positions: (..., 2) nominal positions, in m.
        covariances: (..., 2, 2) covariances of the position, in m².
        epsilon: (...) squared radii of the ball, in m².

    Returns:
        (...) upper bounds on the risk, in m.
    """
    return risk_at_offset(measure, norm(positions - goal.position), Spread.of(covariances, epsilon))


def risk_at_offset(measure: RiskMeasure, offset: ArrayLike, spread: Spread) -> Array:
    """`goal_risk`, in m, for a nominal that is `offset` metres from the goal's centre."""
    return measure.of_distance(np.add(offset, spread.ball), spread.sigma, spread.isotropic)


def largest_offset(measure: RiskMeasure, goal: Goal, spread: Spread) -> float:
    """The furthest that a nominal may be from the goal's centre and pass the risk test, in m.

    `spread` is that of a single step. The result is 0 also if the centre itself fails.
    """
    offsets = _FRACTIONS * max(goal.radius - float(spread.ball), 0.0)
    failing = risk_at_offset(measure, offsets, spread) > goal.radius
    return float(offsets[max(int(failing.argmax()) - 1, 0)] if failing.any() else offsets[-1])
