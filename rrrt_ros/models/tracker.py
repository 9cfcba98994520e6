"""The interface of the feedback that follows a plan."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from rrrt_ros.arrays import Array

Clock = Array | float
"""The steps since a plan took effect, by the plan's own clock: one number, or (...,) of a batch."""


class Trajectory(Protocol):
    """The part of a plan that a tracker reads."""

    @property
    def states(self) -> Array:
        """The nominal states, (H + 1, n)."""

    @property
    def inputs(self) -> Array:
        """The nominal inputs, (H, m)."""


class Tracker(ABC):
    """Keeps the estimate near a plan. It has no memory, so a new plan takes over at any step."""

    @abstractmethod
    def input(self, plan: Trajectory | None, step: Clock, estimate: Array) -> Array:
        """The input for one step, within the model's bounds.

        With no plan, or before it begins, the robot brakes. From the plan's end on it holds the
        last state, or brakes if it cannot.

        Args:
            plan: The plan to follow.
            step: The plan's clock, as `advance` gave it.
            estimate: (..., n) mean of the belief.

        Returns:
            (..., m) input.
        """

    def advance(self, plan: Trajectory, step: Clock, estimate: Array) -> Clock:
        """The plan's clock for a new step. Call it once a step, before `input` and `nominal`.

        A tracker may let the clock slip, by up to half a step, to where the robot is on the plan.

        Args:
            plan: The plan that is followed.
            step: The clock of the step before.
            estimate: (..., n) mean of the new step's belief.
        """
        return step + 1

    def nominal(self, plan: Trajectory, step: Clock) -> Array:
        """The (..., n) state of `plan` at its clock `step`; beyond either end, that end's."""
        return plan.states[np.clip(step, 0, len(plan.inputs)).astype(int)]
