"""The states that count as the goal, and the reasons why there may be none."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, Mask, norm
from rrrt_ros.errors import GoalBlocked, GoalTooSmall, GoalUnreachable
from rrrt_ros.planning.cost import Cost
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.risk.goal import Goal, largest_offset, risk_at_offset, yaw_risk
from rrrt_ros.risk.spread import Spread
from rrrt_ros.world.goal_side import on_goal_side, wall_distance


def sunflower(count: int) -> Array:
    """Points, (count, 2), spread evenly over the unit disc from its centre outwards."""
    turns = np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.sqrt(np.linspace(0, 1, count))[:, None] * np.c_[np.cos(turns), np.sin(turns)]


_COARSE, _FINE = sunflower(48), sunflower(4096)
_RADII = norm(_COARSE)
_SQUARE = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


class GoalSet:
    """The `goal` for a robot that leaves the state `start` with the given forecast.

    Where the disc reaches through a wall, only the centre's side counts. Raises GoalTooSmall,
    GoalBlocked or GoalUnreachable if a plan could end nowhere, at any time of arrival.

    Attributes:
        yaw: The heading to end with, in rad, or None if any will do.
        yaw_reach: How far from it a plan may end, in rad.
    """

    def __init__(self, goal: Goal, start: Array, forecast: Forecast, motion: PlanarMotion) -> None:
        self.goal, self._forecast, self._motion = goal, forecast, motion
        self._constraints = forecast.constraints
        self.distance = math.dist(goal.position, motion.system.positions(start))
        earliest = motion.earliest_step(start, max(self.distance - goal.radius, 0))
        self._earliest = min(int(earliest), forecast.length - 1)
        best = self._earliest + int(forecast.goal_risks[self._earliest :].argmin())
        self._risks = np.maximum(forecast.goal_risks[best:], forecast.drift_risk(self.distance))
        has_yaw = motion.system.poses(start).size > 2 and goal.yaw_tolerance is not None
        self.yaw = goal.yaw if has_yaw else None
        self.yaw_reach = self._yaw_reach()
        arrival = forecast.expected(np.array(best))
        self.largest_reach = self._largest_offset(arrival)
        """How far from the centre a plan may end, at the best time of arrival."""
        self._least_risk, self._world = np.inf, self._constraints.world
        self._surest_end = math.inf, math.inf  # the risk and the sigma, among whole plans
        self._open = float(wall_distance(self._world, goal.position))  # m around the centre
        self._scatter = float(self._constraints.at_goal(arrival).ball)  # of the estimate, in m
        self._near_a_wall = self._open <= goal.radius + self._scatter
        self._undivided = self._undivided_reach()
        self.ends, self._clearances = self._free_points()
        """Positions, (N, 2), where a plan can end, from the centre outwards."""

    def may_contain(self, states: Array) -> Mask:
        """Which of (N, n) states are in the goal's disc, on its side, facing and resting as due."""
        positions = self._motion.system.positions(states)
        inside = norm(positions - self.goal.position) <= self.goal.radius
        if np.count_nonzero(inside) == 0:
            return inside
        if self.yaw is not None:
            inside &= self._faces(states, self._forecast.yaw_sigma)
        if self.goal.stop:
            inside[inside] = self._motion.resting(states[inside])
        if self._near_a_wall:
            inside[inside] = self._on_its_side(positions[inside])
        return inside

    def passes(self, states: Array, spread: Spread) -> Mask:
        """The risk test, for (N, n) states with their spreads."""
        risk = self._risk(states, spread)
        self._least_risk = min(self._least_risk, risk.min())
        return risk <= self.goal.radius

    def accepts(self, state: Array, covariance: Array, epsilon: Array) -> bool:
        """Both risk tests, for the last (n,) state of a plan, with its own covariance and ε."""
        if not self._on_its_side(self._motion.system.positions(state)):
            return False
        if self.yaw is not None:
            variance = self._motion.system.poses(np.diag(covariance))[2]
            if not self._faces(state, max(math.sqrt(variance), self._forecast.yaw_sigma)):
                return False
        spread = self._forecast.spread_of(covariance, epsilon)
        risk = float(self._risk(state, spread))
        self._surest_end = min(self._surest_end, (risk, float(spread.sigma)))
        return risk <= self.goal.radius

    def least_cost(self, cost: Cost, states: Array) -> Array:
        """A lower bound on the cost from (N, n) states: straight to the goal at the speed limit."""
        length = np.maximum(self._offsets(states) - self.goal.radius, 0)
        return length * (cost.distance + cost.time / self._motion.max_speed)

    def near_miss(self) -> str:
        """A hint, if states have been in the goal's disc and all failed the risk test.

        A whole plan's covariance counts before the tree's estimate of it, which may be smaller.
        """
        risk, sigma = self._surest_end
        if self.goal.radius < risk < math.inf:
            return (
                f"; the sensors leave a sigma of {sigma:.2g} m at the goal, which needs a "
                f"goal.radius of {rounded_up(risk):g} m"
            )
        if not self.goal.radius < self._least_risk < np.inf:
            return ""
        return f"; a goal.radius of {rounded_up(self._least_risk):g} m would have been reached"

    def reach(self, spread: Spread) -> float:
        """How far from the centre a plan may end with one `spread`, from whichever direction."""
        return min(self._largest_offset(spread), self._undivided)

    def may_end_near(self, points: Array, radius: float) -> Mask:
        """Which of (N, 2) points have the centre's side of the walls within `radius` metres."""
        if self._undivided == math.inf:
            return np.ones(len(points), bool)
        around = points[:, None] + radius * _SQUARE
        near = norm(points - self.goal.position) <= max(self._open, 0) + radius
        return near | on_goal_side(self._world, self.goal.position, around).any(axis=1)

    def end_near(self, position: Array) -> Array:
        """The most central end that a free straight line joins to the one nearest `position`."""
        entry = norm(self.ends - position).argmin()
        return self.ends[(norm(self.ends - self.ends[entry]) <= self._clearances[entry]).argmax()]

    def _risk(self, states: Array, spread: Spread) -> Array:
        spread = self._constraints.at_goal(spread)
        return risk_at_offset(self._constraints.measure, self._offsets(states), spread)

    def _largest_offset(self, spread: Spread) -> float:
        constraints = self._constraints
        return largest_offset(constraints.measure, self.goal, constraints.at_goal(spread))

    def _on_its_side(self, positions: Array) -> Mask:
        """With room to spare, so that the monitor finds the same for the estimate."""
        if not self._near_a_wall or not positions.size:
            return np.ones(positions.shape[:-1], bool)
        return on_goal_side(self._world, self.goal.position, positions, self._scatter)

    def _undivided_reach(self) -> float:
        """Infinite, unless there is room for the robot on the wrong side of a wall."""
        if self._open > self.largest_reach:
            return math.inf
        points = self.goal.position + self.largest_reach * _COARSE
        points = points[wall_distance(self._world, points) > self._constraints.clearance / 2]
        return math.inf if self._on_its_side(points).all() else max(self._open, 0.0)

    def _free_points(self) -> tuple[Array, Array]:
        """The ends, and their distances from the nearest thing."""
        margins = self._forecast.least_margins(np.array(self._earliest))
        too_small = not self._risks[0] <= self.goal.radius
        if not too_small and self._in_the_open(margins):
            reach = self.largest_reach
            return self.goal.position + reach * _COARSE, self._open - reach * _RADII
        for disc in _COARSE, _FINE:
            points = self.goal.position + self.largest_reach * disc
            distances = self._distances(points)
            roomy = np.asarray((distances >= margins[:, None]).all(axis=0))
            free = roomy.copy()
            free[roomy] = self._on_its_side(points[roomy])
            if free.any():
                break
        if too_small and distances[:, 0].min() > self._constraints.clearance:
            raise self._too_small()
        if roomy.any() and not free.any():
            x, y = self.goal.position
            raise GoalUnreachable(
                f"the goal at ({x:g}, {y:g}) is unreachable: within its radius, the robot fits "
                f"only behind a wall"
            )
        if not free.any():
            raise self._blocked(distances[:, 0], margins)
        return points[free], distances.min(axis=0)[free]

    def _in_the_open(self, margins: Array) -> bool:
        """Whether the centre's distance from the walls shows that every end keeps the margins."""
        body = self._constraints.body
        overhang = 0.0 if self.yaw is None else body.lever + body.rounding - body.radius
        grown = 0.0 if self._world.seen is None else self._world.seen.pose_error
        needed = self.largest_reach + overhang + grown + max(margins.tolist())
        return not self._near_a_wall and self._open > needed

    def _distances(self, points: Array) -> Array:
        """(F, N) distances of the body at (N, 2) points, in the best of the headings allowed."""
        if self.yaw is None or self._constraints.body.lever == 0:
            return self._constraints.distances(points)
        yaws = self.yaw + self.yaw_reach * np.linspace(-1, 1, 5)
        poses = np.stack([np.c_[points, np.full(len(points), yaw)] for yaw in yaws])
        distances = self._constraints.distances(poses)
        return distances[:, distances.min(axis=0).argmax(axis=0), np.arange(len(points))]

    def _faces(self, states: Array, sigma: float) -> Mask:
        yaws = self._motion.system.poses(states)[..., 2]
        risk = yaw_risk(self._constraints.measure, self.goal, yaws, sigma)
        return risk <= (self.goal.yaw_tolerance or math.inf)

    def _yaw_reach(self) -> float:
        goal = self.goal
        if self.yaw is None or goal.yaw_tolerance is None:
            return math.pi
        least = float(yaw_risk(self._constraints.measure, goal, self.yaw, self._forecast.yaw_sigma))
        if least >= goal.yaw_tolerance:
            raise GoalTooSmall(
                f"the goal's yaw tolerance is too small for the noise: no state passes its risk "
                f"test at {goal.yaw_tolerance:g} rad; set goal.yaw_tolerance to at least "
                f"{rounded_up(1.5 * least):g} rad",
                goal.radius,
            )
        return min(goal.yaw_tolerance - least, math.pi)

    def _offsets(self, states: Array) -> Array:
        return norm(self._motion.system.positions(states) - self.goal.position)

    def _too_small(self) -> GoalTooSmall:
        """The error names a radius that would suffice even for twice the direct distance."""
        radius = rounded_up(self._risks[: int(self.distance / self._motion.stride) + 8].max())
        advice = "to at least" if self._forecast.extra_margin else "to"
        return GoalTooSmall(
            f"the goal is too small for the noise: with this filter and epsilon, no state passes "
            f"its risk test at {self.goal.radius:g} m; set goal.radius {advice} {radius:g} m",
            radius,
        )

    def _blocked(self, distances: Array, margins: Array) -> GoalBlocked:
        worst = int((distances - margins).argmin())
        name, (x, y) = self._constraints.fields[worst].name, self.goal.position
        blocked = f"the goal at ({x:g}, {y:g}) is blocked"
        if distances[worst] <= 0:
            return GoalBlocked(f"{blocked} by {name}")
        return GoalBlocked(
            f"{blocked}: it is {distances[worst]:.3g} m from {name}, and the robot needs "
            f"{margins[worst]:.3g} m"
        )


def rounded_up(value: float) -> float:
    """One per cent more, in three digits."""
    digit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.ceil(1.01 * value / digit) * digit
