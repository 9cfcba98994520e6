"""Localisation over time: following the pose, noticing that it is lost, and finding it again."""

from __future__ import annotations

from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma, norm
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.differential_drive.dead_reckoning import drift_covariance
from rrrt_ros.faults import Fault, Report
from rrrt_ros.models.differential_drive.poses import YAW, between, compose, wrap
from rrrt_ros.perception.datasheet_check import DriftCheck, NoiseCheck
from rrrt_ros.perception.locator import Correction, Locator, Verdict, same_place
from rrrt_ros.perception.scan import Scan

_LOST_AFTER = 0.5  # s, or m or rad of travel, for which scans may contradict the pose
_DOUBTFUL_FOR = 1.0  # s after which a pose that fits only in part is compared with all others
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 30.0  # s between searches from one place
_NEW_VIEW = 0.5  # m or rad of travel after which a lost robot searches again at once
_TOO_ROUGH = 1.5  # m: the sigma beyond which an initial pose is no better than none
_STILL_KNOWN = 0.3  # m: the sigma up to which a lost pose may turn out to be right after all


class _Search(NamedTuple):
    """A search of the map, and where the robot was believed to be when its scan was taken."""

    result: Future[Belief | str]
    pose: Array
    locator: Locator


class ScanFilter:
    """Corrects a dead-reckoned belief over (x, y, yaw) with each scan.

    Args:
        locator: Matches the scans.
        drift: The odometry's, as stated.
        report: Is told when the robot is lost or found, and of a key that is too small.
        executor: Runs the searches of the map. Without one, `correct` waits for them.

    Attributes:
        trouble: Why the robot is not located, or "" if it is.
        contradicted: Whether the last scan did not fit the pose. That is not yet trouble.
        jumps: How often a search has moved the pose.
    """

    def __init__(
        self, locator: Locator, drift: float, report: Report, executor: Executor | None = None
    ) -> None:
        self._locator, self._report, self._executor = locator, report, executor
        self._drift, self._noise = DriftCheck(drift), NoiseCheck(locator.laser.noise)
        self.jumps = 0
        self.reset(known=False)

    def reset(self, known: bool) -> None:
        """Start anew. Unless the next predicted belief is `known` to hold, the map is searched."""
        self.trouble, self.contradicted = "waiting for a scan", False
        self._known, self._lost = known, not known
        self._last: Array | None = None  # the corrected pose
        self._misfit = self._doubted = 0.0  # how long, since a scan last confirmed the pose
        self._search: _Search | None = None
        self._searched_from: Array | None = None
        self._pause, self._until_search = _FIRST_PAUSE, 0.0
        self._drift.interrupt()

    def use(self, locator: Locator) -> None:
        """Go on with another map. A lost robot searches it next.

        A search of the last map may still answer, or maps that come faster would end them all.
        """
        self._locator = locator
        self._pause, self._until_search = _FIRST_PAUSE, 0.0

    def correct(self, predicted: Belief, scan: Scan, elapsed: float) -> Belief:
        """The belief after `scan`. It is meaningless while there is `trouble`.

        Args:
            predicted: The last result, moved by odometry to the time of the scan.
            scan: The scan.
            elapsed: The seconds since the one before.
        """
        if self._last is None and largest_sigma(predicted.covariance[:2, :2]) > _TOO_ROUGH:
            self._known, self._lost = False, True
        change = np.zeros(3) if self._last is None else between(self._last, predicted.mean)
        belief = predicted = self._with_measured_drift(predicted, change)
        if self._known and scan.valid.any():
            correction = self._locator.correct(predicted, scan)
            belief = self._follow(predicted, correction, change, elapsed)
        self._until_search -= elapsed
        if self._search is None and self._should_search(belief.mean):
            self._search = _Search(self._start_search(scan), belief.mean, self._locator)
        if self._search is not None and self._search.result.done():
            belief = self._finish_search(self._search, belief, scan)
        self._noise.add(scan)
        self._report_datasheet()
        self._last = belief.mean
        return belief

    def _follow(
        self, predicted: Belief, correction: Correction, change: Array, elapsed: float
    ) -> Belief:
        verdict = correction.verdict
        self.contradicted = verdict is Verdict.CONTRADICTED
        if self._lost:
            near = largest_sigma(predicted.covariance[:2, :2]) < _STILL_KNOWN
            if verdict is not Verdict.CONFIRMED or correction.surprising or not near:
                return predicted
        if self.contradicted:
            self._drift.interrupt()
            self._misfit += max(elapsed, _travel(change))
            if self._misfit >= _LOST_AFTER:
                self._lose("the scan does not fit the map here")
            return predicted
        if verdict is Verdict.CONFIRMED:
            self._misfit = self._doubted = 0.0
            self._pause, self._search = _FIRST_PAUSE, None
        elif verdict is Verdict.DOUBTFUL and self.trouble and self._searched_from is None:
            self.trouble, self._doubted = "searching the map", _DOUBTFUL_FOR
            return predicted  # a doubtful initial pose is accepted once no better one is found
        elif verdict is Verdict.DOUBTFUL:
            self._doubted += elapsed
        self.trouble, self._lost = "", False
        self._drift.add(change, predicted, correction.belief)
        return correction.belief

    def _lose(self, reason: str) -> None:
        if not self._lost:
            self._pause, self._until_search = _FIRST_PAUSE, 0.0
        self._lost, self.trouble = True, f"lost: {reason}"
        self._report(Fault.LOST, self.trouble)

    def _should_search(self, pose: Array) -> bool:
        before = self._searched_from
        if self._lost and before is not None and _travel(between(before, pose)) >= _NEW_VIEW:
            return True
        return self._until_search <= 0 and (self._lost or self._doubted >= _DOUBTFUL_FOR)

    def _start_search(self, scan: Scan) -> Future[Belief | str]:
        if self._lost and not self._known and self._searched_from is None:
            self.trouble = "searching the map"
        if self._executor is not None:
            return self._executor.submit(self._locator.search, scan)
        result: Future[Belief | str] = Future()
        result.set_result(self._locator.search(scan))
        return result

    def _finish_search(self, search: _Search, belief: Belief, scan: Scan) -> Belief:
        """Move to the place that was found, if the newest scan bears it out."""
        found, self._search, self._searched_from = search.result.result(), None, search.pose
        if search.locator is self._locator:
            self._until_search, self._pause = self._pause, min(2 * self._pause, _LONGEST_PAUSE)
        if isinstance(found, str):
            if self._lost:
                self._lose(f"{found}: give an initial pose, or move the robot")
            return belief
        change = between(search.pose, belief.mean)
        pose = compose(found.mean, change)
        pose[YAW] = belief.mean[YAW] + wrap(pose[YAW] - belief.mean[YAW])
        covariance = found.covariance + drift_covariance(self._drift.drift, change, pose)
        correction = self._locator.correct(Belief(pose, covariance), scan)
        already_there = not self._lost and same_place(pose, belief.mean)
        if already_there or correction.verdict is not Verdict.CONFIRMED:
            return belief
        self.reset(known=True)
        self.trouble, self.jumps = "", self.jumps + 1
        self._report(Fault.JUMP, f"found on the map at ({pose[0]:.2f}, {pose[1]:.2f})")
        return correction.belief

    def _with_measured_drift(self, predicted: Belief, change: Array) -> Belief:
        excess = (self._drift.drift**2 - self._drift.stated**2) ** 0.5
        if not excess:
            return predicted
        added = drift_covariance(excess, change, predicted.mean)
        return Belief(predicted.mean, predicted.covariance + added)

    def _report_datasheet(self) -> None:
        for key, sensor, stated, measured in (
            ("drift", "the odometry", self._drift.stated, self._drift.drift),
            ("noise", "the scan", self._noise.stated, self._noise.noise),
        ):
            if measured > stated:
                advice = f"raise it from {stated:g} to at least {measured:.2g}"
                self._report(Fault.UNDERSTATED, f"{key} of {sensor} is too small: {advice}")


def _travel(change: Array) -> float:
    return float(norm(change) + abs(change[YAW]))
