"""The interface of the feedback that follows a plan."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Protocol

from rrrt_ros.arrays import Array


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
    def input(self, plan: Trajectory | None, step: int, estimate: Array) -> Array:
        """The input for one step, within the model's bounds.

        With no plan, or before it begins, the robot brakes. From the plan's end on it holds the
        last state, or brakes if it cannot.

        Args:
            plan: The plan to follow.
            step: The steps since the plan took effect.
            estimate: (..., n) mean of the belief.

        Returns:
            (..., m) input.
        """
