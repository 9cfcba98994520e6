"""The clearance that the optimiser keeps, as a function of the speed."""

from __future__ import annotations

from copy import copy
from functools import reduce

import numpy as np
from scipy.ndimage import minimum_filter1d

from rrrt_ros.arrays import Array, Points, as_points
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.models.differential_drive.system import VELOCITY
from rrrt_ros.planning.differential_drive.clearance import Needed
from rrrt_ros.planning.differential_drive.error_model import TRAVEL
from rrrt_ros.planning.differential_drive.forecast import DriveForecast
from rrrt_ros.planning.differential_drive.knots import DURATION, knot_times
from rrrt_ros.planning.differential_drive.limits import Limits
from rrrt_ros.risk.spread import Spread

_NUDGE = 0.1  # of the limits, for the derivatives
_NUDGED = np.eye(2, 3, 1)[..., None]  # v and ω as they are, with v nudged, and with ω nudged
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
        self._usual = usual = forecast.route_margins(np.array(time))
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
        time = self._time + (knot_times(knots) / dt).astype(np.intp)
        speeds, rates = (sizes[1:] + sizes[:-1]).T / 2
        kept, added = model.response(speeds, rates, seconds, knots[1:, :YAW])
        inherited = kept * self._moments + added
        high = self._limits.high[:, None]
        nudges = np.where(high / 2 < sizes.T, -_NUDGE * high, _NUDGE * high)
        nudged = model.steady(*(sizes.T[:, None] + _NUDGED * nudges[:, None]))
        moments = np.concatenate([inherited[None], nudged])
        moments[..., TRAVEL] = inherited[:, TRAVEL]
        margins = self.needed(self._forecast.spread(time, moments)) - self._certain
        slopes = (margins[2:] - margins[1]) / nudges * np.tanh(knots[:, VELOCITY].T / (0.1 * high))
        factors = self._factors[1:, None].repeat(len(knots), axis=1)
        if self._factors[0] < self._factors[1]:
            room = self.room(knots, self._factors[1] * self._slow + self._certain + self._buffer)
            factors[0] = self._necessary(minimum_filter1d(room, 3))
        clearances = factors * np.maximum(margins[0], margins[1])
        return Needed(clearances + (self._certain + self._buffer), factors[:, None] * slopes)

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
        steps = np.maximum(needed[1:] - needed[:-1], 1e-12)
        fitting = ((clearances - needed[:-1]) / steps).clip(0, 1)  # of each step up in speed
        return np.asarray(top * (_SPEEDS[0] + (_SPEEDS[1:] - _SPEEDS[:-1]) @ fitting))

    def room(self, states: Array, enough: float) -> Array:
        """About the (T,) clearance that the body can have by moving aside from (T, ...) poses.

        It does not move where it has `enough` metres.
        """
        body = self._forecast.constraints.body
        width = body.radius + _SKEW * (body.lever + body.rounding - body.radius)
        distances = self._distances(as_points(states))
        if len(narrow := np.flatnonzero(distances < enough + width)):
            here, poses = distances[narrow], states[narrow]
            left = 1j * np.exp(1j * poses[:, YAW]) * here.clip(body.radius, 1.0)
            beside = self._distances(as_points(poses) + _SIDEWAYS[:, None] * left)
            distances[narrow] = np.maximum(here, beside.max(axis=0))
        return distances - width

    def ample(self) -> float:
        """The clearance that suffices at any velocity, once the errors have settled."""
        needed = self._factors[1] * self._steady(*self._limits.high[:, None])[0]
        return float(max(needed, self._factors[1] * self._slow) + self._certain + self._buffer)

    def needed(self, spread: Spread) -> Array:
        """The clearance that the forecast asks for."""
        constraints = self._forecast.constraints
        return constraints.margins(spread)[0] - constraints.body.radius

    def of_fields(self, needed: Array) -> Array:
        """The (F, T) margins for a (T,) clearance, which differ by field as the usual ones do."""
        beyond = self._forecast.constraints.body.radius + self._usual - self._usual[0]
        return needed + beyond[:, None]

    def spreads(self, states: Array) -> Spread:
        """The tree's estimate along (T, 5) states, one step apart."""
        poses, steps = self._limits.system.poses(states)[None], np.array([len(states) - 1])
        time = self._time + np.arange(len(states))
        return self._forecast.spread(
            time, self._forecast.along(time[:1], self._moments[None], poses, steps)[0]
        )

    def _distances(self, points: Points) -> Array:
        positions = points[..., None].view(float)
        return reduce(np.minimum, (field(positions) for field in self._forecast.constraints.fields))

    def _necessary(self, room: Array) -> Array:
        """The (T,) factors on the margin for errors. Caution gives way before the robot crawls."""
        fitting = (room - self._certain - self._buffer) / self._slow
        return np.minimum(np.maximum(fitting, self._factors[0]), self._factors[1])

    def _steady(self, speeds: Array, rates: Array) -> Array:
        """The (...) margins for errors, in m, once those have settled at (...) |v| and |ω|."""
        forecast, time = self._forecast, np.full(speeds.shape, self._time)
        spread = forecast.spread(time, forecast.model.steady(speeds, rates))
        return self.needed(spread) - self._certain
