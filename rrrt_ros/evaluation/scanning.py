"""The simulated robots' scans: they correct the filter, and go to each robot's obstacle monitor."""

from __future__ import annotations

import numpy as np

from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.differential_drive.dead_reckoning import pose_belief, with_pose
from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.evaluation.navigation import Navigation
from rrrt_ros.perception.locator import Locator
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.perception.scan_filter import ScanFilter
from rrrt_ros.perception.walls import walls_of
from rrrt_ros.planning.problem import Problem
from rrrt_ros.simulation.robot import Robot


class Scanning:
    """What the estimator and monitor nodes do with scans, for a batch of robots with a laser."""

    def __init__(self, problem: Problem, robot: Robot, runs: list[Navigation]) -> None:
        assert problem.laser is not None
        self._system, self._robot, self._runs = problem.system, robot, runs
        self._reader = ScanReader(problem.laser, problem.body)
        self._period = problem.laser.period(problem.system.dt)
        self._filters: list[ScanFilter] = []
        if problem.matches_scans and (walls := walls_of(problem.world)) is not None:
            locator, drift = Locator(walls, problem.laser), find_odometry(problem.sensors)[1].drift
            self._filters = [ScanFilter(locator, drift, lambda *_: None) for _ in runs]
        for each in self._filters:
            each.reset(known=True)

    def corrected(self, step: int, belief: Belief) -> Belief:
        """Take the scans that are due at `step`, and return the batch's belief after them."""
        if step % self._period:
            return belief
        means = belief.mean.copy()
        covariances = np.broadcast_to(belief.covariance, (*means.shape, means.shape[1])).copy()
        for index, run in enumerate(self._runs):
            if run.reached_at is not None or not (self._filters or run.obstacles):
                continue
            scan = self._reader.read(*self._robot.scan(index))
            own = Belief(means[index], covariances[index])
            if self._filters and step:  # the first plan starts from the belief as it is given
                matcher, seconds = self._filters[index], self._period * self._system.dt
                own = with_pose(own, matcher.correct(pose_belief(own), scan, seconds))
                means[index], covariances[index] = own.mean, own.covariance
                run.locate(not matcher.trouble.startswith("lost"), matcher.jumps)
            if run.obstacles is not None and run.located:
                pose = self._system.poses(own.mean)
                run.obstacles.on_scan(scan, pose, step * self._system.dt, run.estimate(step, own))
        return Belief(means, covariances)
