"""What a model gives the search."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.guide.proposals import Proposals, Query
from rrrt_ros.planning.guide.search_area import SearchArea
from rrrt_ros.planning.planar_motion import PlanarMotion
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.steering import Steering


class Parts(NamedTuple):
    """One model's implementations of the search's interfaces, sized for one problem.

    Attributes:
        motion: The robot as a point in the plane.
        steering: Makes the tree's edges, and leaves the feedback its reserve.
        escape: Makes longer moves with the whole input range, to lead out of the margin.
        forecast: The uncertainty from the problem's own start.
        proposals: Prepares the guidance of a search area. Its result makes that of one tree.
        remade: The parts for the same problem in another world.
    """

    motion: PlanarMotion
    steering: Steering
    escape: Steering
    forecast: Forecast
    proposals: Callable[[SearchArea], Callable[[Query], Proposals]]
    remade: Callable[[Problem], Parts]
