"""The belief that a plan starts from, predicted for the instant when the plan takes effect."""

from __future__ import annotations

from dataclasses import dataclass

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Start:
    """Where a plan begins.

    Attributes:
        belief: The belief at that instant.
        deviation: (n, n) covariance of the estimate about the belief's mean, if that is predicted.
        plan: The plan that the robot tracks until then, whose risk budget the new one takes over.
        step: The step of `plan` at that instant.
    """

    belief: Belief
    deviation: Array | None = None
    plan: Plan | None = None
    step: int = 0


def predict_start(
    problem: Problem, belief: Belief, steps: int, plan: Plan | None = None, step: float = 0
) -> Start:
    """The start of a plan that takes effect a few steps from now.

    The readings in between are unknown. What they will take off the covariance, they add to the
    deviation of the estimate from the predicted mean. A slow sensor may not read in time, so it
    counts towards the deviation only.

    Args:
        problem: The robot and its sensors.
        belief: The present belief.
        steps: How many steps ahead the new plan takes effect.
        plan: What the robot tracks until then. Without one it brakes.
        step: The present step of `plan`.
    """
    ahead = problem.filter.look_ahead(belief, steps, plan, step)
    return Start(*ahead, plan, round(step + steps))
