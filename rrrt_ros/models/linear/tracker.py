"""Following a plan with a constant gain."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.models.tracker import Tracker, Trajectory


class LinearTracker(Tracker):
    """u(t) = ū(t) - K (estimate - nominal), clipped to the input bounds.

    Args:
        system: The dynamics.
        gain: K, (m, n), which is zero for the paper's open loop.
    """

    def __init__(self, system: LinearSystem, gain: Array) -> None:
        self._system, self._gain = system, gain

    def input(self, plan: Trajectory | None, step: int, estimate: Array) -> Array:
        """The last state is held only if it is at rest, and there is feedback to hold it with."""
        if plan is None or step < 0:
            return self._system.braking_input(estimate)
        if step < len(plan.inputs):
            return self._follow(plan.states[step], plan.inputs[step], estimate)
        last = plan.states[-1]
        holding = self._system.braking_input(last)
        stays = np.allclose(self._system.step(last, holding), last, rtol=0.0, atol=1e-6)
        if stays and self._gain.any():
            return self._follow(last, holding, estimate)
        return self._system.braking_input(estimate)

    def _follow(self, nominal: Array, nominal_input: Array, estimate: Array) -> Array:
        return self._system.clip(nominal_input - (estimate - nominal) @ self._gain.T)
