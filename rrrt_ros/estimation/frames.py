"""Rigid transforms between named frames, and the rules for when one may be used."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, insort
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from rrrt_ros.arrays import Array, rotation
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.differential_drive.poses import YAW, X, Y, wrap

TOLERANCE = 0.5  # s for which the newest transform stands for later ones
HISTORY = 10.0  # s for which transforms are kept, as in tf
_MOST_TILT = math.radians(10)  # of a frame that counts as level
_BASE_NAMES = ("base_link", "base_footprint")  # one lies straight below the other (REP 120)


class NoTransform(Refused):
    """A transform that is missing, stale or of no use in the plane."""

    def __init__(self, target: str, source: str, cause: str) -> None:
        super().__init__(Fault.WRONG_FRAME, f"no transform from '{source}' to '{target}': {cause}")


@dataclass(frozen=True, eq=False)
class Transform:
    """The pose of a source frame in a target frame: p_target = rotation p_source + translation.

    Attributes:
        rotation: (3, 3).
        translation: (3,) in m.
        time: When it held, in s; None if it is static.
    """

    rotation: Array
    translation: Array
    time: float | None = None

    @staticmethod
    def planar(pose: Array, time: float | None = None) -> Transform:
        """That of an upright frame at the (3,) `pose`."""
        turn = np.eye(3)
        turn[:2, :2] = rotation(pose[YAW])
        return Transform(turn, np.array([pose[X], pose[Y], 0.0]), time)

    def __matmul__(self, other: Transform) -> Transform:
        """`other`, and then this one."""
        times = [time for time in (self.time, other.time) if time is not None]
        shift = self.apply(other.translation)
        return Transform(self.rotation @ other.rotation, shift, min(times, default=None))

    def inverse(self) -> Transform:
        """From the target frame to the source frame."""
        return Transform(self.rotation.T, -self.rotation.T @ self.translation, self.time)

    def apply(self, point: Array) -> Array:
        """A (3,) point of the source frame, in the target frame."""
        return self.rotation @ point + self.translation

    @property
    def pose(self) -> Array:
        """(x, y, yaw) of the source frame, as seen from above."""
        return np.array([*self.translation[:2], math.atan2(*self.rotation[1::-1, 0])])

    @property
    def is_upside_down(self) -> bool:
        """Whether the source frame's z axis points down, so that its angles run clockwise."""
        return bool(self.rotation[2, 2] < 0)

    @property
    def tilt(self) -> float:
        """The angle between the two frames' x-y planes, in rad."""
        return math.acos(min(abs(self.rotation[2, 2]), 1.0))


IDENTITY = Transform.planar(np.zeros(3))


class Transforms(ABC):
    """A tree of frames, such as tf's. Times are in s."""

    @abstractmethod
    def newest(self, target: str, source: str) -> Transform:
        """The last that is known, however old. Raises NoTransform if there is none."""

    @abstractmethod
    def past(self, target: str, source: str, time: float) -> Transform:
        """That at a `time` before the newest. Raises NoTransform if it is no longer known."""

    def at(self, target: str, source: str, time: float) -> Transform:
        """The transform at `time`. A frame with no name is the target.

        A message is usually stamped a little after the newest transform, which then stands in.

        Raises:
            NoTransform: If the frames are not connected, or were not at about that time.
        """
        if not source or same_frame(source, target):
            return IDENTITY
        newest = self.newest(target, source)
        if newest.time is None:
            return newest
        if time < newest.time:
            return self.past(target, source, time)
        if time > newest.time + TOLERANCE:
            raise NoTransform(target, source, f"it is stale, by more than {TOLERANCE:g} s")
        return newest

    def level(self, target: str, source: str, time: float) -> Transform:
        """Like `at`, for a sensor that measures in the plane. It may be upside down."""
        transform = self.at(target, source, time)
        if transform.tilt > _MOST_TILT:
            raise NoTransform(target, source, "the frame is not level")
        return transform

    def mount(self, base: str, frame: str, time: float) -> Transform:
        """Like `level`, for a `frame` on the robot.

        If the tree does not connect it to base_link, base_footprint will do, and the reverse.
        """
        try:
            return self.level(base, frame, time)
        except NoTransform:
            for name in other_names(base, frame):
                if same_frame(name, frame) or self._connects(name, frame):
                    return self.level(name, frame, time)
            raise

    def _connects(self, target: str, source: str) -> bool:
        try:
            self.newest(target, source)
        except NoTransform:
            return False
        return True


