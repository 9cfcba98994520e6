"""The input that keeps the estimate near the plan."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem


class Tracker:
    """u(t) = nominal u(t) - gain (estimate - nominal), clipped to the input bounds.

    The gain is the problem's: LQR, or zero for the paper's open loop. Nothing is remembered
    between calls, so a new plan takes over at any step.
    """

    def __init__(self, problem: Problem) -> None:
        self._system = problem.system
        self._gain = problem.gain

    def input(self, plan: Plan | None, step: int, estimate: Array) -> Array:
        """The input (..., m) for `estimate` (..., n), `step` steps after the plan took effect.

        With no plan, or before it begins, the robot brakes. From the plan's end on it holds the
        last state, or brakes if that state is moving or there is no feedback to hold it with.
        """
        if plan is None or step < 0:
            return self._system.braking_input(estimate)
        if step < plan.steps:
            return self._follow(plan.states[step], plan.inputs[step], estimate)
        last = plan.states[-1]
        holding = self._system.braking_input(last)
        stays = np.allclose(self._system.step(last, holding), last, rtol=0.0, atol=1e-6)
        if stays and self._gain.any():
            return self._follow(last, holding, estimate)
        return self._system.braking_input(estimate)

    def _follow(self, nominal: Array, nominal_input: Array, estimate: Array) -> Array:
        return self._system.clip(nominal_input - (estimate - nominal) @ self._gain.T)
