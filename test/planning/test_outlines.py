"""The geometry that RViz and the plots share."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrrt_ros import Goal, GoalTolerance
from rrrt_ros.arrays import bounding_box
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


def test_a_body_is_placed_at_its_pose_with_a_line_to_its_front():
    boundary, front = outlines.body(load_scenario("rover"), np.array([2.0, 1.0]), np.pi / 2)
    assert bounding_box(boundary) == pytest.approx(np.array([[1.8, 2.2], [0.75, 1.35]]))
    assert front == pytest.approx(np.array([[2, 1], [2, 1.35]]))


def test_bodies_show_a_turn_on_the_spot_and_are_limited_in_number():
    rover, states = load_scenario("rover"), np.zeros((500, 5))
    states[:, 2] = np.linspace(0, np.pi, 500)
    turning = outlines.bodies(rover, states)
    fronts = np.array([line[1] for line in turning[1::2]])
    assert fronts == pytest.approx(np.array([[0.35, 0], [0, 0.35], [-0.35, 0]]), abs=0.01)
    states[:, 0] = np.arange(500)
    assert len(outlines.bodies(rover, states)) <= 2 * outlines.MAX_BODIES
    assert outlines.bodies(load_scenario("corridors"), np.zeros((3, 4))) == []


def test_a_goal_has_an_arrow_only_if_it_asks_for_a_heading():
    _, arrow, arc = outlines.goal_lines(Goal((1, 1), 0.5, yaw=np.pi / 2, yaw_tolerance=np.pi / 2))
    assert arrow[-1] == pytest.approx([1, 2])
    assert arc[[0, -1]] == pytest.approx(np.array([[2, 1], [0, 1]]))
    assert len(outlines.goal_lines(Goal((1, 1), 0.5, yaw=1.0))) == 1


def test_a_problem_with_nothing_in_it_still_has_a_view():
    empty = replace(load_scenario("rover"), world=World(), start=None, goal=GoalTolerance(0.2))
    assert outlines.view(empty) == pytest.approx(np.array([[-5.2, 5.2]] * 2))
