"""A limit on a whole trip's collision probability, as the tree meets it: one step at a time.

The tree keeps only a margin that no acceptable plan could do without, and adds up an estimate of
each step's risk. So the budget goes to the few places where it buys something. Neither bears on
the guarantee, which rests on the exact bound of the finished plan.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from rrrt_ros.arrays import Array, Indices, store
from rrrt_ros.planning.differential_drive.error_model import ErrorModel
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.constraints import RobustConstraints
from rrrt_ros.risk.epsilon import BallScales, Epsilon
from rrrt_ros.risk.spread import Spread

_BALL_SIGMAS = 2.0  # of the estimate about the nominal, which a beacon's range must allow for
_GOAL_SIGMAS = 3.0  # likewise for the goal's radius, if that takes no more than half of it
_FEWEST_SIGMAS = 0.2  # in a margin
_NEGLIGIBLE_SIGMAS = 3.0  # beyond the margin, a step's risk is under a thousandth of the limit
_TIGHT_STEPS = 20  # that a route is first expected to share the limit among


class _TreeBall(Epsilon):
    """A ball of `_BALL_SIGMAS`, from which the deviation's variance can be read back."""

    follows_deviation = True

    def terms(self, steps: Indices, scales: BallScales) -> tuple[Array, Array]:
        return np.zeros(steps.shape), np.full(steps.shape, _BALL_SIGMAS**2)


class StepConstraints(RobustConstraints):
    """Every step keeps `problem.sigmas` standard deviations of the true position from things."""

    remedy = "raise risk.collision_probability or improve the sensors"

    def __init__(self, problem: StepProblem) -> None:
        super().__init__(problem.world, problem.measure, problem.body, problem.margin)
        assert problem.collision_probability is not None
        self._sigmas, self._goal_radius = problem.sigmas, problem.goal.radius
        self._true_sigma = problem.true_sigma
        self._route_sigmas = -ndtri(problem.collision_probability / _TIGHT_STEPS)

    def margins(self, spread: Spread) -> Array:
        """The same for every field."""
        sigma = self._true_sigma(spread.sigma, spread.ball / _BALL_SIGMAS) + 1e-9
        return np.repeat([self.clearance + self._sigmas * sigma], len(self.fields), axis=0)

    def at_goal(self, spread: Spread) -> Spread:
        """A robot that misses the goal only has to replan, so a small goal gets a smaller ball."""
        ball = spread.ball * _GOAL_SIGMAS / _BALL_SIGMAS
        return spread._replace(ball=np.minimum(ball, self._goal_radius / 2))

    def risks(self, distances: Array, margins: Array) -> Array:
        """The chance of crossing a straight wall at that distance, summed over fields and steps."""
        sigmas = (distances - self.clearance) / (margins - self.clearance) * self._sigmas
        return ndtr(-sigmas).sum(axis=(1, 2))

    def reach(self, margins: Array) -> Array:
        """Where a step's risk has become negligible."""
        return margins + (margins - self.clearance) * _NEGLIGIBLE_SIGMAS / self._sigmas

    def caution(self, margins: Array) -> float:
        """Enough for `_TIGHT_STEPS` steps to fit the limit together."""
        return float((margins.max() - self.clearance) * (self._route_sigmas / self._sigmas - 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class StepProblem(Problem):
    """What the tree is grown for, if the risk is stated as a collision probability.

    Attributes:
        sigmas: The margin, in standard deviations of the true position.
        schedule: The ε of the plans that are returned. `epsilon` is the tree's own.
        true_sigma: The true position's sigma, from the filter's and that of estimate - nominal.
    """

    sigmas: float
    schedule: Epsilon
    true_sigma: Callable[[Array, Array], Array]

    @classmethod
    def of(cls, problem: Problem, relaxed: bool = False) -> Problem:
        """The problem for the tree, which is `problem` itself under a risk measure.

        One step with less than the margin would use up the whole limit. A `relaxed` problem has
        hardly any margin, to find out what probability can be had.
        """
        if problem.collision_probability is None:
            return problem
        sigmas = 0.0 if relaxed else -float(ndtri(problem.collision_probability))
        given = {field.name: getattr(problem, field.name) for field in fields(Problem)}
        given["epsilon"] = _TreeBall()
        # Only a laser robot's guesses are paced before they are optimised, so the others' trees
        # need the caution of the plain sum.
        given["true_sigma"] = ErrorModel(problem).true_sigma if problem.laser else np.hypot
        stepwise = cls(**given, sigmas=max(sigmas, _FEWEST_SIGMAS), schedule=problem.epsilon)
        store(stepwise, start=problem.start)  # not a copy: its forecast is prepared in advance
        return stepwise

    @cached_property
    def constraints(self) -> RobustConstraints:
        """The margins of `sigmas`."""
        return StepConstraints(self)

    def plan_epsilon(self, steps: Indices, epsilon: Array, crossing: int) -> Array:
        """The schedule's ε, from the tree's."""
        fixed, per_variance = self.schedule.terms(steps, self.ball_scales(crossing))
        return fixed + per_variance * epsilon / _BALL_SIGMAS**2
