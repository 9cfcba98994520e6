"""Planning within one collision probability for the whole trip, and handing it on to replans."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.planning.search import too_risky
from rrrt_ros.planning.trip_risk import TripRisk

SYSTEM = rr.double_integrator(0.2, 3.0, 1.0, [2e-4, 1e-4, 2e-4, 1e-4])


def wall_with(*doors):
    """A wall across x = 4, with doors given as (y, width), in a room of 8 by 8 m."""
    edges = [0, *(y + side * width / 2 for y, width in doors for side in (-1, 1)), 8]
    pieces = zip(edges[::2], edges[1::2], strict=True)
    boxes = [rr.Box((4, (low + high) / 2), (0.2, high - low)) for low, high in pieces]
    return rr.World([[0, 8], [0, 8]], boxes)


def problem(probability, *doors, **changes):
    arguments = {
        "system": SYSTEM,
        "sensors": [rr.position_sensor(SYSTEM, 0.004)],
        "start": rr.Belief(SYSTEM.at_rest([1.0, 2.0]), 1e-4),
        "goal": rr.Goal((7, 2), 0.5),
        "world": wall_with(*doors or [(2, 0.6)]),
        "robot_radius": 0.2,
        "collision_probability": probability,
    }
    return rr.Problem(**arguments | changes)


def door_taken(plan):
    x, y = SYSTEM.positions(plan.states).T
    return round(y[np.abs(x - 4).argmin()])


@pytest.fixture(scope="module")
def planned():
    planner = rr.Planner(problem(0.2, settings=rr.Settings(max_iterations=400)))
    return planner, planner.plan(first=True)


def pushed(planner, plan, step, sideways):
    """The start of a replan for a robot that finds itself beside `plan`."""
    belief = rr.Belief(plan.states[step] + [0, 0, sideways, 0], plan.covariances[step])
    return rr.predict_start(planner.problem, belief, 1, plan, step)


def test_a_narrow_door_is_taken_only_if_the_limit_pays_for_it():
    for probability, door in (0.2, 2), (1e-3, 6):
        planner = rr.Planner(problem(probability, (2, 0.6), (6, 1.5)))
        first, best = planner.plan(first=True), planner.improve(iterations=300)
        assert door_taken(best) == door
        assert best.cost <= first.cost
        assert 0 < first.collision_bound <= probability
        assert 0 < best.collision_bound <= probability


def test_a_refusal_names_a_probability_that_can_be_had():
    with pytest.raises(rr.TooRisky, match="the lowest that one was found for is") as refusal:
        rr.Planner(problem(1e-4)).plan(iterations=600)
    lowest = refusal.value.probability
    assert f"{lowest:g}" in str(refusal.value)
    assert rr.Planner(problem(lowest)).plan(first=True).collision_bound <= lowest < 0.2


def test_a_door_narrower_than_the_body_is_unreachable():
    with pytest.raises(rr.GoalUnreachable):
        rr.Planner(problem(0.2, (2, 0.3))).plan()


def test_a_gap_that_is_too_narrow_is_not_blamed_on_an_epsilon_that_plays_no_part():
    with pytest.raises(rr.NoPlanFound, match=r"m wide at .*raise risk.collision_probability"):
        rr.Planner(problem(0.01, (2, 0.5))).replan(None, rounds=1)


def test_epsilon_follows_from_the_probability_unless_it_is_given():
    loose = problem(0.2, (2, 1.5))
    strict = replace(loose, collision_probability=1e-3)
    loose_ball, strict_ball, given = (
        rr.Planner(each).plan(first=True).epsilon[1:20]
        for each in (loose, strict, replace(strict, epsilon=0.01))
    )
    assert (strict_ball > loose_ball).all()
    assert given == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"collision_probability": 0}, "collision_probability must be above 0"),
        ({"collision_probability": 1}, "collision_probability must be below 1"),
        ({"measure": rr.CVaR(0.95)}, "not both"),
        ({"collision_probability": None}, "collision_probability or measure must be given"),
        ({"collision_probability": None, "measure": rr.CVaR(0.95)}, "epsilon must be given"),
    ],
)
def test_the_risk_must_be_stated_in_one_way(changes, complaint):
    with pytest.raises(rr.InputError, match=complaint):
        problem(0.1, **changes)


def test_a_plan_under_a_measure_carries_a_bound_too_unless_it_has_no_feedback():
    measured = problem(None, (2, 1.2), measure=rr.CVaR(0.95), epsilon=0.001)
    plan = rr.Planner(measured).plan(first=True)
    copies = pickle.loads(pickle.dumps(plan)), rr.Plan.from_dict(plan.to_dict())
    assert 0 < plan.collision_bound < 1e-3
    assert [copy.collision_bound for copy in copies] == [plan.collision_bound] * 2
    open_loop = replace(measured, control=rr.Control("none"))
    assert rr.Planner(open_loop).plan(first=True).collision_bound is None


def test_replans_risk_on_average_no_more_than_the_limit(planned):
    planner, plan = planned
    step = int(np.abs(plan.states[:, 0] - 3.5).argmin())
    runs = rr.simulate(planner.problem, plan, 40, replan=False)
    beliefs = [rr.Belief(run.estimates[step], run.covariances[step]) for run in runs]
    starts = [rr.predict_start(planner.problem, belief, 1, plan, step) for belief in beliefs]
    bounds = [planner.replan(start, plan).collision_bound for start in starts]
    assert 0 < np.mean(bounds) <= 0.2


def test_a_replan_does_not_get_the_budget_anew(planned):
    planner, plan = planned
    step = int(np.abs(plan.states[:, 0] - 5.5).argmin())  # the door has used its share
    new = planner.replan(pushed(planner, plan, step, 0.05), plan)
    assert plan.collision_bound > 0.01
    assert new.collision_bound + new.account.unspent == pytest.approx(
        0.2 - plan.collision_bound, abs=1e-4
    )


def test_a_replan_that_is_refused_does_not_blame_the_collision_probability(planned):
    planner, plan = planned
    under_way = pushed(planner, plan, 5, 0.05)
    replan, first = (
        str(too_risky(0.6, TripRisk(planner._space, start, planner.problem.goal)))
        for start in (under_way, replace(under_way, plan=None))
    )
    assert "raise risk.collision_probability" in first
    assert "collision_probability" not in replan
    assert replan.endswith("stop, and plan again from rest")


def test_the_account_starts_again_for_a_new_goal(planned):
    planner, plan = planned
    step = int(np.abs(plan.states[:, 0] - 5.5).argmin())
    back = planner.replan(pushed(planner, plan, step, 0.05), None, (1, 2))
    assert back.collision_bound + back.account.unspent == pytest.approx(0.2)


@pytest.mark.parametrize(("place", "inherited"), [((1, 7), True), ((6.3, 2), False)])
def test_a_changed_world_restarts_the_account_only_if_the_plan_no_longer_fits(
    planned, place, inherited
):
    planner, plan = planned
    start = pushed(planner, plan, int(np.abs(plan.states[:, 0] - 5.0).argmin()), 0.05)
    world, other = planner.problem.world, rr.Planner(planner.problem)
    other.set_world(replace(world, obstacles=[*world.obstacles, rr.Circle(place, 0.1)]))
    new = other.replan(start, plan)
    assert new.account.inherited == inherited
    left = 0.2 - inherited * plan.collision_bound
    assert new.collision_bound + new.account.unspent == pytest.approx(left, abs=1e-3)
    if inherited:
        assert other.replan(start, plan, stop=lambda: True).account.world is other.problem.world
    else:
        with pytest.raises(rr.NoPlanFound):  # and it does not go on into the obstacle
            other.replan(start, plan, stop=lambda: True)


def test_without_a_better_plan_the_robot_goes_on_in_a_wider_ball(planned):
    planner, plan = planned
    start = pushed(planner, plan, 5, 0.3)
    rest = planner.replan(start, plan, stop=lambda: True)
    assert (rest.states == plan.states[6:]).all()
    assert np.sqrt(rest.epsilon[0]) >= abs(start.belief.mean[2] - rest.states[0, 2]) > 0.2
    assert rest.collision_bound == pytest.approx(plan.collision_bound, rel=0.2)


def test_a_plan_holds_in_a_new_world_while_the_rest_of_it_is_safe_enough(planned):
    planner, plan = planned
    narrower = rr.Planner(problem(0.2, (2, 0.45)))
    assert planner.holds(plan)
    assert not narrower.holds(plan)
    assert narrower.holds(plan, int(np.abs(plan.states[:, 0] - 5).argmin()))


def test_a_problem_without_places_is_planned_for_once_they_are_given():
    planner = rr.Planner(problem(0.2, start=None, goal=rr.GoalTolerance(0.5)))
    assert door_taken(planner.plan((1, 2), (7, 2), first=True)) == 2
    with pytest.raises(rr.InputError, match="start is missing"):
        planner.plan(goal=(7, 2))
    with pytest.raises(rr.InputError, match=r"goal\.position is missing"):
        planner.plan((1, 2))


def test_a_robot_that_can_no_longer_miss_the_wall_gets_no_plan(planned):
    planner, plan = planned
    step = int(np.abs(plan.states[:, 0] - 3.5).argmin())
    with pytest.raises(rr.PlanningError):
        planner.replan(pushed(planner, plan, step, 0.6), plan)


def test_a_replan_claims_the_allowance_only_if_too_little_is_left_unspent(planned):
    planner, plan = planned
    start = pushed(planner, plan, 2, 0.0)  # the door is still to come

    def funds(unspent):
        tracked = replace(plan, account=replace(plan.account, unspent=unspent))
        new = planner.replan(replace(start, plan=tracked), plan)
        assert new.account.inherited
        return new.collision_bound + new.account.unspent

    assert 0.01 < plan.collision_bound < 0.09
    assert funds(0.2) == pytest.approx(0.2)
    for unspent in 0.0, 0.105:
        assert funds(unspent) == pytest.approx(unspent + plan.collision_bound, rel=0.2)
        assert funds(unspent) > unspent + 0.01


@pytest.mark.parametrize(("unspent", "inherited"), [(0.2, True), (0.0, False)])
def test_a_plan_that_has_become_too_risky_restarts_only_an_account_with_little_left(
    planned, unspent, inherited
):
    planner, plan = planned
    step = int(np.abs(plan.states[:, 0] - 5.0).argmin())
    beside = SYSTEM.positions(plan.states[step + 6]) + np.array([0, 0.31])  # 1 cm from the body
    world, other = planner.problem.world, rr.Planner(planner.problem)
    other.set_world(replace(world, obstacles=[*world.obstacles, rr.Circle(beside, 0.1)]))
    tracked = replace(plan, account=replace(plan.account, unspent=unspent))
    start = pushed(planner, tracked, step, 0.0)
    new = TripRisk(other._space, start, other.problem.goal).assess(other.replan(start, plan))
    assert new.account.inherited == inherited
    assert new.collision_bound + new.account.unspent == pytest.approx(0.2)
