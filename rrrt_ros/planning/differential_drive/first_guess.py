"""A rough trajectory along a route: turn to face it, drive it, and turn to the goal's yaw."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.models.differential_drive.poses import YAW, wrap
from rrrt_ros.models.differential_drive.system import POSE, SPEED, TURN_RATE
from rrrt_ros.planning.differential_drive.knots import running_sum
from rrrt_ros.planning.differential_drive.limits import Limits
from rrrt_ros.planning.guide import elastic_band

_PACE = 0.85  # of the limits
_SMALL_TURN = 0.5  # rad; the optimiser fits a smaller one into the drive
_SHARES = np.linspace(0, 1, 9)[1:]


class FirstGuess:
    """States at increasing times, from the (5,) state `start`, to which moves are appended.

    It need not be drivable. It only has to pass each obstacle on the right side, facing the right
    way, in about the right time.
    """

    def __init__(self, limits: Limits, start: Array) -> None:
        self._limits = limits
        self._acceleration = _PACE * limits.change / limits.system.dt
        self.times, self.states = np.zeros(1), start[None]

    def drive(self, route: Array, tops: Array, direction: int) -> float:
        """Follow an (N, 2) route to a stop: forwards if `direction` is 1, and backwards if -1.

        `tops` are the (N,) speeds that there is room for. Returns the angle, in rad, by which the
        robot has to turn first.
        """
        lengths = elastic_band.arc_lengths(route)
        if lengths[-1] < 1e-6:
            self._brake()
            return 0.0
        tangents = direction * elastic_band.tangents(route)
        yaws = np.arctan2(tangents[:, 1], tangents[:, 0])
        turns = wrap(yaws[1:] - yaws[:-1])
        angle = abs(self._turn_to(yaws[0]))
        if direction * self.states[-1, SPEED] < 0 or angle > 2 * _SMALL_TURN:
            self._brake()
            left = self.states[-1, :2] - route[0]
            route = route + left * np.maximum(1 - lengths / (4 * norm(left) + 1e-9), 0)[:, None]
        if abs(self.states[-1, SPEED]) < 0.2 * self._limits.high[0]:
            self.turn(yaws[0])
        yaws = self.states[-1, YAW] + self._turn_to(yaws[0]) + running_sum(turns)
        ways, curvature = lengths[1:] - lengths[:-1], np.zeros(len(route))
        bends = turns / (ways + 1e-9)
        curvature[1:-1], curvature[0], curvature[-1] = (bends[1:] + bends[:-1]) / 2, *bends[[0, -1]]
        speeds = self._speeds(lengths, curvature, tops, direction)
        times = (2 * ways / np.maximum(speeds[1:] + speeds[:-1], 1e-6)).cumsum()
        states = np.array([*route.T, yaws, direction * speeds, curvature * speeds]).T
        self._append(times, states[1:])
        return angle

    def turn(self, yaw: float) -> float:
        """Turn on the spot, the shorter way round, unless the angle is small; and return that."""
        if abs(angle := self._turn_to(yaw)) < _SMALL_TURN:
            return abs(angle)
        rate, acceleration = _PACE * self._limits.high[1], self._acceleration[1]
        seconds = max(1.3 * abs(angle) / rate, math.sqrt(5 * abs(angle) / acceleration))
        states = np.zeros((len(_SHARES), 5))
        states[:, POSE] = self.states[-1, POSE]
        states[:, YAW] += angle * _SHARES**2 * (3 - 2 * _SHARES)
        states[:, TURN_RATE] = angle / seconds * 6 * _SHARES * (1 - _SHARES)
        self._append(seconds * _SHARES, states)
        return abs(angle)

    def _brake(self) -> None:
        state = self.states[-1]
        seconds = abs(state[SPEED]) / self._acceleration[0]
        if seconds > 0:
            self._append(seconds, self._limits.system.advance(state, np.zeros(2), seconds)[None])

    def _speeds(self, lengths: Array, curvature: Array, tops: Array, direction: int) -> Array:
        """As fast as the room, the curves and the brakes allow."""
        top = np.minimum(tops, self._limits.high[0] if direction > 0 else -self._limits.low[0])
        cornering = self._limits.high[1] / np.maximum(np.abs(curvature), 1e-9)
        squared = (_PACE * np.minimum(top, cornering)) ** 2
        squared[0], squared[-1] = self.states[-1, SPEED] ** 2, 0
        gain = 2 * self._acceleration[0] * lengths  # v² can change by this much along the route
        forward = np.minimum.accumulate(squared - gain) + gain
        return np.sqrt(np.maximum(np.minimum.accumulate((forward + gain)[::-1])[::-1] - gain, 0))

    def _turn_to(self, yaw: float) -> float:
        return float(wrap(yaw - self.states[-1, YAW]))

    def _append(self, times: Array | float, states: Array) -> None:
        self.times = np.append(self.times, self.times[-1] + times)
        self.states = np.concatenate([self.states, states])


def manoeuvres(
    limits: Limits, start: Array, route: Array, tops: Array, roomy: Mask, yaw: float | None
) -> list[FirstGuess]:
    """Ways to drive a route, the likeliest first.

    The robot drives forwards. If it may reverse, it can also back up all the way, back out to the
    first place where it can turn round, or turn round at the last such place and back in.

    Args:
        limits: The robot's.
        start: (5,) state.
        route: (N, 2) points, from the start to the goal.
        tops: (N,) the speeds that there is room for, in m/s.
        roomy: (N,) where the robot has room to turn on the spot.
        yaw: The heading to end with, in rad, or None for any.
    """
    last = len(route) - 1
    ways = [[(0, last, 1)]]
    if limits.low[0] < 0 and last > 0:
        ways.append([(0, last, -1)])
        turns = np.flatnonzero(roomy[2:-2]) + 2
        if len(turns) and not roomy[0]:
            ways.append([(0, turns[0], -1), (turns[0], last, 1)])
        if len(turns) and not roomy[-1] and yaw is not None:
            ways.append([(0, turns[-1], 1), (turns[-1], last, -1)])
    ranked = []
    for legs in ways:
        guess, cramped = FirstGuess(limits, start), 0.0
        for first, final, direction in legs:
            cramped += (
                guess.drive(route[first : final + 1], tops[first : final + 1], direction)
                * ~roomy[first]
            )
        if yaw is not None:
            cramped += guess.turn(yaw) * ~roomy[-1]
        ranked.append((guess.times[-1] * (1 + (cramped > np.pi / 2)), guess))
    return [guess for _, guess in sorted(ranked, key=lambda pair: pair[0])]
