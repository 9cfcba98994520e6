"""When a simulation gives up on a goal."""

import numpy as np

from rrrt_ros.planning.plan import Plan
from rrrt_ros.risk.goal import Goal
from rrrt_ros.simulation.recording import Moment, TripTimeout

PLAN = Plan(1.0, np.zeros((6, 2)), np.zeros((5, 2)), np.zeros((6, 2, 2)), np.zeros(6), cost=5.0)


def verdicts(statuses, goals=None):
    """What the timeout says after each of these steps of one second."""
    timeout, said, here = TripTimeout(dt=1.0), [], np.zeros(2)
    for step, status in enumerate(statuses):
        goal = Goal([goals[step] if goals else 0, 0], 1)
        plan = PLAN if status == "following" else None
        timeout.see(Moment(step, status, here, here, np.eye(2), goal, plan, 0, here, 0, 0))
        said.append(timeout.failure)
    return said


def test_a_goal_without_a_first_plan_is_given_up_at_once():
    assert verdicts(["planning", "failed: blocked"]) == ["", "blocked"]


def test_a_failure_on_the_way_has_ten_seconds_to_pass():
    assert not any(verdicts(["following", *["failed: lost"] * 9] * 3))
    assert verdicts(["following", *["failed: lost"] * 10])[-1] == "lost"


def test_a_robot_that_never_arrives_is_given_up():
    said = verdicts(["following"] * 152)
    assert not any(said[:-1])
    assert said[-1].startswith("still following after 151 s")


def test_each_goal_gets_its_own_time_and_waiting_at_one_takes_none():
    assert not any(verdicts(["following"] * 200, goals=[0] * 100 + [1] * 100))
    assert not any(verdicts(["following", *["reached"] * 500, "following"]))
