"""The interface that joins two states by a move that the robot can really drive."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.planning.columns import Columns


@dataclass
class Moves(Columns):
    """E moves, each padded to the same K steps by repeating its last state.

    Attributes:
        steps: (E,) duration of each move.
        states: (E, K + 1, n).
        inputs: (E, K, m).
    """

    steps: Indices
    states: Array
    inputs: Array


class Steering(ABC):
    """Makes moves that obey the motion model exactly, and keep its limits.

    It knows no obstacles. The same arguments always give the same move, so the tree need not
    store the inputs of its edges.

    Attributes:
        horizon: K, the most steps in a move.
    """

    horizon: int

    @abstractmethod
    def connect(self, sources: Array, targets: Array) -> tuple[Indices, Moves]:
        """Which of E pairs of (E, n) states can be joined, and the moves that join those."""

    @abstractmethod
    def replay(self, sources: Array, targets: Array, steps: Indices) -> Moves:
        """The moves that `connect` found along a branch, from their ends and (E,) durations.

        Each of the (E, n) `targets` is the next source. A yaw runs on from move to move.
        """

    @abstractmethod
    def bulge(self, states: Array, inputs: Array) -> Array:
        """How far the body strays in each step from where a steady change of pose would put it.

        Args:
            states: (..., K + 1, n).
            inputs: (..., K, m).

        Returns:
            (..., K) upper bounds, in m.
        """

    @abstractmethod
    def within(self, states: Array) -> Mask:
        """Which of (N, n) states keep the limits, so that a move may begin or end there."""

    @abstractmethod
    def stops(self, start: Array, reach: float) -> Moves:
        """Many different moves to rest, up to about `reach` metres beyond the braking distance.

        The (n,) `start` may be outside the limits. Each move is padded with the input that holds
        the robot still.
        """
