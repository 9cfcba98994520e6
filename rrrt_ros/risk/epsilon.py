"""Schedules of ε(t), the squared radius of the ball around the nominal.

A plan is safe for every estimate inside the ball. When the estimate leaves it, the robot replans.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from rrrt_ros.arrays import LARGEST, Array, Indices, as_number, store


@dataclass(frozen=True)
class BallScales:
    """The properties of a problem that a schedule may depend on.

    Attributes:
        growth: ‖A‖₂, the most that one step can multiply an error in the state by.
        dimensions: The number of states that the ball measures.
        crossing: The number of steps that it takes to cross the world.
    """

    growth: float
    dimensions: int
    crossing: int


class Epsilon(ABC):
    """A schedule of ε(t) = fixed(t) + per_variance(t) λ(t).

    λ(t) is the largest variance of estimate - nominal, over the states that the ball measures.
    """

    follows_deviation = False
    """Whether `per_variance` is ever above zero."""

    @abstractmethod
    def terms(self, steps: Indices, scales: BallScales) -> tuple[Array, Array]:
        """The (T,) `fixed` terms in m², and the (T,) `per_variance` factors, at (T,) steps."""


@dataclass(frozen=True)
class Constant(Epsilon):
    """The same ball at every step. A larger one replans less often, and needs wider gaps.

    Args:
        value: ε, the squared radius, in m².

    Raises:
        InputError: `value` is negative.
    """

    value: float

    def __post_init__(self) -> None:
        store(self, value=as_number(self.value, "epsilon", at_least=0))

    def terms(self, steps: Indices, scales: BallScales) -> tuple[Array, Array]:
        """The value, and zero."""
        return np.full(steps.shape, self.value), np.zeros(steps.shape)


@dataclass(frozen=True)
class Growing(Epsilon):
    """The paper's growing ball, ε(t) = min(`zeta` ‖A‖^(`power` t), `max`).

    Args:
        zeta: ε(0), in m².
        power: The paper uses 1. Its proof needs 2, because ε is a squared radius.
        max: The upper limit on ε, in m².

    Raises:
        InputError: An argument is negative.
    """

    zeta: float
    power: float = 1.0
    max: float = math.inf

    def __post_init__(self) -> None:
        store(
            self,
            zeta=as_number(self.zeta, "zeta", at_least=0),
            power=as_number(self.power, "power", at_least=0),
            max=as_number(self.max, "max", at_least=0, infinite=True),
        )

    def terms(self, steps: Indices, scales: BallScales) -> tuple[Array, Array]:
        """The power law, capped far above the size of any world to avoid overflow, and zero."""
        exponent = np.minimum(self.power * steps * math.log(max(scales.growth, 1e-300)), 600)
        fixed = np.minimum(self.zeta * np.exp(exponent), min(self.max, LARGEST**3))
        return fixed, np.zeros(steps.shape)


@dataclass(frozen=True)
class Confidence(Epsilon):
    """The ε(t) that keeps the estimate in the ball for the whole plan with probability `level`.

    estimate - nominal is Gaussian, so a chi-square quantile times λ(t) bounds its squared norm. A
    union bound divides 1 - level among the steps without knowing the plan's length: two thirds go
    evenly to the steps that it takes to cross the world, and the rest to all later steps, falling
    as 1/t³.

    Args:
        level: The probability, above 0 and below 1. A larger one gives a larger ball.

    Raises:
        InputError: `level` is out of range.
    """

    level: float
    follows_deviation = True

    def __post_init__(self) -> None:
        store(self, level=as_number(self.level, "confidence", above=0, below=1))

    def terms(self, steps: Indices, scales: BallScales) -> tuple[Array, Array]:
        """Zero, and the quantile."""
        share = 2 / (3 * scales.crossing) * np.minimum(scales.crossing / (steps + 1), 1) ** 3
        chance = (1 - self.level) * share
        if scales.dimensions == 2:  # the quantile's closed form, a hundred times faster
            return np.zeros(steps.shape), -2 * np.log(chance)
        return np.zeros(steps.shape), special.chdtri(scales.dimensions, chance)
