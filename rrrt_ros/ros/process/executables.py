"""The nodes' entry points. They catch Ctrl-C before anything else, as the imports take a second."""

from __future__ import annotations

import importlib.util
import signal
import sys
from functools import partial

from rrrt_ros.errors import InputError

BAD_INPUT = 2
"""The exit status of a node that refuses its parameters."""


class Interruption:
    """Turns SIGINT and SIGTERM into a flag, so that a node ends between two callbacks."""

    requested = False

    @classmethod
    def catch(cls) -> None:
        """Set `requested` on a signal. A second signal, as launch sends, changes nothing."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(cls, "requested", True))

    @staticmethod
    def ignore() -> None:
        """Ignore signals from now on. Python restores the default, which kills, while it exits."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)


def require_ros(user: str) -> None:
    """Raise InputError if rclpy is missing. `user`, such as "sim", names what needs it."""
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            f"{user} needs ROS 2, and rclpy is missing: source your ROS installation, or get the "
            "`ros` extra with pip install '.[ros]' in the rrrt_ros checkout"
        )


def refuse(error: Exception) -> int:
    """Print the one-line message of an input error, and return the exit status for it."""
    print(f"rrrt_ros: {error}", file=sys.stderr)
    return BAD_INPUT


def _run(name: str) -> int:
    Interruption.catch()
    try:
        require_ros(f"the {name}")
    except InputError as error:
        return refuse(error)
    return importlib.import_module(f"rrrt_ros.ros.nodes.{name}").main()


planner = partial(_run, "planner")
estimator = partial(_run, "estimator")
monitor = partial(_run, "monitor")
controller = partial(_run, "controller")
simulator = partial(_run, "simulator")
