"""Headings and collision bounds in messages."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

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


@pytest.mark.parametrize("frame", ["m", "map", "odom", "robot_1", "robot/map", "kärtchen/map"])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_paths_bytes_are_read_as_the_message_that_they_stand_for(rover, frame, count):
    states, start = np.arange(5.0 * count).reshape(count, 5), 1_700_000_000.9
    plan = rr.Plan(0.1, states, states[1:, :2], states, states[:, 0], 1.0) if count else None
    wanted = Path(header=conversions.header(start, frame))
    for step, state in enumerate(states):
        wanted.poses.append(PoseStamped(header=conversions.header(start + 0.1 * step, frame)))
        conversions.set_pose(wanted.poses[-1].pose, state[:2], state[2])
    path = PathWriter(replace(rover, frame_id=frame)).write(plan, start)
    assert path.header == wanted.header
    assert [pose.header for pose in path.poses] == [pose.header for pose in wanted.poses]
    for pose, other in zip(path.poses, wanted.poses, strict=True):
        assert pose.pose.position == other.pose.position
        assert conversions.heading_of(pose.pose) == pytest.approx(
            conversions.heading_of(other.pose)
        )
