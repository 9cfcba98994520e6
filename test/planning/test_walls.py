"""No plan touches a wall, or ends on the wrong side of one."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.navigation.monitor import Monitor
from rrrt_ros.world.goal_side import on_goal_side
from rrrt_ros.world.seen import SeenObstacles

ROOM = [[0, 10], [0, 6]]
RECTANGLE = [[0.25, 0.2], [-0.25, 0.2], [-0.25, -0.2], [0.25, -0.2]]
FENCE = rr.World(ROOM, [rr.Circle((5, y), 0.03) for y in np.arange(0, 6.1, 0.25)])


def walled(length=6.0, thickness=0.1):
    """A room with a wall at x = 5 m, from y = 0 up."""
    return rr.World(ROOM, [rr.Box((5, length / 2), (thickness, length))])


def mapped(beyond=0):
    """The sealed wall in cells, with those beyond it at this value."""
    cells = np.zeros((120, 200), np.int8)
    cells[:, 99:101], cells[:, 101:] = 100, beyond
    return rr.World(map=rr.OccupancyMap(cells, 0.05))


def cracked():
    """The sealed wall as SLAM may draw it: one cell thick, and with cells missing."""
    cells = np.zeros((120, 200), np.int8)
    cells[np.arange(120) % 7 > 2, 100] = 100
    return rr.World(map=rr.OccupancyMap(cells, 0.05))


@pytest.fixture(params=["linear", "round drive", "rectangular drive"])
def robot(request, scenario):
    """Makes problems for a robot that is 0.2 m wide on either side, and starts along x."""
    linear, rectangular = request.param == "linear", request.param == "rectangular drive"
    base = scenario("bugtrap" if linear else "rover")
    body = {
        "footprint": RECTANGLE if rectangular else None,
        "robot_radius": 0.2 * (not rectangular),
    }
    risk = {"collision_probability": None, "measure": rr.CVaR(0.95), "epsilon": 0.004}

    def make(world, x=1.0, speed=0.0, goal=(9, 5), radius=0.5):
        """`x` is that of the robot's front."""
        mean = base.system.at_rest([x - (0.25 if rectangular else 0.2), 1.0])
        mean[1 if linear else 3] = speed
        places = {"start": rr.Belief(mean, 1e-4), "goal": rr.Goal(goal, radius)}
        return replace(base, world=world, margin=0.05, **places, **body, **risk)

    return make


def gaps(problem, plan):
    """Between the body and the walls, at each step."""
    distances = problem.constraints.distances(problem.system.poses(plan.states))
    return distances.min(axis=0) - problem.body.radius


@pytest.mark.parametrize("world", [walled(4.0), mapped()], ids=["a box", "a map"])
def test_a_robot_that_is_too_fast_for_the_wall_gets_no_plan_that_touches_it(robot, world):
    outcomes = set()
    for gap in 0.01, 0.04, 0.07, 0.1, 0.2, 0.4, 0.8:
        problem = robot(world, 4.95 - gap, speed=0.5, goal=(2, 4))
        try:
            plan = rr.Planner(problem).replan(problem.start)
        except rr.StartBlocked:
            outcomes.add("refused")
        else:
            outcomes.add("planned")
            assert gaps(problem, plan).min() > 0
    assert outcomes == {"refused", "planned"}


@pytest.mark.parametrize(("speed", "distance"), [(0.5, 0.065), (0.9, 0.205), (1.0, 0.25)])
def test_the_hardest_stop_is_taken_where_nothing_else_clears_the_wall(scenario, speed, distance):
    base = scenario("bugtrap")  # which brakes at 2 m/s², in steps of 0.1 s
    start = rr.Belief([4.95 - base.robot_radius - distance - 0.003, speed, 1, 0], 1e-4)
    problem = replace(base, world=walled(4.0), start=start, goal=rr.Goal((2, 4), 0.5))
    plan = rr.Planner(problem).plan(first=True)
    assert plan.states[1:] == pytest.approx(base.system.step(plan.states[:-1], plan.inputs))
    assert gaps(problem, plan).min() == pytest.approx(0.003)


