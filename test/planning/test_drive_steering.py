"""A differential drive's moves: exact, within the limits, and quick."""

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.planning.differential_drive import knots
from rrrt_ros.planning.differential_drive.clearance import Clearance, Needed
from rrrt_ros.planning.differential_drive.conditions import Headroom, gaps, speed_room
from rrrt_ros.planning.differential_drive.distance_grid import DistanceGrid
from rrrt_ros.planning.differential_drive.limits import Limits
from rrrt_ros.planning.differential_drive.motion import DriveMotion
from rrrt_ros.planning.differential_drive.steering import DriveSteering

ROBOTS = {
    "quick": rr.DifferentialDrive(0.1, 2.0, 2.0, 2.5, 5.0, 0.5, 0.14),
    "never reverses": rr.DifferentialDrive(0.1, 0.5, 1.5, 1.0, 3.0, 0.0, 0.2),
    "no lag, long steps": rr.DifferentialDrive(0.25, 0.5, 0.5, 0.25, 0.25, 0.5, 0.0),
}
robots = pytest.mark.parametrize("system", ROBOTS.values(), ids=ROBOTS)


def steering_of(system):
    return DriveSteering(Limits(system, 0.1), 30, 0.4)


def random_pairs(system, count=120):
    rng, top = np.random.default_rng(0), system.input_bounds[:, 1]
    sources = np.c_[
        rng.uniform(-9, 9, (count, 3)), rng.uniform((0, -0.3), (0.9, 0.3), (count, 2)) * top
    ]
    targets = system.advance(sources, sources[:, 3:], 12 * system.dt)
    targets += rng.normal(size=(count, 5)) * (0.05, 0.05, 0.1, 0, 0.05)
    targets[:, 2] += 2 * np.pi * rng.integers(-2, 3, count)
    return sources, targets


def assert_drivable(system, moves):
    during = np.arange(moves.inputs.shape[1]) < moves.steps[:, None]
    following = system.step(moves.states[:, :-1], moves.inputs)
    assert np.abs(following - moves.states[:, 1:])[during].max() < 1e-8
    assert np.abs(system.clip(moves.inputs) - moves.inputs)[during].max() < 1e-8


@robots
def test_moves_land_on_their_targets_and_can_be_replayed(system):
    steering, (sources, targets) = steering_of(system), random_pairs(system)
    joined, moves = steering.connect(sources, targets)
    assert len(joined) > 0.5 * len(sources)
    assert_drivable(system, moves)
    assert np.abs(system.difference(moves.states[:, -1], targets[joined])).max() < 1e-9
    again = steering.replay(sources[joined], targets[joined], moves.steps)
    assert np.abs(system.difference(again.states, moves.states)).max() < 1e-8


@robots
def test_a_robot_at_rest_turns_on_the_spot_and_does_not_slide(system):
    sources, targets = np.zeros((2, 5)), np.array([[0, 0, 1.0, 0, 0], [0, 0.3, 0, 0, 0]])
    joined, moves = steering_of(system).connect(sources, targets)
    assert joined.tolist() == [0]
    assert not moves.states[0, :, [0, 1, 3]].any()
    assert_drivable(system, moves)


@robots
def test_it_backs_up_only_if_it_may(system):
    joined, _ = steering_of(system).connect(np.zeros((1, 5)), np.array([[-0.2, 0, 0, 0, 0]]))
    assert len(joined) == (system.max_reverse_speed > 0)


@robots
def test_steer_leads_where_the_steering_can_follow(system):
    rng, sources = np.random.default_rng(1), random_pairs(system)[0]
    places = sources[:, :2] + rng.normal(size=(len(sources), 2))
    velocities = rng.normal(size=places.shape) * (rng.random((len(places), 1)) < 0.7)
    targets = DriveMotion(Limits(system, 0.1), 12).towards(sources, places, velocities)
    assert len(steering_of(system).connect(sources, targets)[0]) == len(sources)


@robots
def test_stops_come_to_rest_in_many_places(system):
    moves = steering_of(system).stops(np.array([0, 0, 0, 0.6 * system.max_speed, 0.2]), 0.3)
    assert_drivable(system, moves)
    assert np.abs(moves.states[:, -1, 3:]).max() < 0.01
    assert len(np.unique(moves.states[:, -1, :3].round(2), axis=0)) > 20


@robots
def test_no_point_of_the_body_strays_further_than_the_bulge(system):
    steering = steering_of(system)
    moves = steering.connect(*random_pairs(system))[1]
    before, after = moves.states[:, :-1], moves.states[:, 1:]
    during = np.arange(steering.horizon) < moves.steps[:, None]
    for share in 0.2, 0.5, 0.8:
        error = system.part_way(before, after[..., 3:], share) - before - share * (after - before)
        strays = np.hypot(error[..., 0], error[..., 1]) + 0.4 * np.abs(error[..., 2])
        assert (strays <= steering.bulge(moves.states, moves.inputs) + 1e-8)[during].all()


@pytest.mark.parametrize(
    "rows",
    [
        gaps,
        Headroom(Limits(ROBOTS["quick"], 0.1), (0.1, 0.6), 0.9, 0.0),
        lambda chain: speed_room(chain, 1.0, 0.5),
    ],
)
def test_the_optimisers_derivatives_match_differences(rows):
    rng = np.random.default_rng(2)
    chain, step = rng.uniform(0.3, 1, (5, knots.SIZE)), 1e-6 * rng.normal(size=(5, knots.SIZE))
    assert rows(chain).moved(step).values == pytest.approx(rows(chain + step).values, abs=1e-9)


def test_the_clearances_derivatives_match_differences():
    rng = np.random.default_rng(3)
    chain, step = rng.uniform(0.3, 1, (5, knots.SIZE)), 1e-7 * rng.normal(size=(5, knots.SIZE))
    grid = DistanceGrid(rr.Circle([2, 1], 0.3).distance, np.array([[-1.0, 3], [-1, 3]]), 0.05)
    clearance = Clearance(np.array([[0, 0], [0.3, 0.1], [-0.2, -0.1]]), np.r_[0.2, 0.05, 0.05], 4)
    needed = Needed(rng.uniform(0, 0.1, (2, 5)), rng.uniform(0, 0.1, (2, 2, 5)))
    predicted = clearance(grid, chain, needed).moved(step).values
    after = clearance(grid, chain + step, needed.after(step[:, 3:5])).values
    assert predicted == pytest.approx(after, abs=1e-11)


def test_the_grid_is_exact_for_a_straight_wall_and_keeps_its_tiles():
    asked = []

    def distance(points):
        asked.append(len(points))
        return points @ [0.6, 0.8]

    grid = DistanceGrid(distance, np.array([[-3.0, 4], [1, 9]]), 0.07)
    points = np.random.default_rng(4).uniform((-3, 1), (4, 9), (50, 2))
    for _ in range(2):
        found = grid(points @ [1, 1j])
        assert found.distance == pytest.approx(points @ [0.6, 0.8])
        assert found.gradient(np.arange(50)) == pytest.approx(0.6 + 0.8j)
    assert len(asked) == 1
