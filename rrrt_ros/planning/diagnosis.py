"""Why a search has no plan, judged from where its tree stopped along the likeliest way."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, path_length
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.guide import elastic_band
from rrrt_ros.planning.guide.route_finder import RouteFinder
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.tree import Tree

_AHEAD = 8  # points of the route, which are under a cell apart
_ACROSS = np.linspace(-2, 2, 81)[:, None]  # cells beside the route, where a gap's middle may be
_BLIND = 2.0  # times the sigma with every sensor in range, from which their range is to blame


def diagnose(
    tree: Tree, routes: RouteFinder, forecast: Forecast, motion: PlanarMotion, retried: bool
) -> str:
    """What stopped `tree` short of the goal, and what would help. It takes no further search.

    The sensors are blamed only once the search has `retried`, on routes that keep in their range.
    """
    route = routes.likeliest
    if route is None:
        return "allow more samples or time"
    point, node = _furthest(tree, route, routes, motion)
    spread = forecast.spread(np.array(tree.nodes.time[node]), tree.nodes.moments[node])
    if retried and forecast.extra_margin and spread.sigma > _BLIND * forecast.usual().sigma:
        x, y = route[point]
        return (
            f"too few sensors reach the way to ({x:.3g}, {y:.3g}), where the position's sigma is "
            f"{spread.sigma:.2g} m; add one, or allow more samples to find another way"
        )
    needed = forecast.constraints.margins(spread)
    ahead = route[max(point - 2, 0) : point + _AHEAD]
    beside = ahead[:, None] + elastic_band.normals_of(ahead)[:, None] * _ACROSS * routes.cell
    slack = (forecast.constraints.distances(beside) - needed[:, None, None]).min(axis=0)
    row = int(slack.max(axis=1).argmin())
    (x, y), spare = beside[row, slack[row].argmax()], slack[row].max()
    if spare < routes.buffer:
        width, wanted = 2 * max(needed.max() + spare, 0), 2 * (needed.max() + routes.buffer)
        return (
            f"the way is about {width:.3g} m wide at ({x:.3g}, {y:.3g}), where the robot needs "
            f"{wanted:.3g} m; {forecast.constraints.remedy}, or allow more samples to find another"
        )
    return (
        f"the way is about {path_length(route):.3g} m long, and has room where the search stopped, "
        f"{path_length(route[: point + 1]):.3g} m along it; allow more samples or time"
    )


def _furthest(
    tree: Tree, route: Array, routes: RouteFinder, motion: PlanarMotion
) -> tuple[int, int]:
    """The last point of `route` whose cell the tree has reached, and the surest node there."""
    lattice, nodes = routes.area.lattice, tree.nodes
    reached = lattice.cells(motion.system.positions(tree.states))[nodes.vertex]
    cells = lattice.cells(route)
    point = int(np.flatnonzero(np.isin(cells, reached)).max(initial=0))
    there: Indices = np.flatnonzero(reached == cells[point])
    return point, int(there[nodes.level[there].argmin()]) if len(there) else 0
