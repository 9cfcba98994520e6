"""Events of which every collision needs one, and Hunter's bound on their union.

Each event is linear in the pose errors of one step, and has a parent: an event that comes before
it. The first event to happen does so without its parent. So

    P(collision) <= Σ P(event and not its parent) + P(an error beyond the limits)

whatever the parents are (Hunter 1976). The sum is the expectation of a count. For fixed events,
what is left of it is therefore a martingale in the robot's belief.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.risk.trip.bivariate import only_first_exceeds
from rrrt_ros.risk.trip.errors import PoseErrors


class Counted(NamedTuple):
    """Events weights · (true pose - `pose`) >= thresholds, which an earlier plan has paid for.

    Attributes:
        pose: (d,) nominal pose of that plan.
        weights: (Q, K, d), for Q half-planes and K corners.
        thresholds: (Q, K), in m.
    """

    pose: Array
    weights: Array
    thresholds: Array


class Handover(NamedTuple):
    """What is `Counted` between any two steps, for a plan that takes over there.

    Attributes:
        poses: (T + 1, d) nominal poses between the steps.
        step: (Q,) index into `poses`, for each row of `weights` and `thresholds`.
        weights: (Q, K, d).
        thresholds: (Q, K), in m.
    """

    poses: Array
    step: Indices
    weights: Array
    thresholds: Array


class Events(NamedTuple):
    """E events, weights · errors >= threshold, each beside its parent.

    Attributes:
        step: (E,) step of each event, in order.
        weights: (E, 2, 3 d) on the errors of that step's control poses.
        thresholds: (E, 2), in m.
    """

    step: Indices
    weights: Array
    thresholds: Array


@dataclass(frozen=True, eq=False)
class CollisionEvents:
    """The events along the T steps of one plan, which can be evaluated under any errors.

    Attributes:
        events: The events and their parents.
        limits: (2, T) errors in position and yaw up to which a collision needs an event.
        handover: What `counted` reads.
    """

    events: Events
    limits: Array
    handover: Handover

    def bound(self, errors: PoseErrors, first: int = 0) -> float:
        """An upper bound on the probability of a first collision in step `first` or later.

        Args:
            errors: Of the steps from `first` to the last.
            first: The step to begin at. A trip that began earlier must have counted those steps.
        """
        return min(float(self.risks(errors, first).sum()), 1.0)

    def risks(self, errors: PoseErrors, first: int = 0) -> Array:
        """The share of each step in `bound`, (T - first,), in the worst phase and not clipped."""
        terms = self._terms(errors, first)
        worst = terms[terms.sum(axis=1).argmax()]
        return worst + errors.beyond(self.limits[:, first:]) + errors.lapses

    def allowance(self, errors: PoseErrors, first: int) -> float:
        """What a plan that takes over at step `first` may risk, if it is given `counted(first)`.

        This is `bound` without what is merely cautious in it: it takes the best phase, and leaves
        out lapses and errors beyond the limits. So on average it is no more than was set aside for
        these steps. It is not clipped to 1.
        """
        return float(self._terms(errors, first).sum(axis=1).min())

    def counted(self, step: int) -> Counted:
        """The events that have been paid for when `step`, from 0 to T, begins."""
        poses, steps, weights, thresholds = self.handover
        return Counted(poses[step], weights[steps == step], thresholds[steps == step])

    def _terms(self, errors: PoseErrors, first: int) -> Array:
        """(P, T - first) sums of P(event and not its parent), for each phase and step."""
        phases, count, size = errors.covariance.shape[:3]
        begin = self.events.step.searchsorted(first)
        step, weights = self.events.step[begin:] - first, self.events.weights[begin:]
        means = np.einsum("eij,ej->ei", weights, errors.mean.reshape(count, size)[step])
        joint = weights @ errors.covariance[:, step] @ weights.swapaxes(1, 2)
        sigmas = np.sqrt(np.maximum(np.einsum("peii->pei", joint), 1e-30))
        z = (self.events.thresholds[begin:] - means) / sigmas
        correlation = joint[..., 0, 1] / (sigmas[..., 0] * sigmas[..., 1])
        terms = only_first_exceeds(z[..., 0], z[..., 1], correlation)
        cells = np.arange(phases)[:, None] * count + step
        sums = np.bincount(cells.ravel(), terms.ravel(), phases * count)
        return sums.reshape(phases, count).astype(float)
