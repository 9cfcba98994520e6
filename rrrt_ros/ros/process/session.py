"""The five nodes in one process, on one executor."""

from __future__ import annotations

import os
import time
from collections import deque
from contextlib import ExitStack
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.parameter import Parameter

from rrrt_ros.arrays import Array
from rrrt_ros.errors import InputError
from rrrt_ros.ros.io.executor import NodeExecutor
from rrrt_ros.ros.nodes.controller import ControllerNode
from rrrt_ros.ros.nodes.estimator import EstimatorNode
from rrrt_ros.ros.nodes.monitor import MonitorNode
from rrrt_ros.ros.nodes.planner import PlannerNode
from rrrt_ros.ros.nodes.recorder import Recorder
from rrrt_ros.ros.nodes.simulator import SimulatorNode
from rrrt_ros.ros.process.isolation import confine_discovery, free_namespace
from rrrt_ros.ros.process.names import tf_arguments
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.recording import Moment, TripTimeout

_SPIN_TIME = 0.03  # s of wall time that one call of `spin` takes at most
_PATIENCE = 30.0  # s of wall time that the simulator waits for a node, which here can only be slow
_LONGEST_SILENCE = 2 * _PATIENCE


class Session:
    """A simulated robot and its nodes, which run while `spin` is being called.

    Args:
        scenario: The robot and its world.
        seed: Of the planner's and the simulator's random numbers.
        speed: The most by which simulated time may run faster than real time.
        keep: How many of the latest moments to keep; None keeps all.

    Attributes:
        moments: The record of the run, one moment for each step.
        namespace: The nodes' namespace, which is empty unless another robot uses that.

    Raises:
        InputError: ROS cannot start.
    """

    def __init__(self, scenario: Scenario, seed: int, speed: float, keep: int | None) -> None:
        self.moments: deque[Moment] = deque(maxlen=keep)
        self._timeout = TripTimeout(scenario.system.dt)
        self._step_time = scenario.system.dt / speed
        self._silence = 0.0  # s spent in `spin` since the last moment
        parameters = {"use_sim_time": True, "seed": seed, "speed": speed, "patience": _PATIENCE}
        with ExitStack() as cleanup:
            context = _start_ros(cleanup)
            probe = rclpy.create_node(f"_rrrt_sim_{os.getpid()}", context=context)
            cleanup.callback(probe.destroy_node)
            self.namespace = cleanup.enter_context(free_namespace(probe))
            self._executor = NodeExecutor(context=context)
            cleanup.callback(self._executor.shutdown)
            self._recorder = self._start_nodes(scenario, parameters, cleanup)
            self._cleanup = cleanup.pop_all()

    @property
    def failure(self) -> str:
        """Why the latest goal has been given up, or "" if it has not."""
        if self._silence > self._step_time + _LONGEST_SILENCE:
            return "the nodes do not hear each other: check the ROS settings in the environment"
        return self._timeout.failure

    def spin(self) -> None:
        """Run the nodes until there is a new moment, or `_SPIN_TIME` has passed."""
        deadline = time.monotonic() + _SPIN_TIME
        self._silence += _SPIN_TIME
        while self._silence and time.monotonic() < deadline:
            # The timeout is constant: on a change rclpy restarts its round, starving later nodes.
            self._executor.spin_once(timeout_sec=_SPIN_TIME)

    def send_goal(self, position: Array, yaw: float) -> None:
        """Send the robot to the (2,) `position` in m, to end facing `yaw` in rad if it has to."""
        self._recorder.send_goal(position, yaw)

    def close(self) -> None:
        """End the nodes."""
        self._cleanup.close()

    def _start_nodes(
        self, scenario: Scenario, parameters: dict[str, Any], cleanup: ExitStack
    ) -> Recorder:
        def start(kind: Any, *arguments: Any) -> Any:
            node = kind(
                *arguments,
                context=self._executor.context,
                namespace=self.namespace,
                cli_args=["--ros-args", "--remap", "/clock:=clock", *tf_arguments()],
                parameter_overrides=[Parameter(k, value=v) for k, v in parameters.items()],
            )
            cleanup.callback(node.destroy_node)
            self._executor.add_node(node)
            return node

        kinds = PlannerNode, MonitorNode, EstimatorNode, ControllerNode, SimulatorNode
        planner, monitor, _, _, simulator = (start(kind, scenario) for kind in kinds)
        return start(Recorder, planner, monitor, simulator, self._record)

    def _record(self, moment: Moment) -> None:
        """Store a moment. It replaces an earlier one of the same step."""
        if self.moments and self.moments[-1].time == moment.time:
            self.moments.pop()
        self.moments.append(moment)
        self._timeout.see(moment)
        self._silence = 0.0


def _start_ros(cleanup: ExitStack) -> Context:
    confine_discovery(os.environ)
    context = Context()
    try:
        context.init(args=["--ros-args", "--log-level", "error"])
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {' '.join(str(error).split())}") from None
    cleanup.callback(context.try_shutdown)
    return context
