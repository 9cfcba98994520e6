"""The points by which a body is held against the space seen free."""

import numpy as np

import rrrt_ros as rr
from rrrt_ros.navigation.plan_check import Outline

HOOK = [[0.4, 0.3], [-0.3, 0.3], [-0.3, -0.3], [0.4, -0.3], [0.4, -0.1], [0.1, -0.1], [0.1, 0.1]]


def test_the_points_under_a_concave_body_fill_it_and_none_lies_outside():
    system = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0)
    problem = rr.Problem(
        system=system,
        sensors=[rr.OdometrySensor(system, 0.02)],
        goal=rr.Goal([1, 0], 0.3),
        world=rr.World(),
        footprint=HOOK,
        collision_probability=0.01,
    )
    points, shape = Outline(problem.body).covered(np.zeros(3)), rr.Polygon(HOOK)
    assert shape.distance(points).max() < 1e-9
    places = np.random.default_rng(0).uniform(-0.4, 0.4, (300, 2))
    places = places[shape.distance(places) < 0]
    assert np.linalg.norm(places[:, None] - points, axis=2).min(axis=1).max() < 0.04
