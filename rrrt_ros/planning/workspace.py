"""All that a planner prepares once, because it depends on neither start nor goal."""

from __future__ import annotations

from copy import copy

import numpy as np

from rrrt_ros.arrays import Array, bounding_box
from rrrt_ros.errors import InputError
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.planning.differential_drive.parts import drive_parts
from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.guide.proposals import Proposals, Query
from rrrt_ros.planning.guide.search_area import SearchArea, diagonal, landmarks
from rrrt_ros.planning.linear.parts import linear_parts
from rrrt_ros.planning.parts import Parts
from rrrt_ros.planning.planar_motion import LONGEST_PLAN
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start
from rrrt_ros.world.boundary import boundary_of
from rrrt_ros.world.seen import SeenObstacles

_USUAL_TRIP = 10.0  # m, for a problem that leaves its start or its goal open
_GROWTH = 0.1  # of its size, by which a map that has grown once may grow on each side


class Workspace:
    """Chooses the model's parts for a problem, so that the search sees only their interfaces.

    Args:
        problem: What to plan for.
        previous: The workspace for the same robot in another world, which is used up. If only the
            map differs, its search area is revised instead of made anew.

    Attributes:
        motion, steering, escape: As in `Parts`.
        usual: The spread half way across the world.

    Raises:
        InputError: If no plan of a length that can be searched for would cross the world.
    """

    def __init__(self, problem: Problem, previous: Workspace | None = None) -> None:
        self.problem = problem
        box = landmarks(problem, problem.places)
        span = max(size := diagonal(box), 4 * problem.goal.radius)
        if len(problem.places) < 2:
            span = max(span, _USUAL_TRIP)
        if (extent := problem.world.extent()) is not None:  # walls count, unless they are far off
            span = max(span, min(diagonal(extent), 10 * span))
        parts = drive_parts if isinstance(problem.system, DifferentialDrive) else linear_parts
        self._take(parts(problem, span))
        if not size <= LONGEST_PLAN * self.motion.stride:
            raise InputError(
                f"the robot is too slow for its world: at {self.motion.stride:.3g} m a step, "
                f"crossing {size:.3g} m takes over {LONGEST_PLAN} steps; raise dt or the limits"
            )
        if problem.collision_probability is not None:
            _ = boundary_of(problem.world), problem.swept_body  # else the first plan waits for them
        self.usual = self._forecast.usual()
        self._prepared, self._pace = problem, self._forecast.pace()
        margins = problem.constraints.margins(self.usual)
        change = None if previous is None else problem.world.change_since(previous.problem.world)
        if previous is not None and change is not None and previous.prepared_area.holds(box):
            self._area: SearchArea = previous.prepared_area
            self._area.revise(problem, change)
        else:
            spare = 0.0 if change is None else _GROWTH
            self._area = SearchArea(problem, self.motion, margins, box, self._pace, spare)
        self._proposals = self._guide(self._area)

    @property
    def prepared_area(self) -> SearchArea:
        """The search area that queries share, without what a laser has shown."""
        return self._area

    def see(self, seen: SeenObstacles) -> None:
        """Take another snapshot of the obstacle layer. All that is slow to prepare is kept."""
        self.problem = self.problem.with_seen(seen)
        self._take(self._remade(self.problem))

    def forecast(self, start: Start | None = None) -> Forecast:
        """The uncertainty along any path from `start`, by default the problem's own."""
        own = self.problem.start_covariance
        if start is None or (start.deviation is None and start.belief.covariance is own):
            return self._forecast
        return self._forecast.restarted(start)

    def proposals(self, query: Query) -> Proposals:
        """The guidance for one tree."""
        area = query.routes.area
        return (self._proposals if area is self._area else self._guide(area))(query)

    def area(self, ends: Array) -> SearchArea:
        """A search area around (N, 2) points: the prepared one, unless they lie outside it."""
        if (seen := self.problem.world.seen) is not None:
            area = copy(self._covering(bounding_box(np.vstack([ends, seen.points])).T))
            area.see(self.problem)
            return area
        if self._area.covers(ends):
            return self._area
        box = landmarks(self.problem, ends)
        return SearchArea(self.problem, self.motion, self._area.margins, box, self._pace)

    def _covering(self, points: Array) -> SearchArea:
        """The prepared area. It is replaced if it lacks any of the (N, 2) points."""
        if not self._area.covers(points):
            box = landmarks(self._prepared, points)
            self._area = SearchArea(
                self._prepared, self.motion, self._area.margins, box, self._pace
            )
        return self._area

    def _take(self, parts: Parts) -> None:
        self.motion, self.steering, self.escape, self._forecast, self._guide = parts[:-1]
        self._remade = parts.remade
