"""The states that count as the goal, and the reasons why there may be none."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.errors import GoalBlocked, GoalTooSmall
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.motion import Motion
from rrrt_ros.risk.goal import Goal, largest_offset, risk_at_offset
from rrrt_ros.risk.spread import Spread


def sunflower(count: int) -> Array:
    """Points, (count, 2), spread evenly over the unit disc from its centre outwards."""
    turns = np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.sqrt(np.linspace(0, 1, count))[:, None] * np.c_[np.cos(turns), np.sin(turns)]


_COARSE, _FINE = sunflower(48), sunflower(4096)


class GoalSet:
    """The `goal` for a robot that leaves the state `start` with the given forecast."""

    def __init__(self, goal: Goal, start: Array, forecast: Forecast, motion: Motion) -> None:
        self.goal, self._forecast, self._motion = goal, forecast, motion
        self._constraints = forecast.model.constraints
        self.distance = float(norm(goal.position - motion.system.positions(start)))
        earliest = motion.earliest_step(start, max(self.distance - goal.radius, 0))
        self._arrivals = np.arange(min(int(earliest), forecast.length - 1), forecast.length)
        spreads = forecast.expected(self._arrivals)
        risks = risk_at_offset(self._constraints.measure, 0.0, spreads)
        best = int(risks.argmin())
        self._risks = risks[best:]
        self.largest_reach = self.reach(Spread(*(values[best] for values in spreads)))
        """How far from the centre a plan may end, at the best time of arrival."""

    def may_contain(self, states: Array) -> Mask:
        """Which of (N, n) states are inside the goal's disc, and at rest if they have to be."""
        inside = self._offsets(states) <= self.goal.radius
        return inside & self._motion.resting(states) if self.goal.stop else inside

    def passes(self, states: Array, spread: Spread) -> Mask:
        """The risk test, for (N, n) states with their spreads."""
        risk = risk_at_offset(self._constraints.measure, self._offsets(states), spread)
        return risk <= self.goal.radius

    def reach(self, spread: Spread) -> float:
        """How far from the centre a plan may end with one `spread`."""
        return largest_offset(self._constraints.measure, self.goal, spread)

    def free_points(self) -> Array:
        """Positions, (N, 2), where a plan can end, from the centre outwards.

        Raises GoalTooSmall or GoalBlocked if there is none at any time of arrival.
        """
        margins = self._forecast.least_margins(self._arrivals[:1])
        for disc in _COARSE, _FINE:
            points = self.goal.position + self.largest_reach * disc
            distances = self._constraints.distances(points)
            if (free := (distances >= margins).all(axis=0)).any():
                break
        too_small = not self._risks[0] <= self.goal.radius
        if too_small and distances[:, 0].min() > self._constraints.clearance:
            raise self._too_small()
        if not free.any():
            raise self._blocked(distances[:, 0], margins[:, 0])
        return points[free]

    def _offsets(self, states: Array) -> Array:
        return norm(self._motion.system.positions(states) - self.goal.position)

    def _too_small(self) -> GoalTooSmall:
        """Name a radius that still works after a detour as long as the way itself."""
        radius = 1.01 * float(self._risks[: int(self.distance / self._motion.stride) + 8].max())
        digit = 10.0 ** (math.floor(math.log10(radius)) - 2)
        radius = math.ceil(radius / digit) * digit
        sure = "no less than that can" if self._forecast.model.path_dependent else "that would"
        return GoalTooSmall(
            f"the goal is too small for the noise: with this filter and epsilon, no state passes "
            f"its risk test at radius {self.goal.radius:g} m; set goal.radius to {radius:.3g} m, "
            f"as {sure} work",
            radius,
        )

    def _blocked(self, distances: Array, margins: Array) -> GoalBlocked:
        worst = int((distances - margins).argmin())
        name, (x, y) = self._constraints.fields[worst].name, self.goal.position
        why = f"it is {distances[worst]:.3g} m from {name}, and the robot needs {margins[worst]:.3g} m"
        return GoalBlocked(
            f"the goal at ({x:g}, {y:g}) is blocked"
            + (f": {why}" if distances[worst] > 0 else f" by {name}")
        )
