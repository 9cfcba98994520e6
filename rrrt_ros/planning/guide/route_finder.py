"""Finds smooth routes to the goal for the sampler to draw along. They certify nothing."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array, Indices, norm, path_length
from rrrt_ros.planning.columns import batches
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.goal_set import GoalSet
from rrrt_ros.planning.guide import elastic_band
from rrrt_ros.planning.guide.lattice import Routes
from rrrt_ros.planning.guide.search_area import SearchArea
from rrrt_ros.planning.planar_motion import LONGEST_PLAN, PlanarMotion

_BANNED = 25.0  # times the cost of a cell that is too narrow
_FEW_CELLS = 1000  # so quick to cover that a search of part of them would not pay
_ROWS_AT_ONCE = 512  # across a route, so that the temporaries stay in the cache
_ROUGH, _FIRST, _FINE = 5.0, 3.0, 1.2  # cells that a route may move sideways in one pass


class RouteFinder:
    """Routes for one query. Where a route proves too narrow, later ones go another way."""

    def __init__(
        self, area: SearchArea, forecast: Forecast, goal: GoalSet, motion: PlanarMotion
    ) -> None:
        self._lattice, self._forecast, self._goal = area.lattice, forecast, goal
        self._motion, self._constraints = motion, forecast.constraints
        self.area = area
        self.cell = area.lattice.spacing
        self.buffer = 0.07 * self.cell + motion.acceleration * motion.system.dt**2 / 8
        """The slack that a route needs, for the moves that are fitted to it."""
        midway = forecast.route_margins(np.array(int(0.6 * goal.distance / motion.stride) + 4))
        self.caution = self._constraints.caution(midway)
        """The further slack that a route keeps where it can, to spare the trip's risk budget."""
        extra = min(float((midway - area.margins).max()), 100 * self.cell)
        self._extra = round(16 * extra / self.cell) * self.cell / 16
        self._turn = 0.5 * motion.speed**2 / motion.acceleration
        self._end_cells, self._untried = area.lattice.cells(goal.ends), True
        self.likeliest: Array | None = None
        """The last `direct` route that no ban diverted, once there is one."""
        self._bans: Array | None = None
        self._to_goal: Routes | None = None
        self._passes: list[tuple[Array, Array, float]] = []  # whose bottlenecks are yet to note
        self._bottlenecks: list[Array] = []
        self._banned: list[Array] = []

    def direct(self, origin: Array, time: int, buffer: float) -> Array | None:
        """The cheapest route from the position `origin`, left at step `time`.

        The first one is tightened only once, and makes up for that by keeping further from things.
        """
        first, self._untried = self._untried, False
        route = self._open_route(origin) if first else None
        if route is None and (route := self._to_the_goal(origin, self._goal_routes())) is None:
            return None
        if first:
            route = self.refine(route, time, _FIRST, buffer, spacing=0.7, extra=0.25)
        else:
            route = self._tighten(route, time, _ROUGH, buffer + 0.15 * self.cell)
            route = self.refine(route, time, _FINE, buffer, extra=0.1)
        if self._bans is None:
            self.likeliest = route
        return route

    def detour(
        self, origin: Array, time: int, stretch: float, buffer: float, rng: np.random.Generator
    ) -> Array | None:
        """The cheapest route through a random cell, at most `stretch` times the cheapest of all.

        Where the covariance depends on the path, cells in range of more sensors are far likelier.
        """
        lattice = self._lattice
        outward = lattice.routes(lattice.graph(self._extra, self._bans), lattice.cells(origin))
        costs = outward.cost + self._goal_routes().cost
        chances = 1.0 * (np.isfinite(costs) & (costs <= stretch * costs.min()))
        chances *= lattice.slack > self._extra
        if self._forecast.extra_margin:
            chances *= 1e-3 + self._coverage(rng.uniform(1, 2.5)) ** 3
        if not chances.any():
            return None
        cell = int(rng.choice(len(chances), p=chances / chances.sum()))
        second = self._to_the_goal(lattice.centres[cell], self._goal_routes())
        assert second is not None
        first = np.vstack([origin, lattice.centres[outward.cells(cell)[-2:0:-1]], second[0]])
        first = self._tighten(first, time, _ROUGH, buffer)
        later = time + int(elastic_band.arc_lengths(first)[-1] / self._motion.stride)
        second = self._tighten(second, later, _ROUGH, buffer)
        return self.refine(np.concatenate([first, second[1:]]), time, _FINE, buffer)

    def well_localised(
        self, origin: Array, time: int, strength: float, buffer: float
    ) -> Array | None:
        """The cheapest route if cells that few sensors reach cost up to `strength` times more."""
        in_range = self._coverage(1.5)
        factors = strength ** (1 - in_range / max(in_range.max(), 1))
        graph = self._lattice.graph(
            self._extra, factors * (1 if self._bans is None else self._bans)
        )
        route = self._to_the_goal(origin, self._lattice.routes(graph, self._end_cells))
        if route is None:
            return None
        return self.refine(self._tighten(route, time, _FINE, buffer), time, _FINE / 2, buffer)

    def refine(
        self,
        route: Array,
        time: int,
        freedom: float,
        buffer: float,
        spacing: float = 0.5,
        extra: float = 0.0,
    ) -> Array:
        """A route tightened, and cut where it is surely in the goal.

        Its points are `spacing` cells apart, move by up to `freedom` cells, and keep `extra` cells
        more than `buffer` metres of slack where they can.
        """
        route = self._tighten(
            route, time, freedom, buffer + extra * self.cell, spacing, note_bottleneck=True
        )
        arrival = self._forecast.expected(self._steps(time, np.array(path_length(route))) + 4)
        reach = 0.98 * self._goal.reach(arrival) - max(buffer - self.buffer, 0)
        beyond = norm(route - self._goal.goal.position) - reach
        entry = int((beyond <= 0).argmax())
        if entry > 0:
            share = beyond[entry - 1] / (beyond[entry - 1] - beyond[entry])
            rim = route[entry - 1] + share * (route[entry] - route[entry - 1])
            route = np.concatenate([route[: entry - (share < 0.3 and entry > 1)], rim[None]])
        return route if len(route) >= 5 else elastic_band.resample(route, spacing * self.cell)

    def avoid(self, position: Array) -> None:
        """Count a (2,) position as a bottleneck, since a plan risked too much there."""
        self._note_bottlenecks()
        self._bottlenecks.append(position)

    def ban_bottlenecks(self) -> bool:
        """Keep later routes away from where earlier ones were too narrow. False if none was."""
        self._note_bottlenecks()
        bottlenecks, self._bottlenecks = self._bottlenecks, []
        for bottleneck in bottlenecks:  # if routes slip past a ban, it grows
            again = sum(norm(bottleneck - earlier) < 2 * self.cell for earlier in self._banned)
            near = norm(self._lattice.centres - bottleneck) < min(0.9 + 0.3 * again, 2) * self.cell
            banned = _BANNED * self._lattice.last_resort
            self._bans = np.where(near, banned, 1.0 if self._bans is None else self._bans)
            self._to_goal = None
        self._banned += bottlenecks[-1:]
        return bool(bottlenecks)

    def costs_to_go(self, positions: Array) -> Array:
        """About what the way from (N, 2) positions to the goal costs."""
        return self._goal_routes().cost[self._lattice.cells(positions)]

    def _coverage(self, times: float) -> Array:
        """How many sensors reach each cell, with `times` the forecast's extra margin to spare."""
        states = self._motion.states(self._lattice.centres)
        return self._forecast.coverage(states, times * self._forecast.extra_margin)

    def _open_route(self, origin: Array) -> Array | None:
        """The cheapest route, if it is nowhere too narrow. Most are so.

        The search then leaves out the cells near things. Many routes are also nearly straight,
        and are found in a small part of the lattice.
        """
        lattice, graph = self._lattice, self._lattice.graph(self._extra)
        straight = 1.25 * math.dist(origin, self._goal.ends[0]) / self.cell + 3
        small = straight**2 + _FEW_CELLS <= len(lattice.centres)
        for cells in (straight, lattice.last_resort) if small else (lattice.last_resort,):
            routes = lattice.routes(graph, self._end_cells, cells * self.cell * lattice.unit_cost)
            if (route := self._to_the_goal(origin, routes)) is not None:
                return route
        return None

    def _goal_routes(self) -> Routes:
        if self._to_goal is None:
            graph = self._lattice.graph(self._extra, self._bans)
            self._to_goal = self._lattice.routes(graph, self._end_cells)
        return self._to_goal

    def _to_the_goal(self, origin: Array, routes: Routes) -> Array | None:
        """From `origin` through cell centres, to an end in the goal."""
        cell = int(self._lattice.cells(origin))
        if not math.isfinite(routes.cost[cell]):
            return None
        route: Array = self._lattice.centres[[cell, *routes.cells(cell)[1:-1], cell]]
        route[0] = origin
        route[-1] = self._goal.end_near(route[-2])
        return route

    def _steps(self, time: int, lengths: Array) -> Indices:
        """About the steps at which the robot is `lengths` along a route."""
        steps = time + 2 + lengths * (1.1 / self._motion.stride)
        return np.minimum(steps, LONGEST_PLAN).astype(np.intp)

    def _tighten(
        self,
        route: Array,
        time: int,
        freedom: float,
        buffer: float,
        spacing: float = 1.0,
        note_bottleneck: bool = False,
    ) -> Array:
        route, lengths = elastic_band.evenly(route, spacing * self.cell)
        margins = self._forecast.route_margins(self._steps(time, lengths))[..., None]

        def slack(points: Array) -> Array:
            parts = [self._constraints.distances(part) for part in batches(points, _ROWS_AT_ONCE)]
            spare: Array = np.minimum.reduce(np.concatenate(parts, axis=1) - margins)
            if (costlier := self.area.costlier(points)) is not None:
                spare[costlier] = np.minimum(spare[costlier], -buffer)
            return spare

        route, widest = elastic_band.tighten(route, slack, freedom * self.cell, buffer, self._turn)
        if note_bottleneck:
            self._passes.append((route, widest, freedom))
        return route

    def _note_bottlenecks(self) -> None:
        while self._passes:
            self._note_bottleneck(*self._passes.pop(0))

    def _note_bottleneck(self, route: Array, widest: Array, freedom: float) -> None:
        """Remember the narrowest place, if it is closed or nearly so.

        Near an end that is itself narrow, the route has no choice. A pass with much
        freedom samples coarsely, and may have missed the middle of a gap.
        """
        shortage = -widest
        for end in 0, -1:
            if widest[end] < self.buffer:
                shortage[norm(route - route[end]) < 1.5 * self.cell] -= self.buffer - widest[end]
        if shortage.max() > 0.03 * freedom * self.cell - 0.4 * self.buffer:
            self._bottlenecks.append(route[shortage.argmax()])
