"""Where one scan puts the robot: near a predicted pose, or anywhere on the map."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma, norm
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.differential_drive.scan_update import scan_update
from rrrt_ros.estimation.kalman import mahalanobis
from rrrt_ros.models.differential_drive.poses import YAW, wrap
from rrrt_ros.perception.correlation import Correlator
from rrrt_ros.perception.matching import FEWEST_HITS, Matches, ScanMatcher, evenly, thinned
from rrrt_ros.perception.scan import Scan
from rrrt_ros.perception.walls import Points, Walls

# A pose's quality is its fit, less twice the share of beams that pass through walls.
_GOOD, _FAIR, _POOR = 0.7, 0.55, 0.25
_LEAST_LEAD, _LEAD_PER_MISFIT = 0.07, 0.6  # in quality, over every other place on the map
_LEAST_IN_VIEW = 0.35  # of the walls that should be: clutter hides no more for long
_FEWEST_TO_SEARCH = 25  # hits
_EVIDENCE = 40  # nats for a fit of 1, and at most one for each hit
_GATE = 14.2  # chi-square with three degrees of freedom, at 99.7 %
_NARROW = np.array([0.06, 0.06, 0.03])  # sigmas within which no search is needed, in m and rad
_WIDER = (1.5, 0.07), (5.0, 0.3)  # factors on the sigmas, and m or rad to add, for each search
_ONE_PLACE = np.array([0.4, 0.2])  # m and rad within which two poses are the same place
_UNKNOWN = np.eye(3)  # the covariance of a pose that only the scan speaks for
_FEW_POINTS = 50  # to compare guesses by
_NOWHERE = "no place on the map fits the scan"


class Verdict(Enum):
    """What a scan says of a pose."""

    CONFIRMED = "it fits the map"
    DOUBTFUL = "it fits the map only in part"
    CONTRADICTED = "it does not fit the map"
    SILENT = "it shows nothing of the map, and no wall is in range"


class Correction(NamedTuple):
    """The belief over (x, y, yaw) after a scan, and whether odometry had misled it."""

    belief: Belief
    verdict: Verdict
    surprising: bool = False


class Locator:
    """Corrects and finds poses by the scans of `laser` among `walls`. It has no memory."""

    def __init__(self, walls: Walls, laser: ScanSensor) -> None:
        self.laser = laser
        self._matcher, self._correlator = ScanMatcher(walls, laser), Correlator(walls)

    def correct(self, predicted: Belief, scan: Scan) -> Correction:
        """Fuse `scan` with a belief over (x, y, yaw), unless it contradicts all that is near."""
        points = thinned(scan)
        if len(points) < FEWEST_HITS:
            return Correction(predicted, self._judge(predicted, scan, None))
        match, rivals = self._best_match(predicted, scan, points)
        pose, information, fit = (part[0] for part in match)
        verdict = self._judge(Belief(pose, predicted.covariance), scan, fit)
        if verdict in (Verdict.CONTRADICTED, Verdict.SILENT):
            return Correction(predicted, verdict)
        covariance, shift = predicted.covariance, pose - predicted.mean
        spread = np.eye(3) + covariance @ information
        surprising = bool(shift @ information @ np.linalg.solve(spread, shift) > _GATE)
        if surprising and verdict is Verdict.DOUBTFUL:
            return Correction(predicted, Verdict.CONTRADICTED)
        if surprising:
            covariance = covariance + np.outer(shift, shift)
        gain, covariance = scan_update(covariance, information)
        belief = Belief(predicted.mean + gain @ shift, covariance + rivals)
        return Correction(belief, verdict, surprising)

    def search(self, scan: Scan) -> Belief | str:
        """The one place on the map that clearly fits `scan` best, or why there is none.

        It takes about half a second for each thousand square metres of free space.
        """
        points = thinned(scan)
        if len(points) < _FEWEST_TO_SEARCH:
            return "the laser sees too little to search the map"
        guesses = self._correlator.anywhere(points, 100)
        if not len(guesses):
            return _NOWHERE
        guesses = self._matcher.refine(guesses, evenly(points, _FEW_POINTS), scan.origin).poses
        matches = self._matcher.refine(guesses, points, scan.origin, near=True)
        qualities = self._qualities(matches, scan)
        best = int(qualities.argmax())
        if qualities[best] < _FAIR:
            return _NOWHERE
        pose, covariance = matches.poses[best], scan_update(_UNKNOWN, matches.information[best])[1]
        runner_up = qualities[~same_place(matches.poses, pose)].max(initial=0)
        lead = _LEAST_LEAD + _LEAD_PER_MISFIT * (1 - qualities[best])
        if qualities[best] - runner_up < lead or largest_sigma(covariance) > _ONE_PLACE[0] / 2:
            return "several places on the map fit the scan"
        return Belief(pose, covariance)

    def _best_match(self, predicted: Belief, scan: Scan, points: Points) -> tuple[Matches, Array]:
        """The most probable match, and the (3, 3) covariance of the others about it.

        The search widens until something fits, since odometry may be worse than it is said to be.
        """
        guess, rivals = predicted.mean[None], np.zeros((3, 3))
        if (np.diag(predicted.covariance) < _NARROW**2).all():
            match = self._matcher.refine(guess, points, scan.origin, near=True)
            if match.fit[0] >= _GOOD:
                return match, rivals
        few = evenly(points, _FEW_POINTS)
        for factor, extra in _WIDER:
            wide = Belief(predicted.mean, factor**2 * predicted.covariance + extra**2 * np.eye(3))
            guesses = np.concatenate([guess, self._correlator.near(wide, points, 3)])
            matches = self._matcher.refine(guesses, few, scan.origin)
            weights = self._weights(predicted, matches, scan, len(points))
            best = int(weights.argmax())
            guess = matches.poses[[best]]
            if matches.fit[best] >= _GOOD:
                break
        offsets = matches.poses - guess
        seen = scan_update(_UNKNOWN, matches.information[best])[0]  # the rest stays as predicted
        offsets = offsets @ seen.T
        match = self._matcher.refine(guess, points, scan.origin, near=True)
        return match, (offsets.T * weights) @ offsets

    def _weights(self, predicted: Belief, matches: Matches, scan: Scan, hits: int) -> Array:
        """The (K,) probabilities of `matches`, under a prior with Student's heavy tails."""
        spread = predicted.covariance + np.diag(_NARROW / 2) ** 2
        squared = mahalanobis(matches.poses - predicted.mean, spread)
        plain = squared[matches.fit.argmax()] < _GATE
        qualities = matches.fit if plain else self._qualities(matches, scan)
        logs = min(_EVIDENCE, hits) * qualities - 3 * np.log1p(squared / 3)
        weights: Array = np.exp(logs - logs.max())
        return weights / weights.sum()

    def _qualities(self, matches: Matches, scan: Scan) -> Array:
        return matches.fit - 2 * self._matcher.visibility(matches.poses, scan).through

    def _judge(self, belief: Belief, scan: Scan, fit: float | None) -> Verdict:
        """Clutter only shortens beams, so what passes through a wall weighs more."""
        if fit is not None and fit >= _GOOD:
            return Verdict.CONFIRMED
        if not scan.valid.any():
            return Verdict.SILENT
        unsure = 3 * float(largest_sigma(belief.covariance[:2, :2]))
        seen = self._matcher.visibility(belief.mean[None], scan, unsure)
        expected, confirmed, through = (float(share[0]) for share in seen)
        quality = (fit or 0.0) - 2 * through
        if quality >= _FAIR:
            return Verdict.CONFIRMED
        if expected < _POOR and through < _POOR / 4:
            enclosed = scan.hits.sum() > scan.valid.sum() / 2  # by things that the map lacks
            return Verdict.DOUBTFUL if quality >= _POOR or enclosed else Verdict.SILENT
        in_view = confirmed / max(expected, _POOR) - 2 * through
        return Verdict.DOUBTFUL if in_view >= _LEAST_IN_VIEW else Verdict.CONTRADICTED


def same_place(poses: Array, pose: Array) -> np.ndarray:
    """Which of (..., 3) `poses` are too near to `pose` to count as another place."""
    offsets = poses - pose
    return (norm(offsets) < _ONE_PLACE[0]) & (np.abs(wrap(offsets[..., YAW])) < _ONE_PLACE[1])
