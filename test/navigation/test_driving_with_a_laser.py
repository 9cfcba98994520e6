"""A laser robot in closed loop: it avoids what it sees, and can always stop in what it has seen."""

import itertools

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.models.differential_drive.stopping import stop_along, stopping_clock
from rrrt_ros.simulation.people import People

SYSTEM = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0, max_reverse_speed=0.4)
RECTANGLE = {"footprint": [[0.35, 0.2], [-0.35, 0.2], [-0.35, -0.2], [0.35, -0.2]]}


def drive(unmapped, goal, body=None, world=None, sensors=(), people=0, **laser):
    problem = rr.Problem(
        system=SYSTEM,
        sensors=[rr.OdometrySensor(SYSTEM, 0.02), *sensors],
        laser=rr.ScanSensor(noise=1e-4, **laser),
        start=rr.Belief(np.zeros(5), 0.0),
        goal=rr.Goal(goal, 0.3),
        world=world or rr.World(),
        simulation=rr.Simulation(unmapped, people),
        collision_probability=0.01,
        **(body or {"robot_radius": 0.2}),
    )
    run = rr.simulate(problem, rr.Planner(problem).plan(first=True))[0]
    assert run.reached
    assert not run.collisions
    return run


def test_it_goes_round_an_unmapped_obstacle_without_stopping():
    run = drive([rr.Box([3.5, 0], [0.4, 1.2])], [6, 0], max_range=3.0)
    passing = (run.truth[:, 0] > 1) & (run.truth[:, 0] < 5)
    assert run.truth[passing, 3].min() > 0.5
    assert 1 <= len(run.replans) <= 8


def test_noise_on_walls_that_it_has_planned_for_causes_no_replans():
    run = drive([rr.Box([2, y], [8, 0.1]) for y in (-0.5, 0.5)], [4, 0])
    assert len(run.replans) <= 1


@pytest.mark.parametrize("sensors", [[], [rr.PoseSensor(SYSTEM, [0.01, 0.01, 0.003], rate=2)]])
def test_on_a_map_only_what_it_lacks_is_in_the_layer(sensors):
    chair = rr.Circle([2, 0], 0.2)
    run = drive([chair], [4, 0], world=rr.World([[-1, 5], [-2, 2]]), sensors=sensors)
    if not sensors:  # poor fixes misplace the walls as well
        assert (chair.distance(run.seen) < 0.1).mean() > 0.5


def test_it_backs_out_of_a_dead_end_that_is_too_narrow_to_turn_in():
    sides = [rr.Box([2.5, y], [3, 0.1]) for y in (-0.42, 0.42)]
    run = drive([*sides, rr.Box([4, 0], [0.1, 0.9])], [5.5, 0], RECTANGLE, max_range=2.0)
    inside = (np.abs(run.truth[:, 1]) < 0.3) & (run.truth[:, 0] > 1.3) & (run.truth[:, 0] < 4)
    assert run.truth[inside, 3].min() < -0.1


def test_it_does_not_reverse_into_space_that_it_has_not_seen():
    run = drive([rr.Circle([-0.6, 0], 0.1)], [-1.3, 0], field_of_view=np.pi)
    assert run.truth[:10, 0].min() > -0.1


def test_a_short_range_limits_the_speed():
    run = drive([rr.Box([2.5, 0], [0.1, 0.4])], [3.3, 0], max_range=0.7)
    speed = run.truth[:, 3].max()
    assert 0.2 + speed * SYSTEM.lag + speed**2 / (2 * SYSTEM.max_accel) < 0.7


def test_a_narrow_field_of_view_is_enough():
    drive([rr.Circle([2, 0], 0.3)], [4, 0.5], RECTANGLE, field_of_view=1.5, pose=[0.3, 0, 0])


def walk_steadily(monkeypatch, start, velocity):
    """The one simulated person then heeds nothing."""
    times = itertools.count(0, SYSTEM.dt)

    def walk(people, *_):
        people.positions = np.array([start]) + next(times) * np.array(velocity)

    monkeypatch.setattr(People, "walk", walk)


@pytest.mark.parametrize("distance", [2.2, 2.6, 3.0])
def test_it_gives_way_to_a_person_who_is_about_to_cross(monkeypatch, distance):
    walk_steadily(monkeypatch, [2.5, distance], [0, -0.8])
    drive([], [4, 0], people=1, rate=5)


@pytest.mark.parametrize(
    ("start", "velocity"), [([-0.8, 0], [0.6, 0]), ([5, 1.3], [-0.8, 0]), ([2.5, 0.8], [0, 0.8])]
)
def test_it_keeps_its_speed_if_a_person_follows_passes_or_leaves(monkeypatch, start, velocity):
    walk_steadily(monkeypatch, start, velocity)
    run = drive([], [4, 0], people=1, rate=5)
    assert run.truth[(run.truth[:, 0] > 0.8) & (run.truth[:, 0] < 3), 3].min() > 0.9


def test_it_goes_to_look_behind_a_near_thing_that_hides_where_a_person_stood(monkeypatch):
    steps, away = itertools.count(), [0, 50]

    def walk(people, *_):
        step = next(steps)
        screen, on_the_goal = [0.7, 0] if step > 2 else away, [1.5, 0] if step < 5 else away
        people.positions = np.array([screen, on_the_goal], float)

    monkeypatch.setattr(People, "walk", walk)
    drive([], [1.3, 0], {"robot_radius": 0.35}, people=2)


def test_a_stop_keeps_to_a_curve_and_ends_within_the_checked_part_of_it():
    velocities = np.tile([0.9, 1.2], (40, 1))
    states = SYSTEM.rollout(np.zeros(3), velocities)
    plan = rr.Plan(
        0.1, states, SYSTEM.inputs_for(velocities), np.zeros((40, 5, 5)), np.zeros(40), 0
    )
    _, inputs, clocks = stop_along(SYSTEM, plan, 1.0, 0.9)
    along = plain = states[1]
    for u in inputs:
        along, plain = SYSTEM.step(along, u), SYSTEM.step(plain, np.zeros(2))
    off = [abs(np.hypot(x, y - 0.75) - 0.75) for x, y, *_ in (along, plain)]
    assert off[0] < 0.01 < 0.03 < off[1]
    assert clocks[-1] <= stopping_clock(SYSTEM, plan, 0.0, velocities[0])
