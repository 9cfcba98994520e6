"""The nodes' entry points. They catch Ctrl-C before anything else, as the imports take a second."""

from __future__ import annotations

import importlib
import os
import signal
import sys
import threading
import time
from functools import partial
from importlib.util import find_spec

from rrrt_ros.errors import InputError

BAD_INPUT = 2
"""The exit status of a node that refuses its parameters."""
END_WITH_PARENT = "RRRT_END_WITH_PARENT"
"""A node with this in its environment ends when the process that started it has."""

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_PARENT_PERIOD = 0.1  # s between two checks for the parent


class Interruption:
    """Turns Ctrl-C and its like into a flag, so that a node ends between two callbacks."""

    requested = False

    @classmethod
    def catch(cls) -> None:
        """Set `requested` on a signal. A second signal, as launch sends, changes nothing."""
        under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        for number in _SIGNALS:
            if not (number == signal.SIGHUP and under_nohup):
                signal.signal(number, lambda *_: setattr(cls, "requested", True))

    @classmethod
    def follow_parent(cls) -> None:
        """Set `requested` once the parent has died. SIGTERM ends launch, but not its nodes."""
        parent = os.getppid()

        def watch() -> None:
            while os.getppid() == parent:
                time.sleep(_PARENT_PERIOD)
            cls.requested = True

        threading.Thread(target=watch, daemon=True).start()

    @staticmethod
    def ignore() -> None:
        """Ignore signals from now on. Python restores the default, which kills, while it exits."""
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def require_ros(user: str) -> None:
    """Raise InputError if rclpy is missing. `user`, such as "sim", names what needs it."""
    if find_spec("rclpy") is None:
        raise InputError(
            f"{user} needs ROS 2, and rclpy is missing: source your ROS installation, or get the "
            "`ros` extra with pip install '.[ros]' in the rrrt_ros checkout"
        )


def require_nav2(user: str) -> None:
    """Raise InputError if Nav2's messages are missing. `user` names what needs them."""
    missing = [name for name in ("nav2_msgs", "lifecycle_msgs") if not find_spec(name)]
    if missing:
        packages = " ".join(f"ros-$ROS_DISTRO-{name.replace('_', '-')}" for name in missing)
        raise InputError(
            f"{user} needs {' and '.join(missing)}, which this Python cannot import: "
            f"install {packages}, and source your ROS installation"
        )


def refuse(error: Exception) -> int:
    """Print the one-line message of an input error, and return the exit status for it."""
    print(f"rrrt_ros: {error}", file=sys.stderr)
    return BAD_INPUT


def _run(name: str) -> int:
    Interruption.catch()
    if os.getenv(END_WITH_PARENT):
        Interruption.follow_parent()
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
