"""Following a plan with a constant gain."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.models.linear import stopping
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.models.tracker import Clock, Stop, Tracker, Trajectory


class LinearTracker(Tracker):
    """u(t) = ū(t) - K (estimate - nominal), clipped to the input bounds.

    Args:
        system: The dynamics.
        gain: K, (m, n), which is zero for the paper's open loop.
    """

    def __init__(self, system: LinearSystem, gain: Array) -> None:
        self._system, self._gain = system, gain

    def input(self, plan: Trajectory | None, step: Clock, estimate: Array) -> Array:
        """The last state is held only if it is at rest, and there is feedback to hold it with."""
        if plan is None:
            return self._system.braking_input(estimate)
        index = np.asarray(step).astype(int)
        inside = (index >= 0) & (index < len(plan.inputs))
        if inside.all():
            return self._follow(plan.states[index], plan.inputs[index], estimate)
        last = plan.states[-1]
        holding = self._system.braking_input(last)
        stays = np.allclose(self._system.step(last, holding), last, rtol=0.0, atol=1e-6)
        tracking = inside | ((index >= 0) & stays & self._gain.any())
        index = index.clip(0, len(plan.inputs))
        u = self._follow(plan.states[index], np.vstack([plan.inputs, holding])[index], estimate)
        return np.where(tracking[..., None], u, self._system.braking_input(estimate))

    def stop_along(self, plan: Trajectory, step: float, estimate: Array) -> Stop | None:
        """Only a double integrator can follow the same path more slowly."""
        system = self._system
        return stopping.stop_along(system, plan, step, estimate) if system.velocity else None

    def evasive_stops(self, estimate: Array) -> list[Stop]:
        """Those of a double integrator."""
        return stopping.evasive_stops(self._system, estimate) if self._system.velocity else []

    def _follow(self, nominal: Array, nominal_input: Array, estimate: Array) -> Array:
        return self._system.clip(nominal_input - (estimate - nominal) @ self._gain.T)
