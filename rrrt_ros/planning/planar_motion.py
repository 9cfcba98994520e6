"""The interface that lets the search treat any robot as a point that moves in the plane."""

from __future__ import annotations

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, Indices, Mask
from rrrt_ros.models.motion_model import MotionModel

LONGEST_PLAN = 30_000
"""The most steps in a plan that the search looks for."""


class PlanarMotion(ABC):
    """Converts between states and (position, velocity), where Sample, Nearest and Near work.

    `max_speed` and `earliest_step` are true bounds, since the search prunes by them. The rest only
    decides where samples fall, and has no bearing on the guarantee.

    Attributes:
        system: The dynamics.
        speed: The usual top speed, in m/s.
        max_speed: A speed that no plan exceeds, drift included, in m/s. It may be infinite.
        acceleration: The usual acceleration of a plan, in m/s².
    """

    system: MotionModel
    speed: float
    max_speed: float
    acceleration: float

    @property
    def stride(self) -> float:
        """The length of a step at the usual top speed, in m."""
        return self.speed * self.system.dt

    @abstractmethod
    def states(self, positions: Array, velocities: Array | None = None) -> Array:
        """The (..., n) states of steady motion through (..., 2) positions; by default at rest."""

    @abstractmethod
    def velocities(self, states: Array) -> Array:
        """The (..., 2) velocities of (..., n) states: zero for a robot without inertia."""

    @abstractmethod
    def resting(self, states: Array) -> Mask:
        """Which of (..., n) states stand still."""

    @abstractmethod
    def top_speed(self, directions: Array) -> Array:
        """The speeds, (...,) in m/s, that can be kept up along (..., 2) unit vectors."""

    @abstractmethod
    def earliest_step(self, start: Array, distances: ArrayLike) -> Indices:
        """A step before which no plan from the (n,) state `start` gets `distances` metres away."""

    @abstractmethod
    def towards(self, origins: Array, positions: Array, velocities: Array) -> Array:
        """The paper's Steer: (N, n) states that a move from the (N, n) `origins` may well reach.

        They are at the (N, 2) `positions` and `velocities`, or as near as the robot's way of
        moving allows.
        """
