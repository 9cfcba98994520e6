"""What the five nodes share: the scenario, parameters, clocks, diagnostics and `main`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from rrrt_ros.arrays import as_count, as_number
from rrrt_ros.errors import InputError
from rrrt_ros.faults import Fault
from rrrt_ros.ros.io.diagnostics import Diagnostics
from rrrt_ros.ros.io.executor import NodeExecutor
from rrrt_ros.ros.io.inputs import Inputs
from rrrt_ros.ros.process.executables import Interruption, refuse
from rrrt_ros.ros.process.teardown import exit_if_stuck
from rrrt_ros.scenario import Scenario, load_scenario
from rrrt_ros.time_grid import TimeGrid

_WATCH_PERIOD = 0.1  # s of wall time
_NEAR_WALL = 60.0  # s within which a stamp is taken for the wall clock's


class RobotNode(Node):
    """A node for one scenario, which is loaded from the `scenario` parameter unless it is given.

    Parameters are read once, at the start. `options` are those of an rclpy node.
    """

    def __init__(self, name: str, scenario: Scenario | None, **options: Any) -> None:
        super().__init__(name, **options)
        source, map_file = self.text("scenario", ""), self.text("map", "") or None
        if scenario is None and not source:
            raise InputError("scenario must be set: add --ros-args -p scenario:=<file or name>")
        self.scenario = load_scenario(source, map_file=map_file) if scenario is None else scenario
        self.grid = TimeGrid(self.scenario.system.dt)
        self.diagnostics = Diagnostics(self)
        self.inputs = Inputs(self, self.diagnostics)
        self.wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_WATCH_PERIOD, self._on_watch, clock=self.wall_clock)

    def now(self) -> float:
        """ROS time in seconds. It is zero while simulated time has not begun."""
        return self.get_clock().now().nanoseconds * 1e-9

    def time_of(self, topic: str, stamp: float) -> float:
        """A stamp as ROS time, even if it is zero, or from the wall clock under simulated time."""
        now, wall = self.now(), time.time()
        if stamp == 0:
            taken, reason = now, "a zero stamp was read as the time of arrival"
        elif abs(stamp - wall) < _NEAR_WALL < abs(now - wall) / 2:
            taken, reason = now + stamp - wall, "a wall-clock stamp was moved to simulated time"
        else:
            return stamp
        self.diagnostics.report(Fault.UNSTAMPED, f"{topic}: {reason}")
        return taken

    def watch(self) -> None:
        """Runs ten times a second of wall time, also while the ROS clock stands."""

    def number(self, name: str, default: float, **limits: Any) -> float:
        """Declare a parameter that is a number within `limits`, as `as_number` takes them."""
        return as_number(self._declare(name, default, (int, float), "a number"), name, **limits)

    def count(self, name: str, default: int) -> int:
        """Declare a parameter that is a whole number, from zero up."""
        return as_count(self._declare(name, default, (int, float), "a whole number"), name)

    def flag(self, name: str, default: bool) -> bool:
        """Declare a parameter that is true or false."""
        return self._declare(name, default, (bool,), "true or false")

    def optional_flag(self, name: str, default: bool | None) -> bool | None:
        """Like `flag`. If it is not set and has no default, it shows as false, and this is None."""
        given = self.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True)).value
        if self.has_parameter(name):
            self.undeclare_parameter(name)
        value = self.flag(name, bool(default))
        return default if given is None else value

    def text(self, name: str, default: str) -> str:
        """Declare a parameter that is a string."""
        return self._declare(name, default, (str,), "a string")

    def _declare(self, name: str, default: Any, types: tuple[type, ...], wanted: str) -> Any:
        descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
        value = self.declare_parameter(name, default, descriptor).value
        if type(value) not in types:
            raise InputError(f"{name} must be {wanted}, not {value!r}")
        return value

    def _on_watch(self) -> None:
        self.watch()
        self.inputs.publish_if_due()
        self.diagnostics.publish_if_due()


class Alarm:
    """A timer that fires once each time that it is set."""

    def __init__(self, node: Node, clock: Clock, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._timer = node.create_timer(1.0, self._fire, clock=clock)
        self._timer.cancel()

    def set(self, delay: float) -> None:
        """Fire `delay` seconds from now, and not at any time set before."""
        self._timer.timer_period_ns = max(int(delay * 1e9) - 1000, 1000)
        self._timer.reset()

    def set_for_next(self, grid: TimeGrid, now: float) -> None:
        """Fire when the next step of `grid` begins."""
        self.set(grid.time_of(grid.step_at(now) + 1) - now)

    def _fire(self) -> None:
        self._timer.cancel()
        self._callback()


def spin(make_node: Callable[[], RobotNode]) -> int:
    """Run a node until Ctrl-C. Returns the exit status: 0, or 2 after one line on bad input."""
    Interruption.catch()
    with ExitStack() as cleanup:
        cleanup.callback(Interruption.ignore)
        cleanup.callback(rclpy.try_shutdown)
        try:
            node = _start(make_node)
        except (InputError, ParameterException) as error:
            return refuse(error)
        cleanup.callback(node.destroy_node)
        executor = NodeExecutor()
        executor.add_node(node)
        while not Interruption.requested:
            executor.spin_once()
        with exit_if_stuck(0, seconds=3):
            cleanup.close()
    return 0


def _start(make_node: Callable[[], RobotNode]) -> RobotNode:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # rcl's own classes, which rclpy does not export
        raise InputError(f"bad ROS arguments: {' '.join(str(error).split())}") from None
    with warnings.catch_warnings(record=True) as caught:
        node = make_node()
    for warning in caught:
        node.get_logger().warning(str(warning.message))
    return node
