"""A plan as a nav_msgs/Path."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from rrrt_ros.arrays import Array
from rrrt_ros.planning.plan import Plan
from rrrt_ros.ros.io.conversions import header, set_pose, set_stamp
from rrrt_ros.scenario import Scenario


class PathWriter:
    """Fills the same poses again for each path, since making them takes as long as a replan.

    A path must therefore be sent before the next is written.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._system, self._frame_id = scenario.system, scenario.frame_id
        self._poses: list[PoseStamped] = []

    def write(self, plan: Plan | None, start: float) -> Path:
        """The plan's poses, stamped from the time `start` in s on; an empty path for None.

        They have the plan's yaw, or face along the path if the model has none.
        """
        path = Path(header=header(start, self._frame_id))
        if plan is None:
            return path
        poses = self._system.poses(plan.states)
        positions = poses[:, :2]
        headings = poses[:, 2] if poses.shape[1] > 2 else _facing(positions)
        while len(self._poses) < len(positions):
            self._poses.append(PoseStamped(header=header(0.0, self._frame_id)))
        path.poses.extend(self._poses[: len(positions)])
        rows = zip(path.poses, positions.tolist(), headings.tolist(), strict=True)
        for step, (pose, position, heading) in enumerate(rows):
            set_stamp(pose.header.stamp, start + step * plan.dt)
            set_pose(pose.pose, position, heading)
        return path


def _facing(positions: Array) -> Array:
    """The direction (N,) in which each of (N, 2) positions is left, or the last was entered."""
    shifts = np.diff(positions, axis=0)
    moves = np.flatnonzero(np.abs(shifts).max(axis=1) > 1e-9)
    if not moves.size:
        return np.zeros(len(positions))
    following = np.minimum(np.searchsorted(moves, np.arange(len(positions))), len(moves) - 1)
    return np.arctan2(shifts[moves[following], 1], shifts[moves[following], 0])
