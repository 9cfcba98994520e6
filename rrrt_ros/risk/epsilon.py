"""Schedules of ε(t), the squared radius of the ball that the estimate may roam in."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from rrrt_ros.arrays import LARGEST, Array, Indices, as_number, store


@dataclass(frozen=True)
class BallScales:
    """What a schedule may know of the problem."""

    growth: float
    """‖A‖₂."""
    dimensions: int
    """How many states the ball measures."""
    crossing: int
    """The steps that it takes to cross the world."""


class Epsilon(ABC):
    """A schedule of ε(t) = fixed(t) + per_variance(t) λ(t).

    λ(t) is the largest variance of estimate - nominal, over the states that the ball measures.
    """

    follows_deviation = False
    """Whether `per_variance` is ever above zero."""

    @abstractmethod
    def terms(self, steps: Indices, scales: BallScales) -> tuple[Array, Array]:
        """`fixed` and `per_variance` at the given steps."""


@dataclass(frozen=True)
class Constant(Epsilon):
    """ε(t) = `value`, in m²."""

    value: float

    def __post_init__(self) -> None:
        store(self, value=as_number(self.value, "epsilon", at_least=0))

    def terms(self, steps: Indices, scales: BallScales) -> tuple[Array, Array]:
        """The value, and zero."""
        return np.full(steps.shape, self.value), np.zeros(steps.shape)


@dataclass(frozen=True)
class Growing(Epsilon):
    """ε(t) = min(`zeta` ‖A‖^(`power` t), `max`).

    The paper has power 1. Its proof needs power 2, because ε is a squared radius.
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
        """The power law, held finite at a size that no world has room for, and zero."""
        exponent = np.minimum(self.power * steps * math.log(max(scales.growth, 1e-300)), 600)
        fixed = np.minimum(self.zeta * np.exp(exponent), min(self.max, LARGEST**3))
        return fixed, np.zeros(steps.shape)


@dataclass(frozen=True)
class Confidence(Epsilon):
    """The ε(t) that keeps the estimate in the ball for the whole plan with probability `level`.

    estimate - nominal is Gaussian, so its squared norm exceeds λ(t) times a chi-square quantile
    no more often than that quantile says. A union bound shares 1 - level among the steps before
    the plan's length is known: two thirds evenly over a crossing of the world, and the rest,
    falling as 1/t³, over all later steps.
    """

    level: float
    follows_deviation = True

    def __post_init__(self) -> None:
        store(self, level=as_number(self.level, "confidence", above=0, below=1))

    def terms(self, steps: Indices, scales: BallScales) -> tuple[Array, Array]:
        """Zero, and the quantile."""
        share = 2 / (3 * scales.crossing) * np.minimum(scales.crossing / (steps + 1), 1) ** 3
        chance = (1 - self.level) * share
        if scales.dimensions == 2:  # the same, a hundred times faster
            return np.zeros(steps.shape), -2 * np.log(chance)
        return np.zeros(steps.shape), special.chdtri(scales.dimensions, chance)
