"""The nodes of a real robot, each in a process of its own, started and ended together.

In one process, a search would hold Python's interpreter lock and delay `cmd_vel`. The processes
are forked before ROS starts, so the imports and the scenario are loaded only once.
"""

from __future__ import annotations

import math
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from rclpy.parameter import Parameter

from rrrt_ros.errors import InputError, RrrtError
from rrrt_ros.ros.io.robot_node import RobotNode, spin
from rrrt_ros.ros.nodes.controller import ControllerNode
from rrrt_ros.ros.nodes.estimator import EstimatorNode
from rrrt_ros.ros.nodes.monitor import MonitorNode
from rrrt_ros.ros.nodes.planner import PlannerNode
from rrrt_ros.ros.process.executables import BAD_INPUT, Interruption
from rrrt_ros.ros.process.names import tf_arguments
from rrrt_ros.ros.process.teardown import exit_if_stuck
from rrrt_ros.scenario import Scenario

_NODES = {
    "planner": PlannerNode,
    "estimator": EstimatorNode,
    "monitor": MonitorNode,
    "controller": ControllerNode,
}
_POLL_PERIOD = 0.05  # s between two checks for Ctrl-C
_EXIT_TIME = 5  # s that a node may take to end
_STOPPING_TIME = 2.0  # s for which a second controller sends zero, once it has a subscriber
_DISCOVERY_LIMIT = 20.0  # s that it waits for one


def run_robot(
    scenario: Scenario, namespace: str, flags: Sequence[str], ros_arguments: Sequence[str]
) -> None:
    """Run the nodes until `Interruption.requested`, and leave the base stopped.

    Args:
        scenario: The robot and its world.
        namespace: The nodes' namespace; empty for none.
        flags: The parameters to set to true, such as `use_sim_time`.
        ros_arguments: What follows `--ros-args`, such as remappings, for every node.

    Raises:
        InputError: A node refused its parameters, and has printed why.
        RrrtError: A node ended by itself. The others have been ended too.
    """
    overrides = [Parameter(name, value=True) for name in flags]
    options = {"namespace": namespace, "parameter_overrides": overrides}
    makers = {name: partial(kind, scenario, **options) for name, kind in _NODES.items()}
    with _ProcessGroup(makers, ros_arguments) as group:
        ended: list[BaseProcess] = []
        while not (ended or Interruption.requested):
            ended = group.wait(_POLL_PERIOD)
        if group.end("controller") not in (0, BAD_INPUT):  # it may not have sent its stop
            stopper = partial(_StoppingController, scenario, **options)
            with _ProcessGroup({"controller": stopper}, ros_arguments) as second:
                second.wait(_DISCOVERY_LIMIT + _STOPPING_TIME)
    if ended and not Interruption.requested:
        name, status = ended[0].name, ended[0].exitcode or 0
        if status == BAD_INPUT:
            raise InputError(f"the {name} cannot start")
        cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        raise RrrtError(f"the {name} {cause}, so the robot was stopped")


class _StoppingController(ControllerNode):
    """A controller without a plan sends zero. This one ends once the base has had time to hear."""

    _end = math.inf

    def watch(self) -> None:
        super().watch()
        if self.count_subscribers(self.resolve_topic_name(self.scenario.ros.cmd_vel_topic)):
            self._end = min(self._end, time.monotonic() + _STOPPING_TIME)
        if time.monotonic() > self._end:
            Interruption.requested = True


class _ProcessGroup:
    """Node processes that end when this context does, or when this process dies in any way.

    Each waits for the end of a pipe that only this process can write to.
    """

    def __init__(
        self, makers: Mapping[str, Callable[[], RobotNode]], ros_arguments: Sequence[str]
    ) -> None:
        self._reader, self._writer = multiprocessing.Pipe(duplex=False)
        context = multiprocessing.get_context("fork")
        self._processes = {
            name: context.Process(target=self._run_node, name=name, args=(make, ros_arguments))
            for name, make in makers.items()
        }

    def __enter__(self) -> _ProcessGroup:
        try:
            for process in self._processes.values():
                process.start()
        except OSError as error:
            self._writer.close()
            raise RrrtError(f"cannot start a process: {error.strerror}") from error
        return self

    def __exit__(self, *_: object) -> None:
        for name in self._processes:
            self.end(name)

    def wait(self, timeout: float) -> list[BaseProcess]:
        """The processes that have ended, after waiting up to `timeout` seconds for the first."""
        ready = wait([process.sentinel for process in self._processes.values()], timeout)
        ended: list[BaseProcess] = [p for p in self._processes.values() if p.sentinel in ready]
        for process in ended:
            process.join()
        return ended

    def end(self, name: str) -> int:
        """Ask all nodes to end, and wait for this one. Returns its status: -N after signal N."""
        self._writer.close()
        process = self._processes[name]
        process.join(_EXIT_TIME)
        process.kill()
        process.join()
        return process.exitcode or 0

    def _run_node(self, make: Callable[[], RobotNode], ros_arguments: Sequence[str]) -> None:
        """The main function of a forked process."""
        os.setsid()  # a closed terminal must not kill the controller before it has sent its stop
        Interruption.requested = False  # the parent's, which reaches this process by the pipe
        self._writer.close()
        threading.Thread(target=self._end_with_parent, daemon=True).start()
        sys.argv[1:] = ["--ros-args", *ros_arguments, *tf_arguments()]
        sys.exit(spin(make))

    def _end_with_parent(self) -> None:
        self._reader.poll(None)
        Interruption.requested = True
        with exit_if_stuck(1, _EXIT_TIME):
            threading.Event().wait()
