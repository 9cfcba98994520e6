"""The decisions behind Nav2's actions, in closed loop and without ROS."""

import math

import numpy as np
import pytest
from mission_loop import Loop, robot_in

import rrrt_ros as rr
from rrrt_ros import errors
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.navigation.tasks.failure import Code, Failure, off_the_map
from rrrt_ros.navigation.tasks.runner import TaskRunner, TaskSettings
from rrrt_ros.navigation.tasks.stall import StallTimer
from rrrt_ros.navigation.tasks.task import Ending, Task, Trip

PILLAR, OUTSIDE = [8, 7], [25, 3]
HALL = rr.World([[0, 20], [0, 10]], [rr.Circle(PILLAR, 1.5)])
UNREADABLE = Failure(Code.TF_ERROR, "no such frame")


class TaskLoop(Loop):
    """A robot at (2, 3), whose goals come from tasks."""

    runner = None

    def __init__(self, model="linear", **settings):
        super().__init__(robot_in(HALL, model))
        self.runner = TaskRunner(
            self.scenario, self.missions, self.missions.set_goal, TaskSettings(**settings)
        )

    @property
    def now(self):
        return self._step * self.dt

    def step(self):
        super().step()
        if self.runner:
            self.runner.update(self.now)

    def trip(self, *places):
        return Trip(self.scenario.goal.at(places[-1]), np.reshape(places[:-1], (-1, 2)))

    def start(self, *trips, **options):
        trips = [trip if isinstance(trip, Trip | Failure) else self.trip(trip) for trip in trips]
        self.runner.start(task := Task(trips, **options), self.now)
        return task

    def finish(self, task):
        for _ in range(round(90 / self.dt)):
            if task.ending is None:
                self.step()
        return task.ending

    def is_at(self, place):
        return math.dist(self.position, place) < 1.25 * self.scenario.goal.radius

    def speed_at(self, place):
        """The lowest speed near `place`, which the robot must have come by."""
        distances = np.linalg.norm(np.array(self.track[1:]) - place, axis=1)
        return self.speeds[distances < 1.25 * self.scenario.goal.radius].min()

    def assert_stops(self):
        self.run(2.0)
        assert self.status == "idle"
        assert self.speeds[-1] < 0.02


@pytest.mark.parametrize("model", ["linear", "differential drive"])
def test_through_poses_are_passed_at_speed_and_waypoints_are_stopped_at(model):
    loop = TaskLoop(model)
    task = loop.start(loop.trip([4, 3.3], [6, 3]), [8, 3])
    assert loop.finish(task) is Ending.SUCCEEDED
    assert loop.is_at([8, 3])
    assert loop.speed_at([4, 3.3]) > 0.4
    assert loop.speed_at([6, 3]) < 0.1
    assert task.elapsed == pytest.approx(loop.dt * (len(loop.track) - 2))


def test_the_last_arrival_does_not_count_for_the_next_task():
    loop = TaskLoop()
    for place in [4, 3], [4, 3], [4.45, 3], [2, 3]:
        assert loop.finish(loop.start(place)) is Ending.SUCCEEDED
        assert loop.is_at(place)


def test_the_robot_pauses_between_waypoints_and_makes_its_loops():
    loop = TaskLoop(waypoint_pause=3.0, abort_after=2.5)
    task, indices = loop.start([2, 3], [4, 3], first=1, loops=1), []
    while task.ending is None:
        indices += [task.index] * (indices[-1:] != [task.index])
        loop.step()
    assert (task.ending, indices) == (Ending.SUCCEEDED, [1, 0, 1])
    assert (loop.speeds < 0.05).sum() * loop.dt > 2 * 2.5


def test_cancelling_stops_the_robot():
    loop = TaskLoop()
    task = loop.start([14, 3])
    loop.run(3.0)
    loop.runner.cancel(task)
    assert task.ending is Ending.CANCELED
    loop.assert_stops()


def test_a_newer_task_takes_over_on_the_move_and_outlives_the_older_ones_cancel():
    loop = TaskLoop()
    older = loop.start([14, 3])
    loop.run(3.0)
    here, newer = loop.position + np.array([0.5, 0]), loop.start([9, 2])
    loop.runner.cancel(older)
    assert (older.ending, older.failure.reason) == (Ending.ABORTED, "preempted by a newer action")
    assert loop.finish(newer) is Ending.SUCCEEDED
    assert loop.is_at([9, 2])
    assert loop.speed_at(here) > 0.4


