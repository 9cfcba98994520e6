"""A plan as a nav_msgs/Path."""

from __future__ import annotations

import struct

import numpy as np
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message

from rrrt_ros.arrays import Array
from rrrt_ros.planning.plan import Plan
from rrrt_ros.ros.io import cdr
from rrrt_ros.scenario import Scenario


class PathWriter:
    """Writes paths straight into CDR, since filling in their poses takes as long as a replan."""

    def __init__(self, scenario: Scenario) -> None:
        self._system, self._frame_id = scenario.system, cdr.string(scenario.frame_id)

    def write(self, plan: Plan | None, start: float) -> Path:
        """The plan's poses, stamped from the time `start` in s on; an empty path for None.

        They have the plan's yaw, or face along the path if the model has none.
        """
        return deserialize_message(self.serialized(plan, start), Path)

    def serialized(self, plan: Plan | None, start: float) -> bytes:
        """The same message as bytes, which a publisher takes too."""
        count = 0 if plan is None else len(plan.states)
        stamps = _stamps(start + self._system.dt * np.arange(max(count, 1)))
        header = stamps[0].tobytes() + self._frame_id
        data = cdr.aligned(header, 4) + struct.pack("<I", count)
        if plan is not None:
            poses, frame_id = self._poses(plan), cdr.aligned(self._frame_id, 8)
            rest = np.empty(count - 1, [("", "<i4", 2), ("", f"S{len(frame_id)}"), ("", "<f8", 7)])
            rest["f0"], rest["f1"], rest["f2"] = stamps[1:], frame_id, poses[1:]
            data = cdr.aligned(data + header, 8) + poses[0].tobytes() + rest.tobytes()
        return cdr.LITTLE_ENDIAN + data

    def _poses(self, plan: Plan) -> Array:
        """(H + 1, 7): each position (x, y, z) and quaternion (x, y, z, w)."""
        planar = self._system.poses(plan.states)
        headings = planar[:, 2] if planar.shape[1] > 2 else _facing(planar)
        poses = np.zeros((len(planar), 7), "<f8")
        poses[:, :2] = planar[:, :2]
        poses[:, 5], poses[:, 6] = np.sin(headings / 2), np.cos(headings / 2)
        return poses


def _stamps(times: Array) -> Array:
    """The (N, 2) seconds and nanoseconds of (N,) times, to the microsecond."""
    nanoseconds = 1000 * np.rint(times * 1e6).astype(np.int64)
    return np.stack(np.divmod(nanoseconds, 10**9), axis=1).astype("<i4")


def _facing(positions: Array) -> Array:
    """The direction (N,) in which each of (N, 2) positions is left, or the last was entered."""
    shifts = np.diff(positions, axis=0)
    moves = np.flatnonzero(np.abs(shifts).max(axis=1) > 1e-9)
    if not moves.size:
        return np.zeros(len(positions))
    following = np.minimum(np.searchsorted(moves, np.arange(len(positions))), len(moves) - 1)
    return np.arctan2(shifts[moves[following], 1], shifts[moves[following], 0])
