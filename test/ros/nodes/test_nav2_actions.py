"""Nav2's actions and services on the planner's node, with the real nav2_msgs."""

import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is not installed: see DEVELOPERS.md")

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import (
    ComputePathToPose,
    FollowWaypoints,
    NavigateThroughPoses,
    NavigateToPose,
)
from nav2_msgs.srv import ManageLifecycleNodes
from rclpy.action import ActionClient
from ros_bench import LATCHED, pose_at, speed, xy

from rrrt_ros.navigation.tasks.failure import Code

ACTIONS = {
    NavigateToPose: "navigate_to_pose",
    NavigateThroughPoses: "navigate_through_poses",
    FollowWaypoints: "follow_waypoints",
    ComputePathToPose: "compute_path_to_pose",
}
SUCCEEDED, CANCELED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED
ABORTED = GoalStatus.STATUS_ABORTED
HAS_CODES = hasattr(NavigateToPose.Result(), "error_code")  # Humble's results have none


class Call:
    """A goal that has been sent, with its feedback so far."""

    def __init__(self, robot, kind, **fields):
        self._until, self.feedback = robot.until, []
        if kind not in robot.actions:
            robot.actions[kind] = ActionClient(robot.client, kind, ACTIONS[kind])
        client = robot.actions[kind]
        robot.until(client.server_is_ready)
        sent = client.send_goal_async(
            kind.Goal(**fields), lambda message: self.feedback.append(message.feedback)
        )
        robot.until(sent.done)
        self.handle = sent.result()
        self._reply = self.handle.get_result_async() if self.handle.accepted else None

    def result(self, status, code=0, words=""):
        self._until(self._reply.done)
        reply = self._reply.result()
        assert reply.status == status, reply.result
        assert getattr(reply.result, "error_code", code) == code
        assert words in getattr(reply.result, "error_msg", words)
        return reply.result


def ready(robot):
    robot.actions = {}
    robot.until(lambda: state(robot, "bt_navigator") == "active" and robot.truths)
    return robot


def state(robot, node):
    return robot.call(f"{node}/get_state", GetState).current_state.label


@pytest.fixture
def robot(bench, room):
    """At (2, 2), in a room of 16 m by 10 m with a pillar at (8, 1.5)."""
    return ready(bench.robot(room(), nav2=True, send_goal=False, abort_after=5.0, speed=10).start())


def test_a_differential_drive_parks_at_a_pose_in_its_own_frame(bench, drive_room):
    robot = ready(bench.robot(drive_room(), nav2=True, send_goal=False).start())
    call = Call(robot, NavigateToPose, pose=pose_at(4.0, 0.0, "base_link", yaw=1.57))
    call.result(SUCCEEDED)
    robot.assert_parks()
    first, last = call.feedback[0], call.feedback[-1]
    assert first.distance_remaining > 3.5
    assert first.estimated_time_remaining.sec >= 3
    assert last.distance_remaining < 0.3
    assert last.navigation_time.sec >= 4
    assert last.current_pose.header.frame_id == "map"
    assert math.dist(xy(last.current_pose), (5.0, 1.5)) < 0.3


def test_through_poses_are_counted_down_and_passed_without_stopping(robot):
    poses = [pose_at(5, 4), pose_at(8, 5), pose_at(11, 5)]
    call = Call(robot, NavigateThroughPoses, poses=poses)
    call.result(SUCCEEDED)
    left = [feedback.number_of_poses_remaining for feedback in call.feedback]
    assert list(dict.fromkeys(left))[:3] == [3, 2, 1]
    between = [truth for truth in robot.truths if 4 < xy(truth.pose)[0] < 9]
    assert min(speed(truth.twist.twist) for truth in between) > 0.3
    Call(robot, NavigateThroughPoses).result(ABORTED, Code.UNKNOWN, "poses, not 0")


def test_waypoints_are_followed_and_a_missed_one_is_listed(robot):
    call = Call(robot, FollowWaypoints, poses=[pose_at(4, 2), pose_at(40, 2), pose_at(4, 4)])
    (missed,) = call.result(SUCCEEDED).missed_waypoints
    assert (missed.index, missed.error_code) == (1, 204) if HAS_CODES else missed == 1
    assert {0, 2} <= {feedback.current_waypoint for feedback in call.feedback}
    robot.assert_arrives((4, 4))


def test_whoever_speaks_last_has_the_robot(robot):
    first = Call(robot, NavigateToPose, pose=pose_at(14, 2))
    robot.until_moving()
    second = Call(robot, FollowWaypoints, poses=[pose_at(14, 8), pose_at(2, 8)])
    first.result(ABORTED, words="preempted by a newer action")
    robot.send_goal(14, 5)
    second.result(ABORTED, words="preempted by a goal on goal_pose")
    third = Call(robot, NavigateToPose, pose=pose_at(14, 8))
    assert robot.call("cancel").success
    third.result(ABORTED, words="preempted by a call of cancel")


