"""The paper's theorems, on random worlds, while rewiring retimes and relocalises the tree."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrrt_ros as rr
from rrrt_ros.planning.search import Search
from rrrt_ros.planning.start import Start
from rrrt_ros.planning.trip_risk import TripRisk
from rrrt_ros.planning.workspace import Workspace
from rrrt_ros.risk.goal import goal_risk

SCHEDULES = [rr.Constant(0.02), rr.Growing(0.002, max=0.2), rr.Confidence(0.8)]


def random_problem(seed, epsilon, beacons, uniform_share):
    rng = np.random.default_rng(seed)
    system = rr.double_integrator(0.25, 2.0, 1.5, [1e-4, 1e-4, 1e-4, 1e-4])
    sensors = [rr.position_sensor(system, 0.2 if beacons else 0.01)]
    if beacons:
        sensors += [rr.RangeSensor(system, at, 0.002, 3.5) for at in rng.uniform(0, 10, (2, 2))]
    first, second, third = rng.uniform(3.5, 6.5, (3, 2))
    obstacles = [
        rr.Circle(first, rng.uniform(0.1, 0.8)),
        rr.Box(second, (2, 0.05), rng.uniform(0, 3)),
        rr.Polygon(third + np.array([[-0.6, -0.6], [0.6, -0.6], [0, 0], [-0.6, 0.6]])),
    ]
    return rr.Problem(
        system=system,
        sensors=sensors,
        start=rr.Belief(system.at_rest([1.5, 1.5]), rng.uniform(0, 0.02) * np.diag([1, 0, 1, 0])),
        goal=rr.Goal((8.5, 8.5), 1.5),
        world=rr.World([[0, 10], [0, 10]], obstacles),
        measure=rr.CVaR(0.9),
        epsilon=epsilon,
        margin=0.1,
        cost=rr.Cost(effort=rng.choice([0, 0.3])),
        settings=rr.Settings(uniform_share=uniform_share),
    )


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6), st.sampled_from(SCHEDULES), st.booleans(), st.sampled_from([0.2, 0.7])
)
def test_every_branch_stays_sound_and_the_best_cost_never_rises(
    assert_sound, seed, epsilon, beacons, uniform_share
):
    problem = random_problem(seed, epsilon, beacons, uniform_share)
    planner = rr.Planner(problem, seed)
    plans = [planner.plan(first=True), *(planner.improve(iterations=170) for _ in range(3))]

    costs = [plan.cost for plan in plans]
    assert costs == sorted(costs, reverse=True)  # Theorem 2
    assert plans[-1].stats.rewires > 0
    for plan in plans:
        end = problem.system.position_covariance(plan.covariances[-1])
        position = problem.system.positions(plan.states[-1])
        assert goal_risk(problem.measure, problem.goal, position, end, plan.epsilon[-1]) <= 1.5

    search = planner._search
    tree, nodes = search.tree, search.tree.nodes
    grown = nodes.take(np.arange(tree.roots, len(nodes)))
    parents, edges = nodes.take(grown.parent), tree.edges.take(grown.edge)
    assert (edges.source == parents.vertex).all()
    assert (edges.target == grown.vertex).all()
    assert (grown.time == parents.time + edges.steps).all()
    assert np.allclose(grown.cost, parents.cost + edges.cost)
    leaves = np.setdiff1d(np.arange(len(nodes)), nodes.parent)
    for leaf in np.random.default_rng(seed).choice(leaves, 15):  # Theorem 1
        branch = search._acceptance.path_to(tree, leaf)
        assert_sound(problem, branch, goal=False)
        assert np.hypot(branch.states[:, 1], branch.states[:, 3]).max() <= 1.5 + 1e-8
        forecast, end = search._forecast, np.array([branch.steps])
        afresh = forecast.certify(branch.states, branch.inputs, end, forecast.root[None])
        assert np.allclose(afresh[0], branch.covariances)
        assert np.allclose(afresh[1], branch.epsilon)


def test_a_dearer_node_survives_where_it_is_better_localised_and_rewires_the_subtree(scenario):
    problem = replace(scenario("beacons"), system=rr.double_integrator(0.2, 1.5, 1.0, 1e-8))
    problem = replace(problem, start=rr.Belief(problem.start.mean, [0.16, 0, 0.16, 0]))
    space = Workspace(problem)
    search = Search(space, TripRisk(space, Start(problem.start), problem.goal), None, 0)
    tree, algorithm = search.tree, search._algorithm

    def chain(origin, *positions):
        vertices = tree.add_vertices(problem.system.at_rest(positions))
        return np.c_[[origin, *vertices[:-1]], vertices]

    straight = chain(0, *[(x, 4.5) for x in np.arange(4.5, 13.6, 1.5)])
    algorithm.choose_parents(straight, lambda: False)
    meeting, beyond = straight[-1]
    north = chain(0, *np.linspace((4, 5), (12, 9.5), 7), (12, 8), (12, 6.5), (12, 5.5))
    added = algorithm.choose_parents(north, lambda: False)
    algorithm.rewire(added, np.array([[north[-1, 1], meeting]]), lambda: False)
    tree.prune()

    for vertex in meeting, beyond:
        nodes = np.flatnonzero(tree.nodes.vertex == vertex)
        cheap, dear = (search._acceptance.path_to(tree, node) for node in nodes)
        assert dear.cost > cheap.cost + 5
        assert dear.covariances[-1, 0, 0] < cheap.covariances[-1, 0, 0] / 4


def test_uniform_samples_alone_find_a_plan_and_rewiring_improves_it(assert_sound):
    problem = random_problem(1, rr.Constant(0.02), beacons=False, uniform_share=1.0)
    planner = rr.Planner(problem)
    first, better = planner.plan(first=True), planner.improve(iterations=4000)
    assert better.cost < first.cost
    assert better.stats.rewires > first.stats.rewires
    assert_sound(problem, better)


def along_waypoints(problem):
    """A new tree, its states followed by a row of waypoints, and the edges between them all."""
    space = Workspace(problem)
    search = Search(space, TripRisk(space, Start(problem.start), problem.goal), None, 0)
    waypoints = problem.system.at_rest([(x, 1.5) for x in np.arange(2, 8.6, 0.5)])
    states = np.concatenate([search.tree.states, waypoints])
    links = np.c_[np.triu_indices(len(states), 1)]
    return search, states, search._algorithm._connect(states, links, lambda: False)


@pytest.mark.parametrize("beacons", [False, True])
def test_the_cheapest_way_along_waypoints_is_what_waves_find(beacons):
    problem = random_problem(1, rr.Constant(0.02), beacons=beacons, uniform_share=0.2)
    search, states, edges = along_waypoints(problem)
    tree, waves = search.tree, along_waypoints(problem)[0].tree
    way = tree.try_cheapest_way(states, edges, any_risk=False)
    waves.add_vertices(states[1:])
    waves.relax(np.arange(1), waves.add_edges(edges), lambda: False)
    at_end = waves.nodes.vertex == len(states) - 1
    assert tree.branch(way[-1])[1:].tolist() == way.tolist()
    assert np.isclose(tree.nodes.cost[way[-1]], waves.nodes.cost[at_end].min())
    assert np.array_equal(tree.states[-1], states[-1])

    nodes, parents = tree.nodes.take(way), tree.nodes.take(tree.nodes.parent[way])
    one_by_one = search._forecast.follow(parents.time, parents.moments, tree.edges, nodes.edge)
    assert one_by_one.safe.all()
    assert np.array_equal(one_by_one.time, nodes.time)
    assert np.array_equal(one_by_one.level, nodes.level)
    assert np.allclose(one_by_one.moments, nodes.moments)


@pytest.mark.parametrize("beacons", [False, True])
def test_the_cheapest_way_is_refused_if_the_ball_outgrows_it(beacons):
    problem = random_problem(1, rr.Growing(0.1, max=2.0), beacons=beacons, uniform_share=0.2)
    search, states, edges = along_waypoints(replace(problem, goal=rr.Goal((5, 5), 4.0)))
    assert len(edges.cheapest_way(np.zeros(1), len(states) - 1)) > 0
    assert len(search.tree.try_cheapest_way(states, edges, any_risk=True)) == 0
    assert len(search.tree.nodes) == len(search.tree.states) == 1


@pytest.mark.parametrize("name", ["corridors", "bugtrap", "rover"])
def test_an_opening_round_adds_only_its_plan_and_agrees_with_one_edge_at_a_time(scenario, name):
    planner = rr.Planner(scenario(name))
    plan = planner.plan(first=True)
    tree, forecast = planner._search.tree, planner._search._forecast
    assert tree.branch(tree.best).tolist() == list(range(len(tree.states)))
    nodes = tree.nodes.take(np.arange(1, len(tree.nodes)))
    parents = tree.nodes.take(nodes.parent)
    one_by_one = forecast.follow(parents.time, parents.moments, tree.edges, nodes.edge)
    assert one_by_one.safe.all()
    assert one_by_one.time[-1] == plan.steps
    assert np.allclose(one_by_one.moments, nodes.moments)
    assert np.allclose(one_by_one.risk.cumsum(), nodes.risk)
