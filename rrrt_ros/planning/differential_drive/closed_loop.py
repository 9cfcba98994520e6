"""A differential drive's closed loop, in the form that the trip's bound takes."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rrrt_ros.arrays import Array, transpose
from rrrt_ros.estimation.differential_drive.closed_loop import LinearisedLoop
from rrrt_ros.models.differential_drive.system import POSE, VELOCITY
from rrrt_ros.models.differential_drive.tracker import DifferentialDriveTracker
from rrrt_ros.planning.closed_loop import ClosedLoop
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.trip.errors import PoseErrors

_FROM_ENDS = np.kron([[1, 0], [0.5, 0.5], [0, 1]], np.eye(3))  # a step's control poses
_FROM_BOTH_ENDS = np.kron(_FROM_ENDS, _FROM_ENDS)  # the same for a flattened covariance


class DifferentialDriveLoop(ClosedLoop):
    """The errors of `LinearisedLoop`, which are taken to change steadily during a step."""

    def __init__(self, problem: Problem) -> None:
        tracker = problem.tracker
        assert isinstance(tracker, DifferentialDriveTracker)
        self._problem, self._tracker, self._system = problem, tracker, tracker.system

    @cached_property
    def linearised(self) -> LinearisedLoop:
        """The problem's own loop, unless a caller who already has it has set this."""
        return LinearisedLoop(self._tracker, self._problem.sensors, self._problem.scan_information)

    def poses(self, states: Array, inputs: Array) -> Array:
        """The curve passes through each step's ends and its middle. Its yaw is exact."""
        start, end = states[:-1, POSE], states[1:, POSE]
        middle = self._system.part_way(states[:-1], states[1:, VELOCITY], 0.5)[:, POSE]
        return np.stack([start, 2 * middle - (start + end) / 2, end], axis=1)

    def errors(self, start: Start, states: Array, inputs: Array) -> PoseErrors:
        """One Gaussian stands for every phase of a slow sensor."""
        belief = start.belief
        offset = self._system.difference(belief.mean, states[0])
        errors = self.linearised.along(states, inputs, belief.covariance, start.deviation, offset)
        true, across = errors.true, errors.across
        mean = np.hstack([errors.means[:-1], errors.means[1:]]) @ _FROM_ENDS.T
        ends = np.empty((len(across), 6, 6))
        ends[:, :3, :3], ends[:, :3, 3:] = true[:-1], transpose(across)
        ends[:, 3:, :3], ends[:, 3:, 3:] = across, true[1:]
        joint = ends.reshape(-1, 36).dot(_FROM_BOTH_ENDS.T).reshape(-1, 9, 9)
        return PoseErrors(mean.reshape(-1, 3, 3), joint)
