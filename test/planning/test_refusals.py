"""Each reason for having no plan has its own error, which says what to do."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr


@pytest.mark.parametrize(
    ("query", "error", "message"),
    [
        ({"goal": (5, 15)}, rr.GoalBlocked, r"goal at \(5, 15\) is blocked by an obstacle"),
        (
            {"goal": (0, 41)},
            rr.GoalBlocked,
            "1 m from the world's bounds, and the robot needs 3.99",
        ),
        ({"goal": (1e9, 0)}, rr.GoalBlocked, "bounds"),
        ({"start": (5, 15)}, rr.StartBlocked, r"start at \(5, 15\) is blocked"),
        ({"iterations": 3}, rr.NoPlanFound, "in 3 samples"),
        ({"stop": lambda: True}, rr.NoPlanFound, "in 0 samples"),
        ({"goal": (1, 2, 3)}, rr.InputError, "goal must be a list of 2 numbers"),
        ({"goal": (np.nan, 0)}, rr.InputError, "goal must be finite"),
        ({"start": (1, 2, 3)}, rr.InputError, "start must be"),
        ({"time_limit": -1}, rr.InputError, "time_limit must be above 0"),
        ({"iterations": 2.5}, rr.InputError, "iterations must be a whole number"),
    ],
)
def test_a_query_is_refused(scenario, query, error, message):
    with pytest.raises(error, match=message):
        rr.Planner(scenario("corridors")).plan(**query)


@pytest.mark.parametrize("name", ["corridors", "office", "radio"])
def test_a_goal_that_is_too_small_names_a_radius_that_works(scenario, name):
    planner, position = rr.Planner(scenario(name)), scenario(name).goal.position
    with pytest.raises(rr.GoalTooSmall, match="too small for the noise") as refusal:
        planner.plan(goal=rr.Goal(position, 0.05))
    radius = refusal.value.radius
    assert f"{radius:g} m" in str(refusal.value)
    assert planner.plan(goal=rr.Goal(position, radius), first=True).steps > 0
    with pytest.raises(rr.GoalTooSmall):
        planner.plan(goal=rr.Goal(position, 0.9 * radius))


def test_a_goal_whose_centre_is_blocked_is_reached_at_its_side(scenario):
    plan = rr.Planner(scenario("corridors")).plan(goal=rr.Goal((5, 15), 12), first=True)
    assert plan.states[-1, 2] < 9


@pytest.mark.parametrize("bounds", [None, [[0, 6], [0, 6]]])
@pytest.mark.parametrize("opening", [0, 0.95])
def test_a_closed_or_too_narrow_way_is_proved_so(scenario, bounds, opening):
    problem = scenario("bugtrap")
    half = opening * rr.Planner(problem).summary().gap / 2
    doors = [rr.Box((1.5, 3 + side * (0.5 + half)), (0.2, 1)) for side in (-1, 1)]
    world = rr.World(bounds, [*problem.world.obstacles, *doors])
    with pytest.raises(rr.GoalUnreachable, match="unreachable"):
        rr.Planner(replace(problem, world=world)).plan(iterations=300)


def test_a_way_round_that_lies_far_out_is_not_called_closed(scenario):
    long_wall = rr.Constraint(
        lambda p: np.hypot(np.maximum(np.abs(p[:, 0]) - 500, 0), p[:, 1] - 15)
    )
    problem = replace(scenario("corridors"), world=rr.World(constraints=[long_wall]))
    with pytest.raises(rr.NoPlanFound):
        rr.Planner(problem).plan(iterations=400)


def test_a_robot_too_slow_for_its_world_is_refused(scenario):
    snail = rr.double_integrator(0.5, 10, 1e-4, 0.5)
    with pytest.raises(rr.InputError, match="too slow for its world"):
        rr.Planner(replace(scenario("corridors"), system=snail))
