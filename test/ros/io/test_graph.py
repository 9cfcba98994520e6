"""What discovery says of the other end of a topic."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist
from rclpy.duration import Duration
from rclpy.qos import QoSProfile, qos_profile_sensor_data

from rrrt_ros.navigation import wiring
from rrrt_ros.ros.io import graph


@pytest.mark.parametrize(
    ("theirs", "conflict"),
    [
        (QoSProfile(depth=1), False),
        (qos_profile_sensor_data, False),
        (QoSProfile(depth=1, deadline=Duration(seconds=1)), True),
    ],
    ids=["plain", "best effort", "deadline"],
)
def test_only_a_subscriber_that_demands_more_has_the_wrong_qos(bench, room, theirs, conflict):
    robot = bench.robot(room())
    topic = robot.client.create_subscription(Twist, "base", lambda _: None, theirs).topic_name
    peers = robot.until(lambda: graph.subscribers(robot.client, topic, QoSProfile(depth=1)))
    reason = wiring.mismatch(topic, [graph.type_name(Twist)], peers)
    assert ("wrong QoS" in reason and "deadline" in reason) if conflict else reason == ""
