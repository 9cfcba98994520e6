"""The gaps that `rrrt check` states, against what the planner passes."""

from dataclasses import replace

import pytest

import rrrt_ros as rr
from rrrt_ros.planning.gaps import narrowest_gaps

WIDTH = 0.4


def robot(lag=0.15, command_error=0.05, drift=0.05, fixes=None):
    """A rectangle in a room. It has a laser, or pose fixes of the variance `fixes`."""
    system = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0, lag=lag, command_error=command_error)
    poses = [] if fixes is None else [rr.PoseSensor(system, fixes, rate=5)]
    problem = rr.Problem(
        system=system,
        sensors=[rr.OdometrySensor(system, drift), *poses],
        laser=None if poses else rr.ScanSensor(),
        footprint=[[0.25, 0.2], [-0.25, 0.2], [-0.25, -0.2], [0.25, -0.2]],
        start=rr.Belief(system.at_rest([-4.0, 0.5]), 0.0),
        goal=rr.Goal([3.0, 0.3], 0.3),
        world=rr.World(),
        collision_probability=0.01,
    )
    return with_door(problem, 1.0)


def with_door(problem, width):
    posts = [rr.Box([0, side * (1.5 + width / 2)], [0.2, 3]) for side in (1, -1)]
    return replace(problem, world=rr.World([[-5, 4], [-2, 2]], posts))


@pytest.mark.parametrize("parts", [{}, {"lag": 0.35, "command_error": 0.15, "fixes": 9e-4}])
def test_the_planner_passes_each_gap_but_none_that_is_far_narrower(parts):
    problem = robot(**parts)
    gaps = narrowest_gaps(problem)
    for gap in gaps[::2]:
        assert rr.Planner(with_door(problem, gap.width)).plan(iterations=100).steps > 0
    narrower = WIDTH + (gaps[0].width - WIDTH) / 3
    with pytest.raises(rr.PlanningError):
        rr.Planner(with_door(problem, narrower)).plan(iterations=100)


@pytest.mark.parametrize(
    ("parts", "key"),
    [
        ({"command_error": 0.3, "lag": 0.2}, "command_error"),
        ({"drift": 0.2}, "drift"),
    ],
)
def test_a_bad_part_is_blamed_at_top_speed_and_its_gain_is_real(parts, key):
    gap = narrowest_gaps(robot(**parts))[-1]
    assert gap.worst_error == key
    better = narrowest_gaps(robot(**parts | {key: parts[key] / 2}))[-1]
    assert better.width == pytest.approx(gap.with_half[key])


def test_a_linear_model_has_one_gap_and_its_problem_is_left_as_it_was(hall):
    (gap,) = narrowest_gaps(hall)
    assert (gap.speed, gap.worst_error) == (None, "position noise")
    assert gap.with_half["position noise"] < gap.width == rr.Planner(replace(hall)).summary().gap