def test_a_robot_at_rest_with_its_back_to_the_wall_drives_off(robot):
    problem = robot(walled(4.0))
    length = 1 - problem.start.mean[0]
    problem = robot(problem.world, 5.05 + 2 * length + 0.006)
    plan = rr.Planner(problem).plan(first=True)
    assert plan.certified_from > 0
    assert gaps(problem, plan).min() > 0


def test_only_a_live_estimate_may_overlap_a_wall_and_it_goes_no_deeper(robot):
    problem = robot(walled(4.0), 5.42)
    planner = rr.Planner(problem)
    with pytest.raises(rr.StartBlocked, match="blocked by an obstacle"):
        planner.plan()
    found = gaps(problem, planner.replan(problem.start))
    assert found[0] - 0.02 < found.min() < 0


def test_a_lead_does_not_hold_where_the_body_touches_a_new_wall(robot):
    problem = robot(walled(4.0), 5.58)
    plan = rr.Planner(problem).plan(first=True)
    lead = replace(plan, certified_from=plan.steps)
    assert rr.Planner(problem).holds(lead)
    assert not rr.Planner(replace(problem, world=walled(4.0, thickness=0.4))).holds(lead)


@pytest.mark.parametrize(
    "world",
    [walled(), walled(thickness=0.002), mapped(), mapped(beyond=-1), cracked(), FENCE],
    ids=["a box", "a sheet", "a map", "a map that ends there", "a map with holes", "a fence"],
)
def test_a_goal_behind_a_sealed_wall_is_unreachable(robot, world):
    with pytest.raises(rr.GoalUnreachable):
        rr.Planner(robot(world, goal=(5.3, 1), radius=1.2)).plan()


def test_a_plan_goes_round_the_wall_to_the_centres_side(robot):
    problem = robot(walled(4.0), 4.6, goal=(5.3, 1), radius=1.2)
    assert rr.Planner(problem).plan(first=True).states[-1, 0] > 5.2


def test_a_goal_on_a_table_counts_from_beside_it(robot):
    problem = robot(rr.World(ROOM, [rr.Circle((5, 1), 0.3)]), goal=(5, 1), radius=1.2)
    assert rr.Planner(problem).plan(first=True).states[-1, 0] < 4.6


def test_what_a_laser_has_seen_has_sides_and_so_has_what_it_cannot_see():
    centre, positions = np.array([5.3, 1]), np.array([[4.6, 1.02], [5.8, 1]])
    hits = SeenObstacles(np.c_[np.full(100, 5.0), 0.04 * np.arange(100)], 0.01)
    glass = rr.World(keep_out=walled().obstacles)
    for world in rr.World().with_seen(hits), glass, glass.with_seen(SeenObstacles()):
        assert on_goal_side(world, centre, positions).tolist() == [False, True]


def test_the_monitor_finds_no_arrival_on_the_wrong_side(robot):
    problem = robot(walled(), goal=(5.3, 1), radius=1.2)
    means = np.array([problem.system.at_rest([x, 1.0]) for x in (4.6, 5.8, 8.0)])
    beliefs = rr.Belief(means, problem.start_covariance)
    assert Monitor(problem).in_goal(beliefs).tolist() == [False, True, False]


def test_a_simulated_robot_goes_round_a_wall_that_only_its_laser_knows_of(scenario):
    system = scenario("rover").system
    problem = rr.Problem(
        system=system,
        sensors=[rr.OdometrySensor(system, 0.01)],
        laser=rr.ScanSensor(noise=1e-4),
        robot_radius=0.2,
        start=rr.Belief(system.at_rest([4.5, 0.7]), 0.0),
        goal=rr.Goal((5.3, 0.7), 1.2),
        world=rr.World(),
        simulation=rr.Simulation(walled(1.4).obstacles),
        collision_probability=0.01,
    )
    (run,) = rr.simulate(problem, rr.Planner(problem).plan(first=True))
    assert run.reached
    assert run.truth[-1, 0] > 5
