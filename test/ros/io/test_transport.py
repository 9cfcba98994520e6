"""The bytes of the nodes' own topics, and the executor."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Empty, Float64MultiArray

from rrrt_ros.ros.io import cdr
from rrrt_ros.ros.io.executor import NodeExecutor

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks


@pytest.mark.parametrize("label", ["a" * length for length in range(1, 9)])
def test_rclpy_reads_our_arrays_and_we_read_its_own_however_they_are_padded(label):
    arrays = {label: np.array(7.0), "none": np.empty((0, 2)), "ε": np.arange(6.0).reshape(3, 2).T}
    message = deserialize_message(cdr.write_arrays(arrays.items()), Float64MultiArray)
    assert list(message.data) == [7, 0, 2, 4, 1, 3, 5]
    layout = [(axis.label, axis.size, axis.stride) for axis in message.layout.dim]
    assert layout == [(label, 1, 0), ("none", 0, 1), ("none", 2, 2), ("ε", 2, 6), ("ε", 3, 3)]
    np.testing.assert_equal(cdr.read_arrays(serialize_message(message)), arrays)


def test_a_busy_executor_still_reports_an_incompatible_publisher(bench):
    node = Node("busy", namespace=bench.robot("").namespace, context=bench.context)
    bench.executor, usual, events = NodeExecutor(context=bench.context), bench.executor, []
    bench.executor.add_node(node)
    callbacks = SubscriptionEventCallbacks(incompatible_qos=events.append)
    node.create_subscription(Empty, "topic", lambda _: None, 1, event_callbacks=callbacks)
    node.create_timer(0.001, lambda: None)
    bench.executor.spin_once()
    node.create_publisher(Empty, "topic", qos_profile_sensor_data)
    assert bench.until(lambda: events)[0].total_count == 1
    node.destroy_node()
    usual.shutdown()
