"""The clearance that the optimiser keeps, as a function of the speed."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy.ndimage import minimum_filter1d

from rrrt_ros.arrays import Array
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.system import VELOCITY
from rrrt_ros.planning.differential_drive.conditions import Needed
from rrrt_ros.planning.differential_drive.error_model import TRAVEL
from rrrt_ros.planning.differential_drive.forecast import DriveForecast
from rrrt_ros.planning.differential_drive.knots import DURATION
from rrrt_ros.planning.differential_drive.limits import Limits
from rrrt_ros.risk.spread import Spread

_NUDGE = 0.1  # of the limits, for the derivatives
_WIDER = 1.15  # for each attempt that has failed
_SPARE = 0.05  # of the margin for errors: what is always kept beyond it
_COMFORT = 0.3  # of the margin for errors: what is kept beyond it where that costs little
# Times the constraints' caution: what is kept in a narrow gap, elsewhere, and for comfort.
_CAUTIONS = np.array([0.4, 1.2, 2.0])
_WORTH_SLOWING = 1.2  # times the margin at a crawl: below that, less speed buys next to nothing
_SIDEWAYS = np.array([-1.0, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 1.0])  # of the distance to a wall
_SKEW = 0.25  # of the body's reach beyond its inner radius, which it is taken to need in a gap
_SPEEDS = np.geomspace(0.06, 1, 16)  # of the top speed


class Margins:
    """The body's clearance, in m, on trajectories that leave one node.

    Args:
        forecast: The uncertainty from the start on.
        limits: The robot's.
        time: The node's step.
        moments: Its (3,) moments.
        buffer: The metres to add for the motion between the poses that the optimiser measures.
        care: A factor on all that is kept beyond the forecast's margins.

    Attributes:
        least: The clearance needed at a crawl.
    """

    def __init__(
        self,
        forecast: DriveForecast,
        limits: Limits,
        time: int,
        moments: Array,
        buffer: float,
        care: float,
    ) -> None:
        self._forecast, self._limits, self._time, self._moments = forecast, limits, time, moments
        constraints = forecast.constraints
        usual = forecast.route_margins(np.array(time))
        self._certain = constraints.clearance - constraints.body.radius
        caution = constraints.caution(usual) / max(usual.max() - constraints.clearance, 1e-9)
        self._factors = 1 + care * (np.array([_SPARE, _SPARE, _COMFORT]) + caution * _CAUTIONS)
        self._buffer = buffer * max(care, 1.0)
        self.least = float(forecast.least[0] - constraints.body.radius)
        self._slow = _WORTH_SLOWING * float(self._steady(np.zeros(()), np.zeros(())))

    def __call__(self, knots: Array) -> Needed:
        """At each knot, for the larger of the errors that it inherits and that its speed causes."""
        model, dt = self._forecast.model, self._limits.system.dt
        sizes, seconds = np.abs(knots[:, VELOCITY]), knots[:-1, DURATION]
        time = self._time + ((knots[:, DURATION].cumsum() - knots[:, DURATION]) / dt).astype(
            np.intp
        )
        speeds, rates = (sizes[1:] + sizes[:-1]).T / 2
        kept, added = model.response(speeds, rates, seconds, knots[1:, :YAW])
        inherited = kept * self._moments + added
        nudges = _NUDGE * self._limits.high * np.where(sizes > self._limits.high / 2, -1, 1)
        nudged = sizes + np.eye(3, 2, -1)[:, None] * nudges
        moments = np.concatenate([inherited[None], model.steady(nudged[..., 0], nudged[..., 1])])
        moments[..., TRAVEL] = inherited[:, TRAVEL]
        margins = self.needed(self._forecast.spread(time, moments)) - self._certain
        slopes = (margins[2:] - margins[1]).T / nudges
        slopes *= np.tanh(knots[:, VELOCITY] / (0.1 * self._limits.high))
        factors = np.tile(self._factors[1:, None], len(knots))
        if self._factors[0] < self._factors[1]:
            factors[0] = self._necessary(minimum_filter1d(self.room(knots), 3))
        clearances = factors * np.maximum(margins[0], margins[1])
        return Needed(clearances + self._certain + self._buffer, factors[..., None] * slopes)

    def widened(self) -> Margins:
        """The same, with more care."""
        wider = copy(self)
        wider._factors = _WIDER * self._factors  # noqa: SLF001
        return wider

    def top_speeds(self, clearances: Array, curvatures: Array | float = 0.0) -> Array:
        """The (T,) speeds, in m/s, up to which (T,) clearances suffice once the errors settle.

        They are a crawl at the least. The path's `curvatures` are in 1/m, and not negative.
        """
        top, top_rate = self._limits.high
        speeds = top * _SPEEDS[:, None] + 0 * curvatures
        needed = self._steady(speeds, np.minimum(curvatures * speeds, top_rate))
        needed = self._necessary(clearances) * needed + self._certain + self._buffer
        steps = np.maximum(np.diff(needed, axis=0), 1e-12)
        fitting = np.clip((clearances - needed[:-1]) / steps, 0, 1)  # of each step up in speed
        return np.asarray(top * (_SPEEDS[0] + np.diff(_SPEEDS) @ fitting))

    def room(self, states: Array) -> Array:
        """About the (T,) clearance that the body can have by moving aside from (T, ...) poses."""
        fields, body = self._forecast.constraints.fields, self._forecast.constraints.body
        positions, left = states[:, :YAW], np.c_[-np.sin(states[:, YAW]), np.cos(states[:, YAW])]
        here = np.min([field(positions) for field in fields], axis=0)
        shifts = _SIDEWAYS[:, None] * np.clip(here, body.radius, 1.0)
        best = np.min([field(positions + shifts[..., None] * left) for field in fields], axis=0)
        skew = _SKEW * (body.lever + body.rounding - body.radius)
        return np.asarray(np.maximum(here, best.max(axis=0)) - body.radius - skew)

    def needed(self, spread: Spread) -> Array:
        """The clearance that the forecast asks for."""
        constraints = self._forecast.constraints
        return constraints.margins(spread)[0] - constraints.body.radius

    def spreads(self, states: Array) -> Spread:
        """The tree's estimate along (T, 5) states, one step apart."""
        poses, steps = self._limits.system.poses(states)[None], np.array([len(states) - 1])
        time = self._time + np.arange(len(states))
        return self._forecast.spread(
            time, self._forecast.along(time[:1], self._moments[None], poses, steps)[0]
        )

    def _necessary(self, room: Array) -> Array:
        """The (T,) factors on the margin for errors. Caution gives way before the robot crawls."""
        fitting = (room - self._certain - self._buffer) / self._slow
        return np.asarray(np.clip(fitting, *self._factors[:2]))

    def _steady(self, speeds: Array, rates: Array) -> Array:
        """The (...) margins for errors, in m, once those have settled at (...) |v| and |ω|."""
        forecast, time = self._forecast, np.full(speeds.shape, self._time)
        spread = forecast.spread(time, forecast.model.steady(speeds, rates))
        return self.needed(spread) - self._certain
