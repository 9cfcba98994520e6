"""Headings and collision bounds in messages."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")


import rrrt_ros as rr
from rrrt_ros.navigation.messages import Mission, State
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.paths import PathWriter


@pytest.fixture
def rover():
    system = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0, max_reverse_speed=0.3)
    return rr.Scenario(
        system=system,
        sensors=[rr.OdometrySensor(system)],
        goal=rr.Goal([3.0, 3.0], 0.2, yaw_tolerance=0.3),
        world=rr.World([[0, 4], [0, 4]]),
        collision_probability=0.01,
    )


@pytest.mark.parametrize("yaw", [None, 0.0, -1.5])
def test_a_mission_carries_the_heading_and_the_bound_but_not_the_planners_account(hall, yaw):
    plan = rr.Planner(replace(hall, measure=None, collision_probability=0.05)).plan(first=True)
    goal = rr.Goal([1.0, 2.0], 0.5, yaw=yaw, yaw_tolerance=None if yaw is None else 0.25)
    message = internal_topics.encode(Mission(1, State.FOLLOWING, goal, plan))
    mission = internal_topics.decode(Mission, message)
    assert (mission.goal.yaw, mission.goal.yaw_tolerance) == (goal.yaw, goal.yaw_tolerance)
    assert mission.plan.collision_bound == plan.collision_bound > 0
    assert plan.account is not None
    assert mission.plan.account is None


def test_a_path_has_the_plans_yaw_also_in_reverse(rover):
    velocities = np.tile([-0.2, 1.0], (6, 1))
    states = rover.system.rollout(np.array([1.0, 1.0, 2.9]), velocities)
    plan = rr.Plan(0.1, states, velocities[1:], np.zeros((6, 5, 5)), np.zeros(6), 1.0)
    headings = [conversions.heading_of(p.pose) for p in PathWriter(rover).write(plan, 1.0).poses]
    assert np.unwrap(headings) == pytest.approx(states[:, 2])
