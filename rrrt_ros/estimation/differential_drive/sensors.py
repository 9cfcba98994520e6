"""The sensors of a differential drive: its odometry, and fixes of its pose."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_number, norm
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.sensors import LinearSensor, Sensor
from rrrt_ros.models.differential_drive.poses import YAW, wrap
from rrrt_ros.models.differential_drive.system import POSE, DifferentialDrive


class OdometrySensor(LinearSensor):
    """Wheel odometry. A reading is the change of pose in a step, in the frame at its start.

    That is about (v dt, 0, ω dt). The filter predicts with it, and does not correct with it.

    Args:
        system: The robot.
        drift: The sigma of the error after one metre, in m and in rad, and after one radian. The
            variance grows with the distance and the angle. A larger one gives wider margins.
        topic: Where the nodes find its nav_msgs/Odometry.

    Raises:
        InputError: If `drift` is out of range.
    """

    def __init__(
        self, system: DifferentialDrive, drift: float = 0.05, topic: str | None = None
    ) -> None:
        self.drift = as_number(drift, "drift", above=0, at_least=1e-6, at_most=1)
        C = system.dt * np.array([[0, 0, 0, 1, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 1]])
        super().__init__(C, self.drift**2, topic=topic, kind="odometry")

    def variances(self, change: Array) -> Array:
        """The variances, (..., 3), of the errors in a short (..., 3) change of pose."""
        travelled = norm(change)[..., None].repeat(3, axis=-1)
        travelled[..., YAW] += np.abs(change[..., YAW])
        return self.drift**2 * travelled


class PoseSensor(LinearSensor):
    """A fix of (x, y, yaw) from an outside localiser.

    Args:
        system: The robot.
        noise: A variance, three variances or a (3, 3) covariance, in m² and rad².
        bias: (3,) known mean of its error.
        rate: In Hz. With None it reads once a step.
        topic: Where the nodes find its geometry_msgs/PoseWithCovarianceStamped.

    Raises:
        InputError: If an argument has the wrong shape, or `noise` is not positive definite.
    """

    def __init__(
        self,
        system: DifferentialDrive,
        noise: ArrayLike,
        bias: ArrayLike | None = None,
        rate: float | None = None,
        topic: str | None = None,
    ) -> None:
        super().__init__(np.eye(system.state_size)[POSE], noise, bias, rate, topic, kind="pose")

    def difference(self, readings: Array, others: Array) -> Array:
        """With the yaw wrapped to ±π."""
        difference = readings - others
        difference[..., YAW] = wrap(difference[..., YAW])
        return difference


def find_odometry(sensors: Sequence[Sensor]) -> tuple[int, OdometrySensor]:
    """The index of a differential drive's odometry among its sensors, and the odometry itself.

    Raises:
        InputError: Unless there is exactly one, and all the others are pose sensors.
    """
    others = [(i, each) for i, each in enumerate(sensors) if not isinstance(each, PoseSensor)]
    if len(others) != 1 or not isinstance(odometry := others[0][1], OdometrySensor):
        raise InputError(
            "sensors of a differential drive must be one of type odometry and any number of type "
            "pose, such as [{type: odometry, topic: odom}]"
        )
    return others[0][0], odometry
