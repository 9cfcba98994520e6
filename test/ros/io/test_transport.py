"""The bytes of the nodes' own topics."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64MultiArray

from rrrt_ros.ros.io import cdr


@pytest.mark.parametrize("label", ["a" * length for length in range(1, 9)])
def test_rclpy_reads_our_arrays_and_we_read_its_own_however_they_are_padded(label):
    arrays = {label: np.array(7.0), "none": np.empty((0, 2)), "ε": np.arange(6.0).reshape(3, 2).T}
    message = deserialize_message(cdr.write_arrays(arrays.items()), Float64MultiArray)
    assert list(message.data) == [7, 0, 2, 4, 1, 3, 5]
    layout = [(axis.label, axis.size, axis.stride) for axis in message.layout.dim]
    assert layout == [(label, 1, 0), ("none", 0, 1), ("none", 2, 2), ("ε", 2, 6), ("ε", 3, 3)]
    np.testing.assert_equal(cdr.read_arrays(serialize_message(message)), arrays)
