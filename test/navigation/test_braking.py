"""How a robot stops when it loses its plan: along the path, or else by the clearest way."""

from dataclasses import replace

import numpy as np
import pytest
from mission_loop import robot_in
from scipy.spatial.distance import cdist

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.controller import Controller
from rrrt_ros.navigation.messages import Mission, State
from rrrt_ros.navigation.supervisor import Supervisor
from rrrt_ros.world.excerpt import excerpt

OPEN = rr.World([[-50, 50], [-50, 50]])
SLOW_BRAKES = rr.double_integrator(0.2, 0.5, 1.5, 1e-8)


def plan_of(system, state, inputs):
    states = [np.array(state, float)]
    for u in inputs:
        states.append(system.step(states[-1], u))
    covariances = np.tile(1e-6 * np.eye(len(state)), (len(states), 1, 1))
    epsilon = np.full(len(states), 0.01)
    return rr.Plan(system.dt, np.array(states), np.array(inputs), covariances, epsilon, 1.0)


def stop(scenario, plan, cause="cancel", new_map=None):
    """The positions of a robot without noise, from the step at which it begins to brake."""
    system, state, track = scenario.system, plan.states[0], []
    monitor = Supervisor(scenario, 0.5, ["a", "b"], lambda *_: None)
    controller = Controller(scenario, 0.5, lambda *_: None)
    mission = Mission(1, State.FOLLOWING, scenario.goal, plan, start=99)
    monitor.navigator.receive(mission)
    controller.add_mission(mission)
    for step in range(99, 200):
        if step == 100 and cause == "cancel":
            monitor.navigator.receive(Mission(2, State.IDLE))
            if new_map:
                monitor.set_map(new_map)
        if step < 100 or cause != "dead monitor":
            if cause != "dead planner":
                monitor.on_heartbeat("planner")
            monitor.on_estimate(Estimate(step, rr.Belief(state, plan.covariances[0])))
            controller.add_guidance(monitor.guidance)
        applied = controller.update((step + 0.6) * system.dt)[0]
        if applied.parked:
            return np.array(track)
        state = system.step(state, applied.input)
        track.append(system.positions(state))
    raise AssertionError("it never parked")


def curve(model):
    """A robot, and its plan at 1 m/s round a circle."""
    scenario = robot_in(OPEN, model)
    if model == "linear":
        angles = 0.06 * (np.arange(60) + 0.5)
        inputs = 0.3 * np.c_[-np.sin(angles), np.cos(angles)]
        return replace(scenario, system=SLOW_BRAKES), plan_of(SLOW_BRAKES, [0, 1, 0, 0], inputs)
    return scenario, plan_of(scenario.system, [0, 0, 0, 1, 0.8], np.tile([1, 0.8], (60, 1)))


@pytest.mark.parametrize("cause", ["cancel", "dead planner", "dead monitor"])
@pytest.mark.parametrize("model", ["linear", "drive"])
def test_a_robot_brakes_along_the_curve_of_its_plan(model, cause):
    scenario, plan = curve(model)
    corners, fine = scenario.system.positions(plan.states), np.linspace(0, plan.steps, 3000)
    path = np.transpose([np.interp(fine, np.arange(len(corners)), axis) for axis in corners.T])
    track = stop(scenario, plan, cause)
    assert cdist(track, path).min(axis=1).max() < 0.03
    assert len(track) * plan.dt < (3.4 if model == "linear" else 2.2)


def wall_map(y):
    cells = np.zeros((200, 400), np.int8)
    cells[round((y + 5) / 0.05) :] = 100
    return rr.OccupancyMap(cells, 0.05, [-5, -5, 0])


@pytest.mark.parametrize("mapped_late", [False, True])
def test_beside_a_wall_it_drifts_no_further_than_the_limits_force_it_to(mapped_late):
    plan = plan_of(SLOW_BRAKES, [-0.2, 1, -0.06, 0.3], np.zeros((40, 2)))
    world = OPEN if mapped_late else rr.World(map=wall_map(0.35))
    scenario = replace(robot_in(world, "linear"), system=SLOW_BRAKES)
    track = stop(scenario, plan, new_map=wall_map(0.35) if mapped_late else None)
    assert track[:, 1].max() == pytest.approx(0.3**2 / (2 * 0.5), abs=0.005)


def test_before_a_slanted_wall_it_swerves_where_a_straight_stop_would_hit():
    world = rr.World(obstacles=[rr.Box([1.0 + 0.5 * 2**0.5, 0.0], [1.0, 20.0], np.pi / 4)])
    scenario = replace(robot_in(world, "linear"), system=SLOW_BRAKES)
    track = stop(scenario, plan_of(SLOW_BRAKES, [-0.2, 1, 0, 0], np.zeros((40, 2))))
    assert world.distance([1.0, 0.0]) < 0.01
    assert world.distance(track).min() > scenario.robot_radius + 0.05


def test_a_differential_drive_leaves_a_path_that_is_no_longer_clear():
    scenario, plan = curve("drive")
    end = stop(scenario, plan)[-1]
    world = rr.World(obstacles=[rr.Circle(end + 0.48 * np.array([-0.5, 0.866]), 0.3)])
    assert world.distance(end) < scenario.robot_radius
    assert world.distance(stop(replace(scenario, world=world), plan)).min() > scenario.robot_radius


@pytest.mark.parametrize("centre", [[2.0, 4.0], [1.1, 2.2], [-30.0, 0.0]])
def test_an_excerpt_has_the_distances_of_the_whole_world_near_its_centre(centre):
    rng = np.random.default_rng(0)
    grid = rr.OccupancyMap(100 * (rng.random((90, 120)) < 0.01), 0.05, [1.0, 2.0, 0.6])
    world = rr.World(map=grid, allow_unknown=True, keep_out=[wall_map(4.2)])
    points = centre + rng.uniform(-0.35, 0.35, (200, 2))
    part = excerpt(world, np.array(centre), 1.0)
    assert part.map.cells.size <= 42**2
    near, whole = (np.minimum(each.distance(points), 0.5) for each in (part, world))
    assert near == pytest.approx(whole)