def test_cancelling_stops_the_robot(robot):
    call = Call(robot, NavigateToPose, pose=pose_at(14, 8))
    robot.until_moving()
    call.handle.cancel_goal_async()
    call.result(CANCELED)
    robot.until(lambda: robot.status == "idle")
    robot.until_stopped()
    assert math.dist(robot.position, (14, 8)) > 2


def test_a_goal_that_cannot_be_reached_is_aborted_with_its_code_and_reason(robot):
    for pose, code, words in [
        (pose_at(40, 2), Code.GOAL_OUTSIDE_MAP, "off the map"),
        (pose_at(1, 2, "nowhere"), Code.TF_ERROR, "nowhere"),
        (pose_at(math.nan, 2), Code.UNKNOWN, ""),
        (pose_at(8, 1.5), Code.GOAL_OCCUPIED, "the goal"),
    ]:
        Call(robot, ComputePathToPose, goal=pose).result(ABORTED, code, words)
        Call(robot, NavigateToPose, pose=pose).result(ABORTED, code, words)
    robot.until(lambda: robot.status == "idle")


def test_paths_are_computed_side_by_side_and_move_nothing(robot):
    goal, start = pose_at(14, 2), pose_at(3, 8)
    calls = [
        Call(robot, ComputePathToPose, goal=goal, start=start, use_start=use_start)
        for use_start in (False, True)
    ]
    for call, begin in zip(calls, [(2, 2), (3, 8)], strict=True):
        poses = call.result(SUCCEEDED).path.poses
        assert math.dist(xy(poses[0]), begin) < 0.4
        assert math.dist(xy(poses[-1]), (14, 2)) < 0.6
    assert robot.statuses == ["idle"]


def test_the_lifecycle_manager_pauses_and_resumes_navigation(robot):
    def manage(command):
        name = "lifecycle_manager_navigation"
        assert robot.call(f"{name}/manage_nodes", ManageLifecycleNodes, command=command).success
        return robot.call(f"{name}/is_active").success, state(robot, "bt_navigator")

    call = Call(robot, NavigateToPose, pose=pose_at(14, 8))
    assert manage(ManageLifecycleNodes.Request.PAUSE) == (False, "inactive")
    call.result(ABORTED, words="lifecycle manager")
    assert not Call(robot, NavigateToPose, pose=pose_at(4, 2)).handle.accepted
    robot.send_goal(4, 2)
    robot.until(lambda: "navigation is paused" in robot.status)
    assert manage(ManageLifecycleNodes.Request.RESUME) == (True, "active")
    Call(robot, NavigateToPose, pose=pose_at(4, 2)).result(SUCCEEDED)


def test_it_answers_for_amcl_until_a_real_one_starts(robot):
    poses = robot.record(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    assert state(robot, "amcl") == "active"
    assert robot.call("lifecycle_manager_localization/is_active").success
    assert math.dist(xy(robot.until(lambda: poses)[-1].pose), (2, 2)) < 0.4
    robot.client.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    service = robot.service("amcl/get_state", GetState)
    robot.until(lambda: not service.service_is_ready())
    robot.until(lambda: robot.client.count_publishers(f"{robot.namespace}/amcl_pose") == 1)


def test_ctrl_c_aborts_the_action_so_that_its_client_goes_on(bench, room, rrrt):
    robot = bench.robot(room(), send_goal=False, speed=1).start("simulator")
    arguments = ["--nav2", "--namespace", robot.namespace, "--use-sim-time"]
    command = rrrt("run", room(), *arguments, "--ros-args", "-r", "/clock:=clock")
    call = Call(ready(robot), NavigateToPose, pose=pose_at(14, 8))
    robot.until_moving()
    command.interrupt()
    call.result(ABORTED, words="shutdown")
    assert command.finish()[0] == 0


@pytest.mark.skipif(not HAS_CODES, reason="this nav2_msgs has no error codes")
def test_our_codes_are_nav2s():
    from nav2_msgs.action import FollowPath

    special = {
        Code.FAILED_TO_MAKE_PROGRESS: FollowPath.Result.FAILED_TO_MAKE_PROGRESS,
        Code.WAYPOINTS_UNKNOWN: FollowWaypoints.Result.UNKNOWN,
    }
    for code in Code:
        assert code == (special.get(code) or getattr(ComputePathToPose.Result, code.name))
