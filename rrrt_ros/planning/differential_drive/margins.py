"""The clearance that the optimiser keeps, as a function of the speed."""

from __future__ import annotations

from copy import copy

import numpy as np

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
_COMFORT = 0.3  # of the margin for errors: what is kept beyond it where that costs little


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
        self._factors = 1 + care * np.array([0.05 + 0.5 * caution, _COMFORT + 1.2 * caution])
        self._buffer = buffer * max(care, 1.0)
        self.least = float(forecast.least[0] - constraints.body.radius)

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
        clearances = self._factors[:, None] * np.maximum(margins[0], margins[1])
        return Needed(
            clearances + self._certain + self._buffer, self._factors[:, None, None] * slopes
        )

    def steady(self, speeds: Array, rates: Array) -> Array:
        """The (...) clearance needed once the errors have settled at (...) |v| and |ω|."""
        forecast, time = self._forecast, np.full(speeds.shape, self._time)
        needed = self.needed(forecast.spread(time, forecast.model.steady(speeds, rates)))
        return self._factors[0] * (needed - self._certain) + self._certain + self._buffer

    def widened(self) -> Margins:
        """The same, with more care."""
        wider = copy(self)
        wider._factors = _WIDER * self._factors  # noqa: SLF001
        return wider

    def risk(self, clearances: Array, needed: Array) -> float:
        """An estimate of the risk of steps with these (T,) clearances, given those `needed`."""
        constraints = self._forecast.constraints
        distances, margins = np.array([clearances, needed])[:, None, None] + constraints.body.radius
        return float(constraints.risks(distances, margins)[0])

    def top_speeds(self, clearances: Array) -> Array:
        """The speeds, in m/s, up to which the given clearances are enough; a crawl at the least."""
        speeds = np.linspace(0.1, 1, 10) * self._limits.high[0]
        return np.interp(clearances, self.steady(speeds, 0 * speeds) + 1e-9 * speeds, speeds)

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
