"""The belief that a plan starts from, predicted for the instant when the plan takes effect."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, symmetric
from rrrt_ros.estimation import kalman
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Start:
    """A belief, and the (n, n) covariance of the estimate about its mean if it is a prediction."""

    belief: Belief
    deviation: Array | None = None


def predict_start(
    problem: Problem, belief: Belief, steps: int, plan: Plan | None = None, step: int = 0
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
    system, tracker = problem.system, problem.tracker
    best_case, deviation = belief, np.zeros_like(belief.covariance)
    for now in range(step, step + steps):
        applied, loop = tracker.input(plan, now, belief.mean), tracker.closed_loop(plan, now)
        belief = kalman.predict(system, belief, applied)
        before = best_case = kalman.predict(system, best_case, applied)
        for sensor in problem.sensors:
            if sensor.sees(belief.mean):
                reading = sensor.expected(belief.mean)
                best_case = kalman.update(best_case, sensor, reading)
                if sensor.period(system.dt) == 1:
                    belief = kalman.update(belief, sensor, reading)
        deviation = loop @ deviation @ loop.T + before.covariance - best_case.covariance
    return Start(belief, symmetric(deviation))
