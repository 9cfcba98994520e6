"""All that a robot has seen with its laser."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm, rotation
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.differential_drive.sensors import OdometrySensor
from rrrt_ros.models.differential_drive.poses import YAW, X, between, compose
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.perception.alignment import drift_between
from rrrt_ros.perception.free_space import FreeSpace
from rrrt_ros.perception.movers import Movers
from rrrt_ros.perception.obstacle_layer import RADIUS, SPACING, ObstacleLayer
from rrrt_ros.perception.scan import Scan
from rrrt_ros.perception.surface import surface_points
from rrrt_ros.perception.view import View
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.seen import SeenObstacles
from rrrt_ros.world.world import World

_LEAST_REACH, _STOPS_AHEAD = 5.0, 4.0  # of the layer's updates: in m, and in stopping distances
_BESIDE = 1.0  # m from the body, within which only what is hidden is forgotten
_SPARE = 0.6  # m beyond the longest stop, up to which space is marked as seen
_SWERVE = 0.15  # m by which it may leave the straight line on its way into its field of view
_YAW_SIGMAS, _MOST_YAW_ERROR = 2.5, 0.1  # and rad, by which a scan may be turned against the map
_ROOM = 0.03  # m around the robot where it is put down


class Surroundings:
    """The obstacle layer, the space seen free and what moves, sized for one robot.

    A robot cannot see its own sides. So whoever puts it down is trusted to leave it room to turn on
    the spot, and to drive into its own field of view.

    Attributes:
        layer: The obstacles.
        free: The space seen free.
        movers: What moves.
        reach: How far from the laser a scan updates the layer, in m.
        has_scan: Whether there has been one since the start, or since `clear`.
        odometry: Set it if nothing corrects the estimate's drift. What is remembered then moves
            with what is in view. Left behind, it would close the gaps between the two.
    """

    def __init__(
        self, system: DifferentialDrive, laser: ScanSensor, body: Footprint, world: World
    ) -> None:
        speed = max(system.max_speed, system.max_reverse_speed)
        stop = speed * (system.dt + system.lag + speed / (2 * system.max_accel))
        self._outer, self._laser = body.lever + body.rounding, laser
        self._free_reach = min(
            laser.max_range, 2 * self._outer + stop + speed / laser.rate + _SPARE
        )
        self.reach = min(laser.max_range, max(_LEAST_REACH, _STOPS_AHEAD * stop))
        half_width = float(np.abs(body.corners[:, 1]).max()) + body.rounding
        half_angle = min(max(laser.field_of_view / 2, 0.3), math.pi / 2)
        in_view = max(laser.mount[X], 0) + (half_width + _SWERVE) / math.tan(half_angle)
        self._room = max(self._outer, math.hypot(in_view, half_width)) + _ROOM
        self.layer = ObstacleLayer(world, body, laser.sigma, self.reach)
        self._body = body
        self.odometry: OdometrySensor | None = None
        self._pose = np.zeros(3)  # that of the last scan
        self.clear()

    def clear(self) -> None:
        """Forget everything."""
        self.free, self.has_scan = FreeSpace(self._free_reach, self._laser.sigma), False
        self._view: View | None = None  # the last scan's
        self.movers = Movers(self._laser.sigma)
        self.layer.clear()

    def add(self, scan: Scan, pose: Array, yaw_sigma: float = 0.0, time: float = 0.0) -> None:
        """Add a scan of two or more beams, which was taken at the (3,) `pose` and `time` in s.

        If that is off by `yaw_sigma` on the map, in rad, far walls seem to stand beside their
        place. They are still taken for the map's, but nothing more is within the longest stop.
        """
        view = View(scan, pose)
        surfaces = surface_points(scan, self._laser.sigma, SPACING, self.reach)
        if self.odometry is not None and self.has_scan:
            self._follow_drift(self.odometry, pose, surfaces)
        self._pose, self._view = pose, view
        if not self.has_scan:
            self.free.add_disc(pose[:YAW], self._room)
        self.has_scan = True
        self.free.add(view)
        self.movers.add(view, surfaces, time)
        beyond = np.maximum(norm(surfaces - scan.origin) - self._free_reach, 0)
        self.layer.add(view, surfaces, min(_YAW_SIGMAS * yaw_sigma, _MOST_YAW_ERROR) * beyond)

    def snapshot(self, pose_error: float = 0.0) -> SeenObstacles:
        """The layer as it is now. Nothing is copied."""
        return SeenObstacles(self.layer.points, RADIUS, pose_error)

    def is_beside_view(self, points: Array) -> Mask:
        """Which of (N, 2) points lie in a direction about which the last scan said nothing."""
        if self._view is None:
            return np.ones(len(points), bool)
        return np.asarray(self._view.ranges(points)[1] == 0)

    def avoid_until_seen(self, points: Array, pose: Array, standoff: float) -> None:
        """Count those of (N, 2) points that are unseen as obstacles, so that plans go another way.

        One right beside the robot at the (3,) `pose` would allow no plan. So it is moved out to a
        gap of `standoff`, in m, where it still keeps the plans from coming nearer.
        """
        centres, radii = self._body.discs
        local = (points[~self.free.contains(points)] - pose[:YAW]) @ rotation(pose[YAW])
        clearances = norm(local[:, None] - centres) - radii
        outwards = local - centres[clearances.argmin(axis=1)]
        lacking = np.maximum(standoff + RADIUS - clearances.min(axis=1), 0)
        local += outwards * (lacking / np.maximum(norm(outwards), 1e-9))[:, None]
        self.layer.assume(pose[:YAW] + local @ rotation(pose[YAW]).T)

    def forget_out_of_sight(self, position: Array, seconds: float = 0.0) -> None:
        """Forget what has been out of sight for that long, and that the space there was free.

        What is near the (2,) position is spared, since the robot may move there without facing it.
        What is only hidden is not: it would keep a robot that stands from ever going to look.
        """

        def spares(points: Array) -> Mask:
            near = norm(points - position) <= self._outer + _BESIDE
            return near if self._view is None else near & ~self._view.hides(points)

        self.layer.forget(1 + int(seconds * self._laser.rate), spares(self.layer.points))
        self.free.forget(position, spares)

    def _follow_drift(self, odometry: OdometrySensor, pose: Array, surfaces: Array) -> None:
        earlier = (self.layer.newest[::3] - pose[:YAW]) @ rotation(pose[YAW])
        variances = odometry.variances(between(self._pose, pose))
        drift = drift_between(earlier, surfaces, variances, max(self._laser.sigma, RADIUS))
        motion = compose(compose(pose, drift), between(pose, np.zeros(3)))
        self.layer.move(motion)
        self.free.move(motion)
        self.movers.move(motion)
