"""The interface that says how the true robot is distributed about a plan."""

from __future__ import annotations

from abc import ABC, abstractmethod

from rrrt_ros.arrays import Array
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.trip.errors import PoseErrors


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
