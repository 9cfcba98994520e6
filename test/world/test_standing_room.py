"""Unknown cells under the robot are free; all others stay as they are."""

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.world.disc import Disc
from rrrt_ros.world.polygon_footprint import PolygonFootprint
from rrrt_ros.world.standing_room import StandingRoom


def half_seen():
    """A map of 4 m that is unknown up to x = 2 m, with one occupied cell just inside that."""
    cells = np.zeros((80, 80), np.int8)
    cells[:, :40], cells[46, 38] = -1, 100
    return rr.World(map=rr.OccupancyMap(cells, 0.05))


def test_the_robots_place_is_freed_also_in_later_maps_until_it_is_forgotten():
    room, world = StandingRoom(Disc(0.2), 0.05), half_seen()
    assert room.stand(world.map, np.array([2.0, 2.0]))
    freed = rr.World(map=room.freed(half_seen().map))
    assert freed.distance([2.0, 1.9]) == pytest.approx(0.4, abs=0.05)
    assert freed.distance([[1.92, 2.32], [1.4, 2.0]]).tolist() == [0, 0]
    assert not room.stand(freed.map, np.array([1.9, 2.0]))
    assert room.forget()
    assert room.freed(world.map) is world.map


@pytest.mark.parametrize(
    ("pose", "frees"),
    [((2.3, 2, 0), True), ((2.3, 2, 1.57), False), ((1, 2, 0), False), ((1e9, 2, 0), False)],
    ids=["its tail is on them", "beside them", "far inside them", "far outside the map"],
)
def test_only_unknown_cells_under_the_body_count(pose, frees):
    body = PolygonFootprint([[0.1, 0.1], [-0.4, 0.1], [-0.4, -0.1], [0.1, -0.1]])
    assert StandingRoom(body, 0.0).stand(half_seen().map, np.array(pose, float)) == frees


def test_a_map_that_begins_under_the_robot_grows():
    grid = rr.OccupancyMap(np.zeros((40, 40), np.int8), 0.05, (1, 1, 0.3))
    room = StandingRoom(Disc(0.2), 0)
    assert room.stand(grid, np.ones(2))
    assert rr.World(map=room.freed(grid)).distance([1, 1]) == pytest.approx(0.45, abs=0.05)
