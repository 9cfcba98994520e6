"""Where any frame is on the map, by the robot's own estimate where that tells."""

from __future__ import annotations

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.frames import (
    IDENTITY,
    NoTransform,
    PoseTrack,
    Transform,
    Transforms,
    is_base,
    same_frame,
)


class RobotFrames:
    """Places the base's frame by the estimate, and odometry's by the two together.

    So neither needs tf, and a goal one metre ahead is one metre ahead of where the robot believes
    itself to be. Any other frame is looked up in the `tree`. Times are in s.

    Args:
        frame: The map's.
        base: The robot's.
        tree: tf.

    Attributes:
        odometry_frame: The frame of the last odometry, or "" before the first.
    """

    def __init__(self, frame: str, base: str, tree: Transforms) -> None:
        self._frame, self._base, self._tree = frame, base, tree
        self._estimates, self._odometry = PoseTrack(), PoseTrack()
        self.odometry_frame = ""

    def add_estimate(self, time: float, pose: Array) -> None:
        """Keep a (3,) pose of the base on the map."""
        self._estimates.add(time, pose)

    def add_odometry(self, frame: str, time: float, pose: Array) -> None:
        """Keep a (3,) pose of the base in odometry's `frame`."""
        self.odometry_frame = frame
        self._odometry.add(time, pose)

    def by_odometry(self, frame: str, time: float) -> Transform:
        """The base in odometry's `frame`: by its messages if they have a pose, and else by tf.

        Raises:
            NoTransform: If neither has it at about that time.
        """
        return self._odometry.at(time) or self._tree.mount(self._base, frame, time).inverse()

    def at(self, frame: str, time: float) -> Transform:
        """From `frame` to the map's.

        Raises:
            NoTransform: If neither the robot nor the tree knows it at that time.
        """
        if not frame or same_frame(frame, self._frame):
            return IDENTITY
        if is_base(frame, self._base):
            own = self._base_at(frame, time)
        elif same_frame(frame, self.odometry_frame):
            own = self._odometry_frame_at(time)
        else:
            return self._tree.at(self._frame, frame, time)
        if own is not None:
            return own
        try:
            return self._tree.at(self._frame, frame, time)
        except NoTransform:
            cause = "the robot's pose at the stamp is not known"
            raise NoTransform(self._frame, frame, cause) from None

    def _base_at(self, frame: str, time: float) -> Transform | None:
        base = self._estimates.at(time)
        return base and base @ self._tree.mount(self._base, frame, time)

    def _odometry_frame_at(self, time: float) -> Transform | None:
        """Both poses are taken at one instant, or the motion between them would count."""
        if self._estimates.at(time) is None or self._odometry.at(time) is None:
            return None
        common = min(time, self._estimates.newest, self._odometry.newest)
        on_map, by_odometry = self._estimates.at(common), self._odometry.at(common)
        return on_map and by_odometry and on_map @ by_odometry.inverse()
