"""A polygon's distances, held against dense sampling of the body and of its motion."""

import numpy as np
import pytest

from rrrt_ros import Box, Circle, Constraint, InputError, OccupancyMap, Polygon, World
from rrrt_ros.world.polygon_footprint import PolygonFootprint

BODIES = {
    "rectangle": [[0.25, 0.2], [-0.25, 0.2], [-0.25, -0.2], [0.25, -0.2]],
    "long nose": [[0.9, 0], [-0.1, -0.2], [-0.1, 0.2]],
    "fork": [[0.5, 0.3], [-0.2, 0.3], [-0.2, -0.3], [0.5, -0.3], [0.5, -0.2], [0.1, -0.2],
             [0.1, 0.2], [0.5, 0.2]],
    "off its axle": [[0.1, 0.1], [0.1, -0.1], [0.5, -0.1], [0.5, 0.1]],
}  # fmt: skip
CELLS = 100 * (np.random.default_rng(0).random((20, 20)) < 0.02)
CELLS_AS_BOXES = World(None, [Box(0.2 * c - 1.9, (0.2, 0.2)) for c in np.argwhere(CELLS.T)])
WORLDS = {
    "posts": World(
        obstacles=[Circle(c, 0.005) for c in np.random.default_rng(1).uniform(-5, 5, (50, 2))]
    ),
    "thin walls": World(obstacles=[Box((x, 0), (0.002, 2), x) for x in (-1.5, 1.5)]),
    "map": World(map=OccupancyMap(CELLS, 0.2, (-2, -2, 0)), allow_unknown=True),
    "constraint": World(constraints=[Constraint(lambda p: 3 * (1.5 - p[:, 0]), lipschitz=3)]),
}


def points_of(corners, spacing):
    """The outline and the inside of a polygon, densely."""
    polygon = Polygon(corners)
    grid = np.stack(np.meshgrid(*(np.arange(*side, 4 * spacing) for side in polygon.extent())), -1)
    sides = zip(polygon.points, np.roll(polygon.points, -1, axis=0), strict=True)
    outline = [np.linspace(a, b, int(np.hypot(*(b - a)) / spacing) + 2) for a, b in sides]
    return np.concatenate([grid[polygon.distance(grid) <= 0], *outline])


@pytest.mark.parametrize("corners", BODIES.values(), ids=BODIES)
def test_the_discs_hold_the_polygon_and_little_more(corners):
    body = PolygonFootprint(corners)
    (centres, radii), points = body.discs, points_of(corners, 0.002)
    beyond = np.linalg.norm(points[:, None] - centres, axis=2) - radii
    assert beyond.min(axis=1).max() <= 1e-12
    assert (Polygon(corners).distance(centres) + radii).max() < 0.03 * body.lever
    assert len(radii) < 80


@pytest.mark.parametrize("world", WORLDS.values(), ids=WORLDS)
@pytest.mark.parametrize("corners", BODIES.values(), ids=BODIES)
def test_the_swept_distance_is_a_close_lower_bound(corners, world):
    rng, body, (field,) = np.random.default_rng(2), PolygonFootprint(corners), world.fields
    moves = rng.normal(size=(8, 4, 3)) * (0.2, 0.2, 0.3)
    moves[:, 0], moves[::2, 2:] = rng.uniform(-2, 2, (8, 3)), 0
    paths = moves.cumsum(axis=1)
    bound = body.swept_distance(field, paths, np.zeros((8, 3)), -np.inf, np.inf)

    poses = np.linspace(paths[:, :-1], paths[:, 1:], 15)[..., None]
    arms = points_of(corners, 0.02) @ [1, 1j]
    points = poses[..., 0, :] + 1j * poses[..., 1, :] + np.exp(1j * poses[..., 2, :]) * arms
    (exact,) = (world if world.map is None else CELLS_AS_BOXES).fields
    sampled = exact(np.stack([points.real, points.imag], axis=-1)).min(axis=(0, 3))
    clearance = bound - body.radius / (field.lipschitz or 1)
    assert (clearance <= np.maximum(sampled, 0) + 1e-12).all()  # a map has no depth
    assert np.median((0.96 * sampled - clearance)[sampled > 0.05]) < 0.02 * body.lever
    assert (bound <= body.distance(field, paths[:, 1:]) + 1e-12).all()
    assert (body.distance(field, paths) <= body.distance(field, paths[..., :2]) + 1e-3)[
        body.distance(field, paths) > body.radius
    ].all()
    for least, most in (0.3, 0.35), (0.0, 0.1):
        quick = body.swept_distance(field, paths, np.zeros((8, 3)), least, most)
        assert (
            quick - body.radius / (field.lipschitz or 1) <= np.maximum(sampled, 0) + 1e-12
        ).all()


def test_a_post_under_the_middle_of_the_body_is_a_collision():
    body, (field,) = (
        PolygonFootprint(BODIES["rectangle"]),
        World(None, [Circle((0, 0), 1e-3)]).fields,
    )
    assert body.distance(field, np.array([0.05, 0.0, 1.0])) < body.radius - 0.1


def test_a_post_between_the_prongs_of_a_fork_is_none():
    body, (field,) = PolygonFootprint(BODIES["fork"]), World(None, [Circle((0.4, 0), 0.05)]).fields
    assert body.distance(field, np.zeros(3)) - body.radius == pytest.approx(0.15, abs=0.015)


@pytest.mark.parametrize(
    ("corners", "words"),
    [
        ([[0, 0], [1, 0]], "at least three corners"),
        ([[0, 0], [1, 0], [2, 0]], "at least three corners"),
        ([[1, 1], [-1, -1], [1, -1], [-1, 1]], "crosses itself"),
        ([[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]], "crosses itself"),
    ],
)
def test_a_bad_footprint_is_refused(corners, words):
    with pytest.raises(InputError, match=f"^footprint .*{words}"):
        PolygonFootprint(corners)


def test_corners_along_a_side_and_a_repeated_first_corner_are_fine():
    corners = [[1, 1], [0.5, 1], [0, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]]
    assert PolygonFootprint(corners).radius == pytest.approx(1)


def test_many_equal_discs_measure_like_few():
    world, points = WORLDS["posts"], np.random.default_rng(3).uniform(-6, 6, (200, 2))
    each = np.min([shape.distance(points) for shape in world.obstacles], axis=0)
    assert world.distance(points) == pytest.approx(each)
