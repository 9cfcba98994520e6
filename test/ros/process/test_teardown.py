"""The way out of a stuck shutdown."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it takes a POSIX timer")

# A call through PyDLL keeps the GIL, as rclpy does.
SCRIPT = """
import ctypes
from rrrt_ros.ros.process.teardown import exit_if_stuck
with exit_if_stuck(7, seconds=2):
    ctypes.PyDLL(None).sleep({inside})
ctypes.PyDLL(None).sleep(3)
"""


@pytest.mark.parametrize(("inside", "status"), [(1000, 7), (0, 0)])
def test_only_a_block_that_is_stuck_ends_the_process(inside, status):
    command = [sys.executable, "-c", SCRIPT.format(inside=inside)]
    assert subprocess.run(command, timeout=60, check=False).returncode == status
