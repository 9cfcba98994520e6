"""The estimator's localisation, for logs of odometry and scans."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import Array, as_array, as_covariance
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.differential_drive.dead_reckoning import move_pose
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.faults import Fault
from rrrt_ros.models.differential_drive.poses import YAW, between, wrap
from rrrt_ros.perception.locator import Locator
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.perception.scan_filter import ScanFilter
from rrrt_ros.perception.walls import walls_of
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.world import World


class _Scenario(Protocol):
    """What localisation needs of a `Problem`."""

    @property
    def sensors(self) -> Sequence[Sensor]: ...
    @property
    def laser(self) -> ScanSensor | None: ...
    @property
    def world(self) -> World: ...
    @property
    def body(self) -> Footprint: ...


class Localizer:
    """Follows a robot on the scenario's map, from its odometry and its laser.

    Until `reset` gives a pose, and whenever it is lost, it searches the whole map. It warns once if
    the scenario understates the odometry's `drift` or the laser's `noise`.

    Raises:
        InputError: If the scenario has no scan sensor, or its world has no walls.
    """

    def __init__(self, scenario: _Scenario) -> None:
        if scenario.laser is None:
            raise InputError("sensors must include one of type scan, to localise with")
        walls = walls_of(scenario.world)
        if walls is None:
            raise InputError("world must have a map or obstacles, to localise on")
        self._drift, self._period = (
            find_odometry(scenario.sensors)[1].drift,
            1 / scenario.laser.rate,
        )
        self._reader = ScanReader(scenario.laser, scenario.body)
        self._filter = ScanFilter(Locator(walls, scenario.laser), self._drift, self._warn)
        self._belief = Belief(np.zeros(3), np.zeros((3, 3)))
        self._odometry: Array | None = None
        self._warned: set[str] = set()

    @property
    def trouble(self) -> str:
        """Why `update` gave no answer, or "" if it gave one."""
        return self._filter.trouble or "the scan does not fit the map" * self._filter.contradicted

    def reset(self, pose: ArrayLike | None = None, covariance: ArrayLike = 0.01) -> None:
        """Say where the robot is at the next `update`.

        Args:
            pose: (x, y, yaw) on the map, in m and rad. With None the map is searched.
            covariance: Of that pose: a variance, three variances or (3, 3).

        Raises:
            InputError: If an argument has the wrong shape, or is no covariance.
        """
        if pose is not None:
            mean = as_array(pose, (3,), "pose")
            self._belief = Belief(mean, as_covariance(covariance, 3, "covariance"))
        self._odometry = None
        self._filter.reset(known=pose is not None)

    def update(
        self, odometry_pose: ArrayLike, ranges: ArrayLike, angles: ArrayLike
    ) -> Belief | None:
        """Take the next scan.

        Args:
            odometry_pose: (x, y, yaw) in the odometry's own frame, when the scan was taken.
            ranges: (N,) in m, with infinities and NaN as in REP 117.
            angles: (N,) in the laser's frame, in rad.

        Returns:
            The belief over (x, y, yaw) on the map, with the yaw within ±π. None while unsure.

        Raises:
            InputError: If an argument has the wrong shape, or the pose or an angle is not finite.
        """
        odometry = as_array(odometry_pose, (3,), "odometry_pose")
        scan, belief = self._reader.read(ranges, angles), self._belief
        if self._odometry is not None:
            change = between(self._odometry, odometry)
            change[YAW] = wrap(change[YAW])
            belief = move_pose(belief, change, self._drift)
        self._odometry, self._belief = odometry, self._filter.correct(belief, scan, self._period)
        if self.trouble:
            return None
        x, y, yaw = self._belief.mean
        return Belief(np.array([x, y, wrap(yaw)]), self._belief.covariance.copy())

    def _warn(self, fault: Fault, text: str) -> None:
        key = text.partition(":")[0]
        if fault is Fault.UNDERSTATED and key not in self._warned:
            self._warned.add(key)
            warnings.warn(text, stacklevel=5)
