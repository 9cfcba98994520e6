"""What a trajectory of knots must satisfy, as functions of each interval and their derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rrrt_ros.arrays import Array, Indices, Points, as_points
from rrrt_ros.models.differential_drive.poses import YAW, X, Y
from rrrt_ros.models.differential_drive.system import SPEED, TURN_RATE, VELOCITY
from rrrt_ros.planning.differential_drive.distance_grid import DistanceGrid
from rrrt_ros.planning.differential_drive.knots import (
    DURATION,
    SIZE,
    Intervals,
    Rows,
    pairs,
)
from rrrt_ros.planning.differential_drive.limits import Limits

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_BLEND = np.array([1 - _NODES, _NODES])
_INTEGRAL = np.array([_NODES - _NODES**2 / 2, _NODES**2 / 2])
_CENTRAL = 0.6  # of the largest radius
_PARTS = 2  # of an interval, each with its own nearest obstacles


class Needed(NamedTuple):
    """The clearance at N + 1 knots, in m: first the necessary one, then a comfortable one."""

    clearances: Array
    """(2, N + 1)."""
    slopes: Array
    """(2, N + 1, 2): their derivatives by v and ω."""

    def after(self, change: Array) -> Needed:
        """The linear prediction for an (N + 1, 2) change in the velocities."""
        return Needed(self.clearances + (self.slopes * change).sum(axis=2), self.slopes)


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


def gaps(knots: Array) -> Rows:
    """By how much each interval's motion misses the next knot, in x, y and yaw. Zero is right."""
    seconds = knots[:-1, DURATION]
    speeds = np.stack([knots[:-1, SPEED], knots[1:, SPEED]], axis=1)
    rates = np.stack([knots[:-1, TURN_RATE], knots[1:, TURN_RATE]], axis=1)
    turned = rates @ _INTEGRAL * seconds[:, None]
    heading = np.exp(1j * (knots[:-1, YAW, None] + turned)) * _WEIGHTS
    travel = heading * (speeds @ _BLEND)
    velocity, rate = travel.sum(axis=1), (rates[:, 0] + rates[:, 1]) / 2
    miss = np.diff(as_points(knots)) - velocity * seconds

    planar = np.zeros((len(seconds), 2 * SIZE), complex)
    planar[:, X], planar[:, Y], planar[:, SIZE + X], planar[:, SIZE + Y] = -1, -1j, 1, 1j
    planar[:, YAW] = -1j * velocity * seconds
    planar[:, SPEED::SIZE] = heading @ _BLEND.T * -seconds[:, None]
    planar[:, TURN_RATE::SIZE] = travel @ _INTEGRAL.T * (-1j * seconds[:, None] ** 2)
    planar[:, DURATION] = -velocity - 1j * (travel * turned).sum(axis=1)
    jacobian = np.zeros((len(seconds), 3, 2 * SIZE))
    jacobian[:, X], jacobian[:, Y] = planar.real, planar.imag
    jacobian[:, YAW, YAW::SIZE] = -1, 1
    jacobian[:, YAW, TURN_RATE::SIZE] = seconds[:, None] / -2
    jacobian[:, YAW, DURATION] = -rate
    turn_miss = np.diff(knots[:, YAW]) - rate * seconds
    return Rows(np.stack([miss.real, miss.imag, turn_miss], axis=1), jacobian)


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


class Clearance:
    """The metres that the body has to spare in each interval. Negative is too near.

    Each quarter of the body has its own row, so that both walls of a gap are felt at once. The
    large discs in the middle have one more, since they feel only the nearer wall.

    Args:
        grid: The distance to the nearest obstacle.
        centres: (D, 2) centres of the discs that make up the body, in its own frame.
        radii: (D,) their radii, in m.
        samples: About how many poses of an interval to look at.
    """

    def __init__(self, grid: DistanceGrid, centres: Array, radii: Array, samples: int) -> None:
        self.grid, count = grid, _PARTS * -(-samples // _PARTS)
        self._intervals = Intervals((np.arange(count) + 1) / count)
        offsets, largest = as_points(centres), int(radii.argmax())
        offsets = np.append(offsets, offsets[largest] + radii[largest] * np.array([0.5j, -0.5j]))
        radii = np.append(radii, [0.5 * radii[largest]] * 2)  # so that even a disc has two sides
        central = radii > _CENTRAL * radii.max()
        away = offsets - (offsets.real.min() + offsets.real.max()) / 2 - 1j * offsets[largest].imag
        quarter = np.where(central, 4, 2 * (away.imag > 0) + (away.real > 1e-9))
        groups = [np.flatnonzero(quarter == each) for each in np.unique(quarter)]
        members = np.array([np.resize(group, max(map(len, groups))) for group in groups])
        self._offsets, self._radii = offsets[members], radii[members]

    def __call__(self, knots: Array, needed: Needed) -> tuple[Rows, Rows]:
        """The rows of each interval, for the necessary clearance and for the comfortable one."""
        clearance, sample, push, arms = self._nearest(knots)
        jacobian = self._intervals.jacobian(knots, sample, push, (push * arms.conj()).imag)
        jacobian, later = np.array([jacobian, jacobian]), self._intervals.shares[sample]
        margins, slopes = needed.clearances[..., None], needed.slopes[:, :, None]
        jacobian[..., VELOCITY] -= (1 - later)[..., None] * slopes[:, :-1]
        jacobian[..., SIZE + SPEED : SIZE + DURATION] -= later[..., None] * slopes[:, 1:]
        spare = clearance - margins[:, :-1] - later * (margins[:, 1:] - margins[:, :-1])
        return Rows(spare[0], jacobian[0]), Rows(spare[1], jacobian[1])

    def spare(self, knots: Array, needed: Array, steps: Indices) -> Array:
        """The (N,) metres to spare, where the clearance `needed` is given for each step.

        The knots are at the (N + 1,) `steps`.
        """
        clearance, sample = self._nearest(knots)[:2]
        at = steps[:-1, None] + self._intervals.shares[sample] * np.diff(steps)[:, None]
        return (clearance - np.interp(at, np.arange(len(needed)), needed)).min(axis=1)

    def _nearest(self, knots: Array) -> tuple[Array, Indices, Points, Points]:
        """For each row: the least clearance, its sample, its gradient, and the disc's arm."""
        places, yaws = self._intervals.poses(knots)
        count, (groups, size) = len(places), self._offsets.shape
        shape = count, _PARTS, 1, -1, 1  # intervals, parts, groups, samples, discs
        arms = np.exp(1j * yaws).reshape(shape) * self._offsets[:, None]
        found = self.grid(places.reshape(shape) + arms)
        clear = (found.distance - self._radii[:, None]).reshape(count * _PARTS * groups, -1)
        nearest = (clear.argmin(axis=1) + np.arange(len(clear)) * clear.shape[1]).reshape(count, -1)
        per_part = arms.shape[3]
        sample = nearest // size % per_part + np.arange(_PARTS).repeat(groups) * per_part
        push = np.asarray(found.by_x.take(nearest) + 1j * found.by_y.take(nearest), complex)
        return clear.take(nearest), sample, push, arms.take(nearest)
