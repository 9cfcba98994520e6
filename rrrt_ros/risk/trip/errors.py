"""The Gaussian of a robot's errors along a plan, which is all that the bound knows of a model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrrt_ros.arrays import Array, largest_sigma, norm, store

_LEAST_SIGMA = 1e-9  # m or rad: keeps a quotient finite where there is no noise
_VAST = 1e60  # stands for a moment that has overflowed


@dataclass(frozen=True, eq=False)
class PoseErrors:
    """True pose - nominal pose, at the three control poses of each of T steps.

    During a step the pose follows a quadratic Bézier curve. A pose is (x, y) or (x, y, yaw), so d
    is 2 or 3. The errors have one of P Gaussians, and it is not known which: there is one for each
    phase of the slow sensors. If P is 1, that axis may be left out.

    Args:
        mean: (T, 3, d), in m and rad. It is the same in every phase.
        covariance: (P, T, 3 d, 3 d) joint covariance of each step's control poses.
        lapses: (T,) probability that the Gaussian ceases to hold in each step, as when a reading
            that it counts on does not come. That is charged like a collision.
    """

    mean: Array
    covariance: Array
    lapses: Array | float = 0.0

    def __post_init__(self) -> None:
        covariance = self.covariance[None] if self.covariance.ndim == 3 else self.covariance
        store(self, mean=_finite(self.mean), covariance=_finite(covariance))

    def from_step(self, first: int) -> PoseErrors:
        """The errors of the steps from `first` on. That step takes over the earlier lapses."""
        lapses = self.lapses + np.zeros(len(self.mean))
        lapses[first] += lapses[:first].sum()
        return PoseErrors(self.mean[first:], self.covariance[:, first:], lapses[first:])

    @cached_property
    def blocks(self) -> Array:
        """(P, T, 3, d, d) covariance of each control pose by itself."""
        shape = self.mean.shape[1:]
        joint = self.covariance.reshape(*self.covariance.shape[:2], *shape, *shape)
        return np.einsum("ptjajb->ptjab", joint)

    @cached_property
    def sigmas(self) -> Array:
        """(2, T) largest standard deviation in each step: of the position, and of the yaw."""
        position = largest_sigma(self.blocks[..., :2, :2])
        yaw = np.sqrt(np.abs(self.blocks[..., 2:, 2:].sum(axis=(-2, -1))))
        return np.maximum(np.array([position, yaw]).max(axis=(1, 3)), _LEAST_SIGMA)

    @cached_property
    def offsets(self) -> Array:
        """(2, T) largest size of the mean in each step: of the position, and of the yaw."""
        sizes = [norm(self.mean[..., :2]), np.abs(self.mean[..., 2:]).sum(axis=-1)]
        return np.array(sizes).max(axis=-1)

    def beyond(self, limits: Array) -> Array:
        """(T,) bound on the probability that a control pose errs by more than (2, T) `limits`.

        Rayleigh's tail, P(‖e - mean‖ > z sigma) <= exp(-z² / 2), holds in one or two dimensions.
        """
        z = np.clip((limits - self.offsets) / self.sigmas, 0, 30)
        return 3 * np.exp(-z * z / 2).sum(axis=0)


def _finite(values: Array) -> Array:
    return np.fmax(np.fmin(values, _VAST), -_VAST)
