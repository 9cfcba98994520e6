"""Goals that are sent again, move, jump or have poses before them, in closed loop."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission_loop import Loop, robot_in

import rrrt_ros as rr

HALL = rr.World([[0, 20], [0, 10]], [rr.Circle([8, 2.8], 0.5)])
DOORS = rr.World(
    [[0, 14], [0, 6]], [rr.Box([x, y], [0.3, 4.42]) for x in (4, 8) for y in (0.5, 5.5)]
)


@pytest.fixture(scope="module", params=["linear", "differential drive"])
def robot(request):
    return robot_in(HALL, request.param)


def stream(loop, seconds, goal_at):
    """Send a goal in each step. Whenever the status is `reached`, that is true of the newest."""
    for step in range(round(seconds / loop.dt)):
        loop.send(goal := goal_at(step * loop.dt))
        estimate = loop.scenario.system.positions(loop.belief.mean)
        loop.step()
        assert loop.status != "reached" or math.dist(estimate, goal) < loop.scenario.goal.radius


def since(loop, seconds, until=None):
    return slice(round(seconds / loop.dt), until and round(until / loop.dt))


def test_a_goal_with_jitter_needs_one_plan_and_stays_reached(robot):
    loop, rng = Loop(robot), np.random.default_rng(0)
    stream(loop, 20, lambda _: rng.normal([14, 3], 0.001))
    assert loop.speeds[since(loop, 3, 11)].min() > 0.7
    assert sum(job.previous is None for job in loop.searches) == 1
    assert set(loop.statuses[since(loop, 17)]) == {"reached"}


@pytest.mark.parametrize("seconds", [0.02, 0.25, 0.7])
def test_it_keeps_its_speed_behind_a_goal_that_moves_however_long_searches_take(robot, seconds):
    loop = Loop(robot, seconds)
    stream(loop, 11, lambda time: [13 + 0.2 * time, 3 + 0.3 * time])
    assert loop.speeds[since(loop, 4)].min() > 0.6
    loop.until("reached")
    assert math.dist(loop.position, loop.missions.mission.goal.position) < robot.goal.radius


def test_a_goal_that_drifts_away_from_the_robot_is_no_longer_reached(robot):
    loop = Loop(robot)
    stream(loop, 3, lambda _: [2, 3])
    assert loop.status == "reached"
    stream(loop, 12, lambda time: [2 + 0.1 * time, 3])
    assert loop.position[0] > 3.2 - 1.5 * robot.goal.radius


def test_another_goal_takes_over_on_the_move(robot):
    loop = Loop(robot)
    loop.send([7, 5])
    loop.run(3)
    loop.send([12, 8])
    loop.until("reached")
    assert loop.speeds[since(loop, 3, 9)].min() > 0.6
    assert math.dist(loop.position, [12, 8]) < robot.goal.radius


def test_the_end_of_the_old_plan_is_not_reported_as_the_new_goal(robot):
    loop = Loop(robot)
    loop.send([4, 3])
    while loop.missions.progress.seconds > 0.3 or not loop.plans:
        loop.step()
    loop.seconds = 1.0
    loop.send([4, 6])
    loop.until("reached")
    assert math.dist(loop.position, [4, 6]) < robot.goal.radius


def test_the_old_goal_is_not_driven_to_for_long_while_a_search_lasts(robot):
    loop = Loop(robot)
    loop.send([14, 3])
    loop.run(3)
    loop.seconds = 6.0
    loop.send([3, 8])
    loop.run(5)
    assert (loop.status, loop.monitor.navigator.tracking) == ("replanning", None)
    assert loop.position[0] < 7
    loop.seconds = 0.02
    loop.until("reached")
    assert math.dist(loop.position, [3, 8]) < robot.goal.radius


def test_a_stream_of_a_blocked_goal_stays_failed_and_a_single_repeat_is_tried_at_once(robot):
    loop = Loop(robot)
    stream(loop, 10, lambda _: [8, 2.8])
    assert {status[:6] for status in loop.statuses[3:]} == {"failed"}
    assert len(loop.searches) < 10
    assert isinstance(loop.missions.progress.error, rr.GoalBlocked)
    loop.run(2)
    loop.send([8, 2.8])
    assert (loop.status, loop.missions.progress.error) == ("planning", None)


def test_a_refused_goal_shows_for_a_while_on_the_way_and_for_good_at_rest(robot):
    loop = Loop(robot)
    loop.send([7, 5])
    loop.run(2)
    loop.missions.refuse_goal("it is odd")
    loop.publish()
    assert loop.status == "failed: goal refused: it is odd"
    loop.until("following")
    assert loop.speeds[since(loop, 2)].min() > 0.6
    loop.until("reached")
    loop.run(1)
    loop.missions.refuse_goal("it is odd")
    loop.run(5)
    assert loop.status == "failed: goal refused: it is odd"
    loop.send([7, 5])
    loop.until("reached")


ARC = [[2 + 2 * math.sin(angle), 5 - 2 * math.cos(angle)] for angle in np.linspace(0, 3, 25)]
TRIPS = {
    "in line": ([[4, 4], [6, 5], [8, 6]], [10, 7], 0.7),
    "round a square, back to the start": ([[6, 3], [6, 7], [2, 7]], [2, 3], 0.15),
    "close together": (ARC, [0.9, 7], 0.4),
    "round an obstacle": ([[6, 2.8], [10, 2.8]], [13, 2.8], 0.3),
    "over the goal and back": ([[4, 3], [6, 3]], [4, 3], 0.0),
    "the goal and the start among them": ([[2, 3], [5, 3], [5, 3]], [5, 3], 0.0),
}


@pytest.mark.parametrize(("through", "goal", "least_speed"), TRIPS.values(), ids=TRIPS)
def test_poses_are_passed_in_order_without_stopping(robot, through, goal, least_speed):
    loop = Loop(robot)
    loop.send(goal, through)
    loop.until("reached")
    track = np.array(loop.track)
    for pose in [*through, goal]:
        near = np.linalg.norm(track - pose, axis=1) < robot.goal.radius
        assert near.any()
        track = track[near.argmax() :]
    assert loop.speeds[since(loop, 2, -2)].min(initial=1) >= least_speed
    assert not any(status.startswith("failed") for status in loop.statuses)


def test_progress_counts_down_the_poses_and_the_way(robot):
    loop, seen = Loop(robot), []
    loop.send([2, 7], [[6, 3], [6, 7]])
    while not (progress := loop.missions.progress).reached:
        seen.append((progress.poses_left, progress.distance, progress.seconds))
        loop.step()
    poses, distances, seconds = np.array(seen).T
    assert (poses[0], distances[0], seconds[0]) == pytest.approx((3, 12, 12), abs=0.05)
    assert (set(np.diff(poses)), poses[-1]) == ({0, -1}, 1)
    assert np.diff(distances).max() < robot.goal.radius
    assert max(distances[-1], seconds[-1]) < 0.3


def test_it_stops_at_the_pose_before_a_blocked_one_and_says_why(robot):
    loop = Loop(robot)
    loop.send([12, 3], [[5, 3], [8, 2.8]])
    loop.until("failed: the goal at (8, 2.8) is blocked")
    loop.run(3)
    assert math.dist(loop.position, [5, 3]) < 2 * robot.goal.radius
    assert loop.missions.progress.poses_left == 2


def test_the_legs_of_a_trip_share_one_collision_probability():
    loop = Loop(robot_in(DOORS, "differential drive"))
    loop.send([11, 4], [[6, 3.6]])
    loop.until("reached")
    first, second = loop.plans[0], loop.plans[-1]
    assert first.collision_bound > 1e-12
    assert second.collision_bound + second.account.unspent < 0.01 - first.collision_bound / 2


@pytest.mark.parametrize(("shift", "inherited"), [(0.001, True), (0.3, False)])
def test_a_goal_has_to_move_before_its_collision_probability_starts_again(shift, inherited):
    loop = Loop(robot_in(DOORS, "differential drive"))
    loop.send([11, 4])
    loop.run(4)
    loop.send([11, 4 + shift])
    loop.missions.request_replan()
    loop.run(0.5)
    assert loop.plans[-1] is not loop.plans[0]
    assert loop.plans[-1].account.inherited == inherited


UNREACHABLE = {
    "is blocked by an obstacle": [8, 2.8],
    "is blocked by an obstacle or the world's bounds": [25, 3],
    "is unreachable": [18, 5],
}


@pytest.mark.parametrize(("cause", "goal"), UNREACHABLE.items(), ids=UNREACHABLE)
def test_a_goal_that_cannot_be_reached_stops_the_robot_and_names_the_cause(robot, cause, goal):
    world = replace(HALL, obstacles=[*HALL.obstacles, rr.Box([16, 5], [0.1, 10])])
    loop = Loop(replace(robot, world=world))
    loop.send([14, 3])
    loop.run(2)
    loop.send(goal)
    loop.run(3)
    assert loop.status.startswith(f"failed: the goal at ({goal[0]}, {goal[1]}) {cause}")
    assert loop.speeds[-1] < 0.1
