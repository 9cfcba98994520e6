"""The interface between a model's states and inputs and the base that takes `cmd_vel`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from rrrt_ros.arrays import Array


class Command(NamedTuple):
    """A velocity in the base's frame, in m/s and rad/s. The default stands still."""

    forward: float = 0.0
    left: float = 0.0
    turn_rate: float = 0.0


class Chassis(ABC):
    """Converts between one (n,) state and the base's pose and velocity, as ROS gives them.

    A pose is (x, y, yaw) of the base's origin. `heading` is that yaw, in rad: it is passed beside
    the state because a linear model has none.
    """

    @abstractmethod
    def carry_out(self, state: Array, heading: float, u: Array) -> tuple[Array, list[Command]]:
        """Turn the (m,) input `u` into velocity commands.

        Returns:
            What the base's limits leave of `u`, and a command for each slice of the step.
        """

    @abstractmethod
    def park(self, state: Array, heading: float) -> tuple[Array, list[Command]]:
        """Like `carry_out`, for a robot that has stopped and is to stay where it is."""

    @abstractmethod
    def state(self, pose: Array, velocity: Command) -> Array:
        """The state of a base at the (3,) `pose`. What neither argument gives is zero."""

    @abstractmethod
    def pose_and_velocity(self, state: Array, heading: float) -> tuple[Array, Command]:
        """The inverse of `state`. A model without a velocity gives zero."""

    @abstractmethod
    def selection(self, heading: float) -> Array:
        """The (6, n) matrix S that turns a state's covariance into the base's, S Σ Sᵀ.

        Its rows are x, y, yaw, forward, left and turn rate: zero where the state has none.
        """
