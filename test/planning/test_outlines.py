"""The geometry that RViz and the plots share."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrrt_ros.planning import outlines
from rrrt_ros.scenario import load_scenario
from rrrt_ros.world.shapes import Circle, Polygon
from rrrt_ros.world.world import World


def area(corners):
    x, y = corners[..., 0], corners[..., 1]
    return (x * np.roll(y, -1, axis=-1) - y * np.roll(x, -1, axis=-1)).sum(axis=-1) / 2


@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.lists(st.floats(0.2, 5.0), min_size=3, max_size=12), st.booleans())
def test_triangles_tile_a_star_shaped_polygon(radii, clockwise):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False) * (-1 if clockwise else 1)
    polygon = Polygon(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]))
    tiles = outlines.triangles(polygon)
    assert np.abs(area(tiles)).sum() == pytest.approx(abs(area(polygon.points)))
    assert (polygon.distance(tiles.mean(axis=1)) < 1e-9).all()


def test_triangles_fill_a_circle():
    assert area(outlines.triangles(Circle([1, 2], 3))).sum() == pytest.approx(9 * np.pi, rel=0.01)


def test_the_ellipse_lies_two_deviations_out():
    covariance = np.array([[2.0, -0.9], [-0.9, 0.5]])
    offsets = outlines.ellipse(np.array([1.0, 2.0]), covariance) - [1, 2]
    assert (offsets @ np.linalg.inv(covariance) * offsets).sum(axis=1) == pytest.approx(4)


def test_a_ball_has_the_root_of_its_own_epsilon_as_radius():
    steps = np.arange(2000.0)
    rings = outlines.balls(np.column_stack([steps, 0 * steps]), 1 + steps / 100)
    centers = np.array([ring[:-1].mean(axis=0) for ring in rings])
    radii = np.array([np.ptp(ring[:, 0]) / 2 for ring in rings])
    assert len(rings) <= outlines.MAX_BALLS
    assert centers[:, 0].max() == pytest.approx(1999)
    assert radii**2 == pytest.approx(1 + centers[:, 0] / 100)


def test_a_plan_of_no_steps_has_one_ball_and_epsilon_zero_has_none():
    assert len(outlines.balls(np.zeros((1, 2)), np.ones(1))) == 1
    assert outlines.balls(np.eye(2), np.zeros(2)) == []


def test_only_finite_bounds_are_walls():
    world = World(bounds=[[-np.inf, 5], [-np.inf, np.inf]])
    assert outlines.walls(world, np.array([[0, 9], [1, 2]])).tolist() == [[[5, 1], [5, 2]]]


def test_the_view_of_an_empty_world_holds_start_and_goal():
    (left, right), (low, high) = outlines.view(replace(load_scenario("corridors"), world=World()))
    assert left < -4 < 4 < right
    assert low < 0 < 34 < high