@dataclass(frozen=True)
class NoTree(Transforms):
    """Connects no frames, and gives `cause` as the reason."""

    cause: str = "tf is not read"

    def newest(self, target: str, source: str) -> Transform:
        """Always raises NoTransform."""
        raise NoTransform(target, source, self.cause)

    def past(self, target: str, source: str, time: float) -> Transform:
        """Likewise."""
        return self.newest(target, source)


class PoseTrack:
    """The recent poses of one frame in another, from messages instead of tf. Times are in s."""

    def __init__(self) -> None:
        self._poses: list[tuple[float, Array]] = []

    def add(self, time: float, pose: Array) -> None:
        """Keep a (3,) pose. One from well before the newest means that the clock was set back."""
        if self._poses and time < self._poses[-1][0] - TOLERANCE:
            self._poses.clear()
        insort(self._poses, (time, pose), key=itemgetter(0))
        del self._poses[: bisect_left(self._poses, time - HISTORY, key=itemgetter(0))]

    @property
    def newest(self) -> float:
        """The time of the last pose."""
        return self._poses[-1][0] if self._poses else -math.inf

    def at(self, time: float) -> Transform | None:
        """Interpolated, or the last pose if it is recent enough. None outside the track."""
        if not self._poses or not self._poses[0][0] <= time <= self.newest + TOLERANCE:
            return None
        place = bisect_left(self._poses, time, key=itemgetter(0))
        later, pose = self._poses[min(place, len(self._poses) - 1)]
        if later > time:
            earlier, before = self._poses[place - 1]
            change = pose - before
            change[YAW] = wrap(change[YAW])
            pose = before + change * (time - earlier) / (later - earlier)
        return Transform.planar(pose, min(time, later))


def same_frame(given: str, ours: str) -> bool:
    """Whether two names mean one frame. tf ignores a leading slash."""
    return given.lstrip("/") == ours.lstrip("/")


def other_names(base: str, frame: str) -> list[str]:
    """What else a `base` with a usual name may be called, on the robot that has `frame`."""
    prefix, slash, name = base.lstrip("/").rpartition("/")
    if name not in _BASE_NAMES:
        return []
    prefix = prefix + slash or "".join(frame.lstrip("/").rpartition("/")[:2])
    return [prefix + other for other in _BASE_NAMES if not same_frame(prefix + other, base)]


def is_base(frame: str, base: str) -> bool:
    """Whether `frame` names the robot's `base`, in the plane."""
    return any(same_frame(frame, name) for name in (base, *other_names(base, frame)))


def transformed_fix(fix: Reading, transform: Transform) -> Reading:
    """A position or a pose of the source frame, with its noise, in the level target frame."""
    assert fix.value is not None
    if transform is IDENTITY:
        return fix
    size, pose, full = len(fix.value), transform.pose, _in_plane(transform)
    jacobian = full[:size, :size]
    return replace(
        fix,
        value=jacobian @ fix.value + pose[:size],
        noise=jacobian @ fix.noise @ jacobian.T,
        heading=None if fix.heading is None else pose[YAW] + full[YAW, YAW] * fix.heading,
    )


def transformed_velocity(velocity: Reading, mount: Transform) -> Reading:
    """The velocity of a frame on the robot, with its noise, as that of the base."""
    assert velocity.value is not None
    if mount is IDENTITY:
        return velocity
    jacobian, (x, y, _) = _in_plane(mount), mount.pose
    turn, turn_rate = jacobian[:2, :2], jacobian[YAW, YAW] * velocity.turn_rate
    value = turn @ velocity.value + turn_rate * np.array([y, -x])
    return replace(velocity, value=value, noise=turn @ velocity.noise @ turn.T, turn_rate=turn_rate)


def _in_plane(transform: Transform) -> Array:
    """The (3, 3) matrix by which a level transform maps a change of (x, y, yaw)."""
    sign = -1.0 if transform.is_upside_down else 1.0
    return Transform.planar(transform.pose).rotation * [1.0, sign, sign]
