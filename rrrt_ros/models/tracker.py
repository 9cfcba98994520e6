"""The interface of the feedback that follows a plan."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.models.motion_model import MotionModel

Clock = Array | float
"""The steps since a plan took effect, by the plan's own clock: one number, or (...,) of a batch."""

_LONGEST_STOP = 200  # steps


class Trajectory(Protocol):
    """The part of a plan that a tracker reads."""

    @property
    def states(self) -> Array:
        """The nominal states, (H + 1, n)."""

    @property
    def inputs(self) -> Array:
        """The nominal inputs, (H, m)."""


class Stop(NamedTuple):
    """A way to come to rest: (T + 1, n) states and (T, m) inputs."""

    states: Array
    inputs: Array

    @classmethod
    def under(cls, system: MotionModel, law: Callable[[int, Array], Array], state: Array) -> Stop:
        """From the (n,) `state` with the inputs `law(step, state)`, for at least one step."""
        states, inputs = [state], []
        for step in range(_LONGEST_STOP):
            inputs.append(law(step, states[-1]))
            states.append(system.step(states[-1], inputs[-1]))
            if system.is_still(states[-1]):
                break
        return cls(np.array(states), np.array(inputs))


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

    def stop_along(self, plan: Trajectory, step: float, estimate: Array) -> Stop | None:
        """The hardest stop that keeps to the plan's path, or None if plain braking has to do.

        Args:
            plan: Whose path to keep to.
            step: The plan's clock at the point of the path where the robot is.
            estimate: (n,) mean of the belief.
        """
        return None

    def evasive_stops(self, estimate: Array) -> list[Stop]:
        """Stops from the (n,) `estimate` that may be clearer than plain braking, mildest first."""
        return []
