"""The goal and its risk test: sup over the ball of R(‖X - goal‖) <= radius."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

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
        stop: Whether a robot with inertia must arrive at rest.
        yaw: The heading to end with, in rad. It counts only together with `yaw_tolerance`, and
            only for a model with a yaw.
        yaw_tolerance: In rad. The risk of the error in heading must not exceed it.

    Raises:
        InputError: `position` is not two numbers, or a tolerance is not above 0.
    """

    position: Array
    radius: float
    stop: bool = True
    yaw: float | None = None
    yaw_tolerance: float | None = None

    def __post_init__(self) -> None:
        store(self, position=as_array(self.position, (2,), "position"))
        _check_tolerances(self)
        if self.yaw is not None:
            store(self, yaw=as_number(self.yaw, "yaw"))

    def at(self, position: ArrayLike, yaw: float | None = None) -> Goal:
        """The goal with the same tolerances at another place; with any heading if `yaw` is None."""
        return Goal(cast(Array, position), self.radius, self.stop, yaw, self.yaw_tolerance)


@dataclass(frozen=True)
class GoalTolerance:
    """A `Goal` without a place, for a robot that is sent its goals later."""

    radius: float
    stop: bool = True
    yaw_tolerance: float | None = None

    def __post_init__(self) -> None:
        _check_tolerances(self)

    def at(self, position: ArrayLike, yaw: float | None = None) -> Goal:
        """The goal at `position`, (x, y) in m; with any heading if `yaw` is None."""
        return Goal(cast(Array, position), self.radius, self.stop, yaw, self.yaw_tolerance)


def _check_tolerances(goal: Goal | GoalTolerance) -> None:
    store(goal, radius=as_number(goal.radius, "radius", above=0))
    if goal.yaw_tolerance is not None:
        store(goal, yaw_tolerance=as_number(goal.yaw_tolerance, "yaw_tolerance", above=0))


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


def yaw_risk(measure: RiskMeasure, goal: Goal, yaws: ArrayLike, sigma: ArrayLike) -> Array:
    """The risk of the error in heading. The goal is faced if it is <= the yaw's tolerance.

    Args:
        measure: The risk measure R.
        goal: A goal with a yaw.
        yaws: (...) means of the yaw, in rad.
        sigma: (...) their standard deviations, in rad.

    Returns:
        (...) upper bounds on the risk, in rad.
    """
    error = np.abs(np.angle(np.exp(1j * np.subtract(yaws, goal.yaw or 0.0))))
    return measure.of_distance(error, np.asarray(sigma, float), np.asarray(False))


def largest_offset(measure: RiskMeasure, goal: Goal, spread: Spread) -> float:
    """The furthest that a nominal may be from the goal's centre and pass the risk test, in m.

    `spread` is that of a single step. The result is 0 also if the centre itself fails.
    """
    offsets = _FRACTIONS * max(goal.radius - float(spread.ball), 0.0)
    failing = risk_at_offset(measure, offsets, spread) > goal.radius
    first = int(failing.argmax())
    return offsets.item(max(first - 1, 0) if failing[first] else -1)
