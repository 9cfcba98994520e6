"""The capsules are the boundary that `World.distance` measures, and the query misses none."""

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.arrays import norm
from rrrt_ros.world.boundary import boundary_of


def distances(capsules, points):
    """(P, N) from points to capsules."""
    side, offset = capsules.end - capsules.start, points[:, None] - capsules.start
    share = np.clip((offset * side).sum(-1) / np.maximum((side * side).sum(-1), 1e-300), 0, 1)
    return norm(offset - share[..., None] * side) - capsules.radius


def speckled(allow_unknown):
    cells = np.random.default_rng(0).choice([0, 100, -1], (40, 30), p=[0.9, 0.05, 0.05])
    return rr.World(map=rr.OccupancyMap(cells, 0.2, (1, -4, 0.7)), allow_unknown=allow_unknown)


WORLDS = {
    "shapes": rr.World(
        [[-4, 4], [-3, np.inf]],
        [
            rr.Circle([1, 1], 0.5),
            rr.Box([-2, 0], [1, 2], 0.4),
            rr.Polygon([[0, -2], [3, -2], [2, -1], [3, 0]]),
        ],
    ),
    "keep in": rr.World(keep_in=[rr.Circle([0, 0], 4), rr.Box([1, 0], [7, 5], 0.3)]),
    "map": speckled(allow_unknown=False),
    "open map": speckled(allow_unknown=True),
}


@pytest.mark.parametrize("name", WORLDS)
def test_capsules_are_as_far_as_the_world_says(name):
    world, points = WORLDS[name], np.random.default_rng(1).uniform(-5, 5, (800, 2))
    points = points[world.distance(points) > 0]
    excess = distances(boundary_of(world).capsules, points).min(axis=1) - world.distance(points)
    assert len(points) > 100
    assert excess.min() > -1e-3
    if world.map is None:
        assert excess.max() < 1e-9
    else:  # a map's distance is a lower bound, and a close one only on the map
        on_map = rr.Polygon(world.map.corners()).distance(points) < 0
        assert excess[on_map].max() < world.map.resolution / 2**0.5


@pytest.mark.parametrize("count", [1, 8, 9, 150])
@pytest.mark.parametrize("name", WORLDS)
def test_the_query_finds_every_capsule_and_keeps_its_nearest_point(name, count):
    rng, boundary = np.random.default_rng(count), boundary_of(WORLDS[name])
    centers, radii = rng.normal(0, 0.3, (count, 2)).cumsum(axis=0), rng.uniform(0.1, 2, count)
    disc, found = boundary.within(centers, radii)
    every = distances(boundary.capsules, centers)
    assert np.array_equal(np.sort(disc), np.nonzero(every <= radii[:, None])[0])
    kept = distances(found, centers)[disc, np.arange(len(disc))]
    assert np.sort(kept) == pytest.approx(np.sort(every[every <= radii[:, None]]), abs=1e-6)


def test_a_straight_wall_of_cells_is_one_capsule():
    room = rr.World(map=rr.OccupancyMap(np.zeros((50, 80), int), 0.05))
    assert len(boundary_of(room).capsules.radius) == 4
    assert boundary_of(room) is boundary_of(room)


def test_what_has_only_a_distance_is_left_as_the_remainder():
    class Ring(rr.Circle):
        @staticmethod
        def distances(parameters, x, y):
            return np.abs(rr.Circle.distances(parameters, x, y)) - 0.1

    boundary = boundary_of(rr.World(obstacles=[Ring([0, 0], 2), rr.Circle([5, 0], 1)]))
    assert boundary.capsules.radius.tolist() == [1]
    assert boundary.remainder.distance([[0, 0], [5, 0]]) == pytest.approx([1.9, 2.9])
    assert boundary_of(WORLDS["shapes"]).remainder is None
