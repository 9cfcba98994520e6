"""The interface that says how the true robot is distributed about a plan."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.models.motion_model import MotionModel
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.trip.errors import PoseErrors

_HOLDING_TIME, _HOLDING_STEPS = 0.5, 3  # s, and at least: covers a replan from a plan's end


class ClosedLoop(ABC):
    """The robot, its filter and its tracker together, as the trip's bound needs to know them.

    During each of T steps the pose, of d = 2 or 3 numbers, follows a quadratic Bézier curve.
    """

    @abstractmethod
    def poses(self, states: Array, inputs: Array) -> Array:
        """The (T, 3, d) nominal control poses of (T + 1, n) states under (T, m) inputs."""

    @abstractmethod
    def errors(self, start: Start, states: Array, inputs: Array) -> PoseErrors:
        """The Gaussian of true - nominal control poses, for a robot that tracks these states.

        Args:
            start: The belief when `states[0]` is due. Its mean may be elsewhere.
            states: (T + 1, n) nominal states.
            inputs: (T, m) nominal inputs.
        """


def with_holding(system: MotionModel, states: Array, inputs: Array) -> tuple[Array, Array]:
    """A plan's states and inputs, and some steps at its end; one if it ends on the move."""
    last = states[-1]
    holding = system.braking_input(last)
    count = max(math.ceil(_HOLDING_TIME / system.dt), _HOLDING_STEPS)
    count = count if system.is_still(last) else 1
    inputs = np.concatenate([inputs.reshape(-1, len(holding)), holding[None].repeat(count, 0)])
    return np.concatenate([states, system.step(last, holding)[None].repeat(count, 0)]), inputs
