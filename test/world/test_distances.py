"""Distances are exact for shapes, and never too large for maps and between steps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrrt_ros as rr
from rrrt_ros.arrays import norm, rotation

NOTCH = [[0, 0], [4, 0], [4, 4], [2, 1], [0, 4]]
seeded = settings(max_examples=25, deadline=None, derandomize=True)


@pytest.mark.parametrize(
    ("shape", "point", "distance"),
    [
        (rr.Circle((1, 1), 2), (4, 5), 3),
        (rr.Circle((1, 1), 2), (1, 1), -2),
        (rr.Box((0, 0), (4, 2)), (5, 5), 5),
        (rr.Box((0, 0), (4, 2)), (0.5, 0), -1),
        (rr.Box((0, 0), (4, 2), np.pi / 2), (3, 0), 2),
        (rr.Polygon(NOTCH), (2, 0.25), -0.25),
        (rr.Polygon(NOTCH[::-1]), (2, 4), 6 / np.sqrt(13)),
        (rr.Polygon([*NOTCH, NOTCH[0]]), (-1, 4), 1),
    ],
)
def test_signed_distance(shape, point, distance):
    assert shape.distance(point) == pytest.approx(distance)


def test_only_a_convex_polygon_is_called_convex():
    star = [[np.cos(angle), np.sin(angle)] for angle in np.arange(5) * 0.8 * np.pi]
    assert rr.Polygon([[0, 0], [0, 1], [1, 1], [1, 0.5], [1, 0]]).convex
    assert not rr.Polygon(NOTCH).convex
    assert not rr.Polygon(star).convex


def test_a_box_is_the_polygon_of_its_corners():
    box, points = rr.Box((1, 2), (3, 1), 0.7), np.random.default_rng(0).uniform(-2, 5, (500, 2))
    assert box.distance(points) == pytest.approx(rr.Polygon(box.points).distance(points))


def test_tiling_finds_the_nearest_of_many_shapes():
    rng = np.random.default_rng(0)
    centres, points = rng.uniform(0, 50, (200, 2)), rng.uniform(-5, 55, (6000, 2))
    shapes = [rr.Circle(centre, rng.uniform(0.05, 2)) for centre in centres]
    shapes += [rr.Box(centre, rng.uniform(0.1, (30, 1)), centre[0]) for centre in centres[:, ::-1]]
    shapes += [rr.Polygon(centre + 0.3 * np.array(NOTCH)) for centre in centres[:40]]
    expected = np.min([shape.distance(points) for shape in shapes], axis=0)
    assert rr.World(obstacles=shapes).distance(points) == pytest.approx(expected)


@pytest.mark.parametrize("corners", [65, 256, 1001])
@pytest.mark.parametrize("roughness", [0.0, 0.05, 3.0])
def test_polygons_of_many_corners_are_measured_exactly(corners, roughness):
    """The roughest cross themselves, and overlap."""
    rng, angles = np.random.default_rng(corners), np.linspace(0, 2 * np.pi, corners, False)
    ring = 2 * np.c_[np.cos(angles), np.sin(angles)]
    shapes = [rr.Polygon(ring + x + roughness * rng.normal(size=ring.shape)) for x in (0, 1, 6)]
    points = np.r_[rng.uniform(-4, 9, (2100, 2)), shapes[0].points[:9], [[0, 0], [1e9, 0]]]
    points[:50, 1] = shapes[0].points[:50, 1]  # rays through corners
    exact = np.array([shape.distance(points) for shape in shapes])
    world = rr.World(obstacles=shapes)
    assert world.distance(points) == pytest.approx(exact.min(axis=0))
    assert world.distance(points[0]) == pytest.approx(exact[:, 0].min())
    assert rr.World(keep_in=shapes[:1]).distance(points) == pytest.approx(-exact[0])
    assert np.isnan(world.distance([np.nan, 0]))


def test_walls_keep_ins_and_own_constraints_all_count():
    world = rr.World(
        bounds=[[0, np.inf], [-np.inf, 9]],
        keep_in=[rr.Circle((0, 0), 20)],
        constraints=[rr.Constraint(lambda p: np.where(p[:, 1] < -10, np.nan, 2 * p[:, 1] + 12), 2)],
    )
    assert world.distance([[1, 0], [10, 7], [17, 0], [10, -5]]) == pytest.approx([1, 2, 3, 2])
    assert world.distance([10, -11]) < 0


@seeded
@given(st.integers(0, 10**6), st.booleans())
def test_a_map_never_overstates_a_distance_and_is_close(seed, allow_unknown):
    rng = np.random.default_rng(seed)
    cells = rng.choice([0, 100, -1, 50], (12, 17), p=[0.94, 0.02, 0.02, 0.02])
    cells[0, 0], origin, size = 100, rng.uniform(-3, 3, 3), 0.3
    turn, local = rotation(origin[2]), rng.uniform(-3, (20, 15), (2000, 2))
    world = rr.World(map=rr.OccupancyMap(cells, size, origin), allow_unknown=allow_unknown)
    found = world.distance(origin[:2] + size * local @ turn.T) / size

    blocked = np.argwhere(cells > 0 if allow_unknown else cells != 0)[:, ::-1] + 0.5
    exact = norm(np.maximum(np.abs(local[:, None] - blocked) - 0.5, 0)).min(axis=1)
    inside = np.minimum(local, (17, 12) - local).min(axis=1)
    if not allow_unknown:
        exact = np.minimum(exact, np.maximum(inside, 0))
    assert (found <= exact + 1e-9).all()
    assert (found >= exact - 1)[inside > 0].all()


def test_a_map_with_nothing_blocked_is_far_from_everything():
    world = rr.World(map=rr.OccupancyMap(-np.ones((3, 3), int), 1.0), allow_unknown=True)
    assert world.distance([[1, 1], [-40, 3]]).min() > 1000


@seeded
@given(st.integers(0, 10**6))
def test_no_point_of_a_segment_is_nearer_than_its_bound(seed):
    rng = np.random.default_rng(seed)
    world = rr.World(
        obstacles=[rr.Circle((1, 1), 0.3), rr.Box((3, 3), (2, 0.01), seed), rr.Polygon(NOTCH)],
        keep_in=[rr.Polygon(3 * np.array(NOTCH) - 3)],
        map=rr.OccupancyMap((rng.random((16, 16)) < 0.02) * 100, 0.5, (-2, -2, 0)),
        constraints=[rr.Constraint(lambda p: np.sin(3 * p[:, 0]) + 0.9, 3)],
    )
    starts = rng.uniform(-1, 5, (300, 2))
    ends = starts + rng.normal(size=(300, 2)) * rng.uniform(0, 1.5, (300, 1))
    dense = starts + np.linspace(0, 1, 200)[:, None, None] * (ends - starts)
    for field in world.fields:
        rounding = 0.5 if "map" in field.name else 1e-9  # its values are up to a cell low
        bound = field.between(field(starts), field(ends), norm(ends - starts))
        assert (bound <= field(dense).min(axis=0) + rounding).all()
