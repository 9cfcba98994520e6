"""Risk measures R, each with closed-form upper bounds for a Gaussian position X ~ N(μ, Σ).

Lengths are in m, and `sigma` is the largest standard deviation of Σ. The bounds work element by
element, on arrays of any shape.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rrrt_ros.arrays import Array, Mask, as_number, store
from rrrt_ros.risk import rice

_OFFSETS = np.sinh(np.linspace(0, 4.2, 337))  # in sigmas; dense near 0, where the tables curve
_TABLE_ERROR = 1e-5  # in sigmas; added to the tables to cover quadrature error and rounding
_TINY = 1e-12


class RiskMeasure(ABC):
    """A measure of the risk in a random loss, with R(loss + c) = R(loss) + c."""

    @abstractmethod
    def of_samples(self, loss: Array) -> Array:
        """The (...) empirical risk of (..., S) sampled losses."""

    @abstractmethod
    def convex(self, sigma: Array) -> Array:
        """A bound on R(-d(X)) + d(μ), for the signed distance d to any convex shape.

        d lies above its tangent plane at μ, so the shape is no riskier than a half-plane.
        """

    @abstractmethod
    def lipschitz(self, sigma: Array) -> Array:
        """A bound on R(f(X)) - f(μ), for any 1-Lipschitz f."""

    def of_body(self, sigma: Array) -> Array:
        """A bound on R(f) - f(μ), where f changes by at most ‖δposition‖ + lever |δyaw|.

        `sigma` is the position's plus lever times the yaw's. Each term is bounded as in
        `lipschitz`, and a subadditive measure of their sum by the sum of the bounds.
        """
        return self.lipschitz(sigma)

    def outside_disc(self, radius: float, sigma: Array) -> Array:
        """How far μ must be from the disc of `radius` about c, so that R(-‖X - c‖) <= -radius.

        Valid only for Σ = sigma² I. Never negative, and never smaller for a larger disc.
        """
        return self.convex(sigma)

    def of_distance(self, offset: Array, sigma: Array, isotropic: Mask) -> Array:
        """A bound on R(‖X - c‖), where ‖μ - c‖ <= `offset`. `isotropic` is where Σ = sigma² I."""
        return offset + self.lipschitz(sigma)


class _Homogeneous(RiskMeasure):
    """A monotone measure with R(a loss) = a R(loss), so that one table serves every sigma.

    The risk of a length is 1-Lipschitz in its offset, so the tables below are monotone. A look-up
    takes the more conservative of the two nearest entries, which keeps the result a true bound.
    Interpolating would not.
    """

    @property
    @abstractmethod
    def factor(self) -> float:
        """The half-plane factor k = R(Z), for a standard normal Z."""

    @abstractmethod
    def of_length(self, offset: Array) -> Array:
        """R(L), for the Rice-distributed length L of N((offset, 0), I)."""

    @abstractmethod
    def of_negative_length(self, offset: Array) -> Array:
        """R(-L), for the same L."""

    def convex(self, sigma: Array) -> Array:
        """The bound for a half-plane, k sigma, but never below 0."""
        return max(self.factor, 0.0) * sigma

    def lipschitz(self, sigma: Array) -> Array:
        """R(‖X - μ‖), which is at most that of a Rayleigh distribution with `sigma`."""
        return float(self._excesses[0]) * sigma

    def outside_disc(self, radius: float, sigma: Array) -> Array:
        """Looked up in a table of the Rice distribution."""
        radii, extras = self._discs
        return extras[radii.searchsorted(radius / np.maximum(sigma, _TINY))] * sigma

    def of_distance(self, offset: Array, sigma: Array, isotropic: Mask) -> Array:
        """Looked up in a table of the Rice distribution.

        This holds for any Σ: the length is convex in X, so a convex measure of it can only grow
        when noise is added to enlarge Σ to sigma² I.
        """
        below = _OFFSETS.searchsorted(offset / np.maximum(sigma, _TINY), "right") - 1
        return offset + self._excesses[below] * sigma

    @cached_property
    def _excesses(self) -> Array:
        """R(L) - offset at each of `_OFFSETS`. It falls as the offset grows."""
        return self.of_length(_OFFSETS) - _OFFSETS + _TABLE_ERROR

    @cached_property
    def _discs(self) -> tuple[Array, Array]:
        """For each of `_OFFSETS`, the largest safe disc radius, and offset - radius (at most k)."""
        radii = -self.of_negative_length(_OFFSETS)
        k = max(self.factor, 0.0)
        return radii, np.append(np.clip(_OFFSETS - radii + _TABLE_ERROR, 0, k), k)


@dataclass(frozen=True)
class _Tail(_Homogeneous):
    """A measure of the losses beyond the quantile at `level`."""

    level: float

    def __post_init__(self) -> None:
        store(self, level=as_number(self.level, "level", at_least=1e-9, at_most=1 - 1e-9))


@dataclass(frozen=True)
class CVaR(_Tail):
    """Conditional value at risk: the mean of the worst 1 - `level` of the losses.

    Args:
        level: Above 0 and below 1, such as 0.95. A larger one keeps further from obstacles.

    Raises:
        InputError: `level` is out of range.
    """

    def of_samples(self, loss: Array) -> Array:
        """VaR plus the mean excess over it, divided by 1 - level."""
        quantile = np.quantile(loss, self.level, axis=-1, keepdims=True)
        return (quantile + np.maximum(loss - quantile, 0) / (1 - self.level)).mean(axis=-1)

    @cached_property
    def factor(self) -> float:
        """The normal density at the quantile, divided by 1 - level."""
        quantile = special.ndtri(self.level)
        return math.exp(-quantile * quantile / 2) / math.sqrt(2 * math.pi) / (1 - self.level)

    def of_length(self, offset: Array) -> Array:
        """The mean of the upper tail."""
        return rice.mean_above(offset, self.level)

    def of_negative_length(self, offset: Array) -> Array:
        """Minus the mean of the lower tail."""
        return -rice.mean_below(offset, 1 - self.level)


@dataclass(frozen=True)
class VaR(_Tail):
    """Value at risk: the loss that is exceeded with probability 1 - `level`.

    Args:
        level: Above 0 and below 1, such as 0.95. A larger one keeps further from obstacles.

    Raises:
        InputError: `level` is out of range.
    """

    def of_samples(self, loss: Array) -> Array:
        """The quantile."""
        return np.asarray(np.quantile(loss, self.level, axis=-1), float)

    @cached_property
    def factor(self) -> float:
        """The normal quantile."""
        return float(special.ndtri(self.level))

    def of_length(self, offset: Array) -> Array:
        """The upper quantile."""
        return rice.quantile(offset, self.level)

    def of_negative_length(self, offset: Array) -> Array:
        """Minus the lower quantile."""
        return -rice.quantile(offset, 1 - self.level)

    def of_distance(self, offset: Array, sigma: Array, isotropic: Mask) -> Array:
        """VaR is not convex, so an anisotropic Σ gets the smaller of two bounds valid for any Σ."""
        anisotropic = np.minimum(
            self._cvar.of_distance(offset, sigma, isotropic), offset + self.lipschitz(sigma)
        )
        return np.where(isotropic, super().of_distance(offset, sigma, isotropic), anisotropic)

    def of_body(self, sigma: Array) -> Array:
        """VaR is not subadditive, but is at most CVaR."""
        return self._cvar.of_body(sigma)

    @cached_property
    def _cvar(self) -> CVaR:
        return CVaR(self.level)


@dataclass(frozen=True)
class Expectation(_Homogeneous):
    """The mean loss. It ignores the tail, so it adds no margin around a convex obstacle."""

    def of_samples(self, loss: Array) -> Array:
        """The mean."""
        return np.asarray(loss.mean(axis=-1), float)

    @property
    def factor(self) -> float:
        """Zero."""
        return 0.0

    def of_length(self, offset: Array) -> Array:
        """The mean length."""
        return rice.mean(offset)

    def of_negative_length(self, offset: Array) -> Array:
        """Minus the mean length."""
        return -rice.mean(offset)


_MEAN = Expectation()


@dataclass(frozen=True)
class MeanVariance(RiskMeasure):
    """E[loss] + `weight` Var[loss].

    This measure is not monotone, so a bound on the loss does not bound it. The mean and the
    variance are bounded separately: by Poincaré's inequality for Gaussians, Var f(X) <= sigma² for
    any 1-Lipschitz f.

    Args:
        weight: In 1/m. A larger one keeps further from obstacles.

    Raises:
        InputError: `weight` is negative.
    """

    weight: float

    def __post_init__(self) -> None:
        store(self, weight=as_number(self.weight, "weight", at_least=0))

    def of_samples(self, loss: Array) -> Array:
        """The mean plus the weighted variance."""
        return np.asarray(loss.mean(axis=-1) + self.weight * loss.var(axis=-1), float)

    def convex(self, sigma: Array) -> Array:
        """The variance term alone, weight sigma²."""
        return self.weight * sigma * sigma

    def lipschitz(self, sigma: Array) -> Array:
        """E‖X - μ‖ + weight sigma²."""
        return _MEAN.lipschitz(sigma) + self.convex(sigma)

    def of_distance(self, offset: Array, sigma: Array, isotropic: Mask) -> Array:
        """The Rice mean plus weight sigma²."""
        return _MEAN.of_distance(offset, sigma, isotropic) + self.convex(sigma)