@pytest.mark.parametrize(
    ("trips", "code"),
    [([OUTSIDE], Code.GOAL_OUTSIDE_MAP), ([UNREADABLE], Code.TF_ERROR), ([], 600)],
)
def test_a_hopeless_task_is_aborted_at_once_and_stops_the_robot(trips, code):
    loop = TaskLoop()
    loop.start([14, 3])
    loop.run(3.0)
    task = loop.start(*trips)
    assert (task.ending, task.failure.code) == (Ending.ABORTED, code)
    loop.assert_stops()


def test_a_blocked_goal_is_given_up_after_the_stated_time_with_the_reason():
    loop = TaskLoop(abort_after=3.0)
    task = loop.start(PILLAR)
    assert loop.finish(task) is Ending.ABORTED
    assert task.elapsed == pytest.approx(3.0, abs=1.01 * loop.dt)
    assert task.failure.code is Code.GOAL_OCCUPIED
    assert task.failure.reason.startswith("no progress for 3 s: the goal")
    loop.assert_stops()


def test_a_robot_that_a_fault_holds_is_given_up_with_the_fault():
    loop = TaskLoop(abort_after=3.0)
    task = loop.start([14, 3])
    loop.run(2.0)
    loop.runner.fault = "the laser is silent"
    for tick in range(1, 40):
        loop.runner.update(loop.now + 0.1 * tick)
    assert task.failure == Failure(105, "no progress for 3 s: the laser is silent")


def test_a_jump_of_the_clock_is_not_time_without_progress():
    loop = TaskLoop()
    task = loop.start([5, 3])
    loop.runner.update(loop.now + 1e6)
    assert loop.finish(task) is Ending.SUCCEEDED


@pytest.mark.parametrize("may_miss", [True, False])
def test_a_missed_waypoint_is_listed_and_skipped_or_ends_the_task(may_miss):
    loop = TaskLoop(abort_after=2.0)
    task = loop.start([3, 3], OUTSIDE, PILLAR, UNREADABLE, [5, 3], may_miss=may_miss)
    assert loop.finish(task) is (Ending.SUCCEEDED if may_miss else Ending.ABORTED)
    missed = [(index, failure.code) for index, failure in task.missed]
    assert missed == [(1, 204), (2, 206), (3, 202)][: 3 if may_miss else 1]
    assert loop.is_at([5, 3] if may_miss else [3, 3])


def test_deactivating_stops_a_robot_that_has_no_task():
    loop = TaskLoop()
    loop.send([14, 3])
    loop.run(3.0)
    loop.runner.deactivate("a pause")
    loop.assert_stops()


@pytest.mark.parametrize(
    ("x_at", "left_at", "stalled"),
    [
        (lambda t: 0.2 * t, lambda t: 10 + t, False),  # a detour
        (lambda t: 0.0, lambda t: 30 - t, False),  # a turn on the spot
        (lambda t: 0.1 * math.sin(t), lambda t: 10 - t % 2, True),  # blocked wheels, and replans
    ],
)
def test_progress_is_moving_away_or_having_less_to_go_than_ever(x_at, left_at, stalled):
    timer = StallTimer()
    for time in np.arange(0, 20, 0.1):
        timer.wait(0.1)
        timer.follow(np.array([x_at(time), 0.0]), left_at(time))
    assert timer.seconds > 15 if stalled else timer.seconds < 3


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (errors.StartBlocked("why"), 205),
        (errors.GoalBlocked("why"), 206),
        (errors.NoPlanFound("why"), 207),
        (errors.TooRisky("why"), 208),
        (errors.GoalUnreachable("why"), 208),
        (errors.InputError("why"), 200),
        (Refused(Fault.WRONG_FRAME, "why"), 202),
    ],
)
def test_errors_become_nav2s_codes(error, code):
    assert Failure.of(error) == Failure(code, "why")


def test_only_a_world_with_edges_has_places_off_the_map():
    far, near = np.array([[3.0, 3.0], OUTSIDE]), np.array([[3.0, 3.0]])
    assert off_the_map(HALL, far) == Failure(204, "the goal (25.00, 3.00) is off the map")
    assert off_the_map(HALL, near, start=far[1]).code == 203
    assert off_the_map(HALL, near, start=near[0]) is None
    assert off_the_map(rr.World(), far) is None
