"""The cost of a path: a sum over its steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, as_number, norm, store
from rrrt_ros.errors import InputError
from rrrt_ros.models.motion_model import MotionModel


@dataclass(frozen=True)
class Cost:
    """Each step costs `time` dt + `distance` ‖Δposition‖ + `effort` ‖u‖² dt + `stage`(μ).

    Args:
        time: The cost of a second.
        distance: The cost of a metre.
        effort: The cost of a squared input, for a second.
        stage: The paper's c(μ). It maps the (N, n) states that steps end in to (N,) costs >= 0.

    Raises:
        InputError: If a weight is negative, or nothing costs anything.
    """

    time: float = 1.0
    distance: float = 1.0
    effort: float = 0.0
    stage: Callable[[Array], Array] | None = None

    def __post_init__(self) -> None:
        for name in "time", "distance", "effort":
            store(self, **{name: as_number(getattr(self, name), name, at_least=0)})
        if self.stage is not None and not callable(self.stage):
            raise InputError("stage must be a function of (N, n) states")
        if self.stage is None and self.time == self.distance == self.effort == 0:
            raise InputError("time, distance or effort must be above 0")

    def of_steps(self, system: MotionModel, states: Array, inputs: Array) -> Array:
        """The (..., H) costs of the steps of (..., H + 1, n) states under (..., H, m) inputs."""
        positions = system.positions(states)
        lengths = norm(positions[..., 1:, :] - positions[..., :-1, :])
        costs = self.time * system.dt + self.distance * lengths
        if self.effort:
            costs += self.effort * system.dt * np.einsum("...i,...i", inputs, inputs)
        if self.stage is not None:
            costs += self.of_states(states[..., 1:, :])
        return costs

    def of_path(self, system: MotionModel, states: Array, inputs: Array) -> float:
        """The cost of (H + 1, n) states under (H, m) inputs."""
        return float(self.of_steps(system, states, inputs).sum())

    def of_states(self, states: Array) -> Array:
        """c(μ) at (..., n) states, checked."""
        flat = states.reshape(-1, states.shape[-1])
        if self.stage is None or len(flat) == 0:
            return np.zeros(states.shape[:-1])
        costs = np.asarray(self.stage(flat), float)
        if costs.shape != (len(flat),) or not (costs >= 0).all():
            raise InputError("stage must map (N, n) states to N costs, each at least 0")
        return costs.reshape(states.shape[:-1])
