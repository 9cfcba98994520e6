"""What a trajectory of knots must satisfy, as functions of each interval and their derivatives."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.ndimage import minimum_filter1d

from rrrt_ros.arrays import Array
from rrrt_ros.models.differential_drive.poses import YAW, X, Y
from rrrt_ros.models.differential_drive.system import SPEED, TURN_RATE, VELOCITY
from rrrt_ros.planning.differential_drive.knots import DURATION, SIZE, Rows, pairs
from rrrt_ros.planning.differential_drive.limits import Limits

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
# From an interval's two knots to its weighted speed at each node, to its mean turn rate up to there
# times the share of the interval, and to its first yaw.
_SPEEDS, _TURNING, _FIRST_YAW = np.zeros((3, 2 * SIZE, len(_NODES)))
_SPEEDS[SPEED::SIZE] = _WEIGHTS * [1 - _NODES, _NODES]
_TURNING[TURN_RATE::SIZE] = _NODES - _NODES**2 / 2, _NODES**2 / 2
_FIRST_YAW[YAW] = 1
_DIFFERENCE = np.hstack([-np.eye(SIZE), np.eye(SIZE)])[None]
_SPARE_SIGHT = 0.2  # m
_PROBES = 0.2 * np.array([[0, 0], [1, 0], [0, 1]])  # m, for the derivatives of the leeway


def speed_room(knots: Array, top_speeds: Array | float, longest: float) -> Rows:
    """The m/s that each interval has to spare: of its top speed, and of its `longest` way, in m.

    `top_speeds` are (N + 1,), for the knots. A longer way would leave obstacles unmeasured.
    """
    signs, speeds, seconds = np.sign(knots[:, SPEED]), np.abs(knots[:, SPEED]), knots[:-1, DURATION]
    values, jacobian = np.empty((len(seconds), 2)), np.zeros((len(seconds), 2, 2 * SIZE))
    values[:, 0], jacobian[:, 0, SIZE + SPEED] = (top_speeds - speeds)[1:], -signs[1:]
    values[:, 1] = longest / seconds - (speeds[1:] + speeds[:-1]) / 2
    jacobian[:, 1, SPEED], jacobian[:, 1, SIZE + SPEED] = signs[:-1] / -2, signs[1:] / -2
    jacobian[:, 1, DURATION] = -longest / seconds**2
    return Rows(values, jacobian)


class InSight:
    """The metres by which each interval's second knot is out of the laser's blind areas.

    A short cut through one would cost more margin than the optimiser can foresee. So knots keep
    out, or go no deeper than the `first` ones.

    Args:
        leeway: From (..., 2) positions to their signed distance from the blind areas, in m.
        first: The knots to begin with.
    """

    def __init__(self, leeway: Callable[[Array], Array], first: Array) -> None:
        self._leeway = leeway
        self._least = np.minimum(minimum_filter1d(leeway(first[:, :YAW]), 3), _SPARE_SIGHT)[1:]

    def __call__(self, knots: Array) -> Rows:
        """The row of each interval."""
        here, right, up = self._leeway(knots[1:, :YAW] + _PROBES[:, None])
        jacobian = np.zeros((len(here), 1, 2 * SIZE))
        jacobian[:, 0, SIZE + X], jacobian[:, 0, SIZE + Y] = right - here, up - here
        return Rows((here - self._least)[:, None], jacobian / _PROBES.max())


def gaps(knots: Array) -> Rows:
    """By how much each interval's motion misses the next knot, in x, y and yaw. Zero is right.

    Three more rows have the changes in v, ω and the duration from knot to knot.
    """
    both, seconds = pairs(knots), knots[:-1, DURATION, None]
    turned = both @ _TURNING * seconds
    heading = np.exp(1j * (knots[:-1, YAW, None] + turned))
    travel = heading * (both @ _SPEEDS)
    shift, sideways = travel.sum(axis=1) * seconds[:, 0], 1j * travel
    rate = (knots[:-1, TURN_RATE] + knots[1:, TURN_RATE]) / 2

    values = knots[1:] - knots[:-1]
    values[:, X] -= shift.real
    values[:, Y] -= shift.imag
    values[:, YAW] -= rate * seconds[:, 0]

    planar = seconds * (heading @ _SPEEDS.T + sideways @ _FIRST_YAW.T)
    planar += seconds * seconds * (sideways @ _TURNING.T)
    planar[:, DURATION] = (travel + sideways * turned).sum(axis=1)
    jacobian = _DIFFERENCE.repeat(len(both), axis=0)
    jacobian[:, X] -= planar.real
    jacobian[:, Y] -= planar.imag
    jacobian[:, YAW, TURN_RATE::SIZE], jacobian[:, YAW, DURATION] = seconds / -2, -rate
    return Rows(values, jacobian)


class Headroom:
    """What each interval leaves of the limits, as shares of them. Negative is too much.

    The commands change steadily during an interval, so only its first and last are tested.

    Args:
        limits: The limits.
        durations: The shortest and the longest interval, in s.
        share: How much of the accelerations may be used.
        give: By how much a row may fail under a unit force.
    """

    def __init__(
        self, limits: Limits, durations: tuple[float, float], share: float, give: float
    ) -> None:
        self.give, system, each = give, limits.system, np.eye(2)
        lead = system.dt / system.response
        # The accelerations, first commands, last commands and duration, from the two knots...
        of_knots = np.zeros((7, 2 * SIZE))
        of_knots[2:4, VELOCITY] = of_knots[4:6, SIZE + SPEED : SIZE + DURATION] = each
        of_knots[6, DURATION] = 1
        # ... and from the accelerations.
        of_accelerations = np.r_[each, lead * each, (lead - system.dt) * each, [[0, 0]]]
        most, near = share * limits.change / system.dt, 1 - (1 - share) / 8
        lowest = near * limits.low + 1e-5 * limits.high  # strictly inside, even of a limit of 0
        low = np.r_[-most, lowest, lowest, durations[0]]
        high = np.r_[most, near * limits.high, near * limits.high, durations[1]]
        scale = np.r_[-1 / high, 1 / high]
        self._of_knots = np.tile(of_knots, (2, 1)) * scale[:, None]
        self._of_accelerations = np.tile(of_accelerations, (2, 1)) * scale[:, None]
        self._offset = -np.r_[high, low] * scale
        self._of_change = np.zeros_like(self._of_knots)
        self._of_change[:, VELOCITY] = -self._of_accelerations
        self._of_change[:, SIZE + SPEED : SIZE + DURATION] = self._of_accelerations

    def __call__(self, knots: Array) -> Rows:
        """The rows of each interval."""
        both, seconds = pairs(knots), knots[:-1, DURATION, None]
        accelerating = both @ self._of_change.T / seconds
        jacobian = self._of_knots + self._of_change / seconds[..., None]
        jacobian[..., DURATION] -= accelerating / seconds
        return Rows(both @ self._of_knots.T + accelerating + self._offset, jacobian)
