"""The transitions of Algorithm 2 that the nodes' and the evaluation's tests do not show."""

import math

import pytest

from rrrt_ros.navigation.messages import Mission, State
from rrrt_ros.navigation.monitor import Verdict
from rrrt_ros.navigation.navigator import Navigator


def following(plan, patience=2):
    navigator = Navigator(patience)
    navigator.receive(Mission(1, State.FOLLOWING, plan=plan, start=0))
    navigator.decide(0, Verdict.HOLDS)
    return navigator


@pytest.mark.parametrize("state", [State.IDLE, State.PLANNING, State.REPLANNING, State.REACHED])
@pytest.mark.parametrize("verdict", [Verdict.ENDED, Verdict.REACHED])
def test_a_mission_without_a_plan_brakes_the_robot_and_needs_no_call(hop, state, verdict):
    navigator = following(hop)
    navigator.receive(Mission(2, state))
    assert navigator.decide(1, verdict) == ""
    assert (navigator.state, navigator.tracking) == (state, None)


def test_an_estimate_that_returns_to_the_ball_renews_the_patience(hop):
    navigator, seen = following(hop, patience=1), []
    for step, holds in enumerate([False, True, False, False, False, True], start=1):
        navigator.decide(step, Verdict.HOLDS if holds else Verdict.LEFT_BALL)
        seen.append(navigator.tracking is not None)
        assert navigator.state is (State.FOLLOWING if holds else State.REPLANNING)
    assert seen == [True, True, True, False, False, True]


def test_infinite_patience_tracks_the_plan_whatever_the_verdict(hop):
    navigator = following(hop, math.inf)
    for step in range(1, 50):
        assert navigator.decide(step, Verdict.LEFT_BALL)
        assert navigator.tracking.plan is hop


def test_after_a_halt_it_calls_until_there_is_a_new_plan(hop):
    navigator = following(hop)
    navigator.halt()
    assert (navigator.state, navigator.plan_at(1)) == (State.HALTED, None)
    assert all(navigator.decide(step, Verdict.ENDED) for step in (1, 2))
    assert navigator.state is State.REPLANNING
    navigator.receive(Mission(2, State.FOLLOWING, plan=hop, start=4))
    assert (navigator.decide(3, Verdict.ENDED), navigator.tracking) == ("", None)
    assert (navigator.decide(4, Verdict.HOLDS), navigator.tracking.number) == ("", 2)


def test_a_robot_that_brakes_into_the_goal_after_a_failed_search_has_reached_it():
    navigator = Navigator(2)
    navigator.receive(Mission(1, State.FAILED, start=5))
    assert navigator.decide(9, Verdict.REACHED) == ""
    assert navigator.state is State.REACHED
