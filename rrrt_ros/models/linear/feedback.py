"""The feedback that holds the estimate near the nominal: u = ū - K (estimate - nominal)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from rrrt_ros.arrays import Array, as_choice, as_covariance, as_number, store
from rrrt_ros.errors import InputError
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.models.motion_model import MotionModel

_SIGMAS_IN_RESERVE = 2.0  # a plan seldom uses all of its own share, so saturation is rarer still
_LEAST_RESERVE = 0.35
_FASTEST_POLE = 0.5  # a faster loop would not bear a step of delay


@dataclass(frozen=True, eq=False)
class Control:
    """How a plan is followed: by LQR, or open loop with `feedback="none"`.

    A weight is a number, a diagonal or a matrix; if only one is given, the other is 1. Without
    any, the gain is the stiffest whose corrections stay, at two sigma, within the `reserve`:
    the share of the input range that plans leave unused.
    """

    feedback: str = "lqr"
    state_weight: ArrayLike | None = None
    input_weight: ArrayLike | None = None
    reserve: float = 0.5

    def __post_init__(self) -> None:
        as_choice(self.feedback, "feedback", "lqr", "none")
        store(self, reserve=as_number(self.reserve, "reserve", at_least=0, at_most=0.95))

    def weights(self, system: MotionModel) -> tuple[Array, Array]:
        """The (n, n) state weight and the (m, m) input weight."""
        state, applied = (1.0 if w is None else w for w in (self.state_weight, self.input_weight))
        return (
            as_covariance(state, system.state_size, "state_weight"),
            as_covariance(applied, system.input_size, "input_weight", definite=True),
        )


def feedback_gain(system: LinearSystem, noise: Array, control: Control) -> Array:
    """K, (m, n), for an estimate that jumps by the covariance `noise`, (n, n), in each step."""
    if control.feedback == "none":
        return np.zeros((system.input_size, system.state_size))
    try:
        if control.state_weight is None and control.input_weight is None:
            return _stiffest_gain(system, noise, control.reserve)
        return lqr_gain(system, *control.weights(system))
    except InputError:
        raise
    except (np.linalg.LinAlgError, ValueError):
        raise InputError(
            "control has no stabilising LQR gain: give it weights above 0, in proportion to A and B"
        ) from None


def lqr_gain(system: LinearSystem, state_weight: Array, input_weight: Array) -> Array:
    """The K that minimises the sum of xᵀ Q x + uᵀ R u under u = -K x."""
    A, B = system.A, system.B
    with np.errstate(all="ignore"):
        P = solve_discrete_are(A, B, state_weight, input_weight)
    return np.asarray(np.linalg.solve(input_weight + B.T @ P @ B, B.T @ P @ A), float)


def _stiffest_gain(system: LinearSystem, noise: Array, reserve: float) -> Array:
    """Bisect on the position error that is worth the whole input range."""
    half_range = np.diff(system.input_bounds)[:, 0] / 2
    allowed = max(reserve, _LEAST_RESERVE) * half_range / _SIGMAS_IN_RESERVE
    weight = np.full(system.state_size, 1e-6)
    weight[list(system.position)] = 1.0
    push = np.abs(system.positions(((system.A + np.eye(len(weight))) @ system.B * half_range).T))
    scale = float(push.max()) or float(np.abs(system.B * half_range).max())

    def gain(log_error: float) -> Array:
        return lqr_gain(system, np.diag(weight), np.diag((scale * 10**log_error / half_range) ** 2))

    stiff, soft = -1.0, 2.5
    for _ in range(7):
        middle = (stiff + soft) / 2
        K = gain(middle)
        loop = system.A - system.B @ K
        variances = np.diag(K @ solve_discrete_lyapunov(loop, noise) @ K.T)
        if (variances <= allowed**2).all() and max(abs(np.linalg.eigvals(loop))) >= _FASTEST_POLE:
            soft = middle
        else:
            stiff = middle
    return gain(soft)
