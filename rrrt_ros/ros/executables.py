"""The nodes' entry points. They take over Ctrl-C first, as the imports alone take a second."""

from __future__ import annotations

import importlib
import signal
from functools import partial


class Interruption:
    """Turns SIGINT and SIGTERM into a flag, so that a node ends between two callbacks."""

    requested = False

    @classmethod
    def catch(cls) -> None:
        """Set `requested` at the first signal. A second, as launch sends, changes nothing."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, cls._request)

    @classmethod
    def _request(cls, *_: object) -> None:
        cls.requested = True

    @staticmethod
    def ignore() -> None:
        """Hold off signals while Python exits, when it would restore their deadly default."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)


def _run(name: str) -> int:
    Interruption.catch()
    return importlib.import_module(f"rrrt_ros.ros.{name}").main()


planner = partial(_run, "planner")
estimator = partial(_run, "estimator")
monitor = partial(_run, "monitor")
controller = partial(_run, "controller")
simulator = partial(_run, "simulator")
