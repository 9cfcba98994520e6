"""The five nodes in one process, and an onlooker that records what they do."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

from rrrt_ros.arrays import Array
from rrrt_ros.errors import InputError
from rrrt_ros.execution.live.messages import Guidance, Mission, Phase
from rrrt_ros.execution.recording import Moment, Referee
from rrrt_ros.ros import conversions, wire
from rrrt_ros.ros.controller import ControllerNode
from rrrt_ros.ros.estimator import EstimatorNode
from rrrt_ros.ros.isolation import confine_discovery, free_namespace
from rrrt_ros.ros.monitor import MonitorNode
from rrrt_ros.ros.planner import PlannerNode
from rrrt_ros.ros.simulator import SimulatorNode
from rrrt_ros.scenario import Scenario

_LONGEST_SILENCE = 60.0  # s of wall time by which a step may be late


@contextmanager
def open_session(
    scenario: Scenario, seed: int, speed: float, keep: int | None = None
) -> Iterator[Session]:
    """Start the nodes, with simulated time at most `speed` times real time, and end them after.

    Only the latest `keep` steps stay on record.
    """
    confine_discovery(os.environ)
    with ExitStack() as cleanup:
        context = _start_ros()
        cleanup.callback(context.try_shutdown)
        probe = rclpy.create_node(f"_rrrt_sim_{os.getpid()}", context=context)
        cleanup.callback(probe.destroy_node)
        namespace = cleanup.enter_context(free_namespace(probe))
        given: dict[str, Any] = {"use_sim_time": True, "seed": seed, "speed": speed}
        given["patience"] = _LONGEST_SILENCE / 2  # in one process, a late node is only slow
        options = {
            "context": context,
            "namespace": namespace,
            "cli_args": ["--ros-args", "--remap", "/clock:=clock"],
            "parameter_overrides": [Parameter(name, value=given[name]) for name in given],
        }
        yield Session(scenario, speed, keep, options, cleanup)


def _start_ros() -> Context:
    context = Context()
    try:
        context.init(args=["--ros-args", "--log-level", "error"])
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {' '.join(str(error).split())}") from None
    return context


class Session:
    """A simulated robot, which drives while `spin` runs. `moments` holds its latest steps."""

    def __init__(
        self,
        scenario: Scenario,
        speed: float,
        keep: int | None,
        options: dict[str, Any],
        cleanup: ExitStack,
    ) -> None:
        self.namespace: str = options["namespace"]
        self.moments: deque[Moment] = deque(maxlen=keep)
        self._referee = Referee(scenario.system.dt)
        self._heard = time.monotonic()
        self._silence = _LONGEST_SILENCE + scenario.system.dt / speed
        self._scenario = scenario
        self._executor = SingleThreadedExecutor(context=options["context"])
        cleanup.callback(self._executor.shutdown)

        def start(kind: Any, first: Scenario | str) -> Any:
            node = kind(first, **options)
            cleanup.callback(node.destroy_node)
            self._executor.add_node(node)
            return node

        self._planner: PlannerNode = start(PlannerNode, scenario)
        self._monitor: MonitorNode = start(MonitorNode, scenario)
        start(EstimatorNode, scenario)
        start(ControllerNode, scenario)
        self._simulator: SimulatorNode = start(SimulatorNode, scenario)
        onlooker = start(Node, "_onlooker")
        self._goal_pose = onlooker.create_publisher(PoseStamped, "goal_pose", 1)
        self._missions: deque[tuple[Mission, Array]] = deque(maxlen=4)
        self._shown = self._nothing = Mission(0, Phase.IDLE), np.empty((0, 2, 2))
        self._first_step: int | None = None
        wire.subscribe(onlooker, Mission, self._on_mission)
        wire.subscribe(onlooker, Guidance, self._on_guidance)

    @property
    def failure(self) -> str:
        """Why the latest goal is given up, or "" while there is hope."""
        if time.monotonic() - self._heard > self._silence:
            return "the nodes do not hear each other: check the ROS settings in the environment"
        return self._referee.failure

    def spin(self, duration: float) -> None:
        """Run the nodes for `duration` seconds of wall time, or until there is a new moment."""
        deadline, heard = time.monotonic() + duration, self._heard
        while self._heard == heard and time.monotonic() < deadline:
            # With a timeout that varied, rclpy would begin anew each time and starve later nodes.
            self._executor.spin_once(timeout_sec=duration)

    def send_goal(self, position: Array) -> None:
        """Publish a goal at `position` (2,), as RViz's tool does."""
        goal = PoseStamped(header=conversions.header(self._planner.now(), self._scenario.frame_id))
        conversions.set_pose(goal.pose, position, 0.0)
        self._goal_pose.publish(goal)

    def _on_mission(self, mission: Mission) -> None:
        if mission.plan is not None:
            self._missions.append((mission, self._planner.tree_edges))
        elif mission.phase not in (Phase.REPLANNING, Phase.REACHED):
            self._shown = self._nothing

    def _on_guidance(self, guidance: Guidance) -> None:
        """The monitor may speak more than once in a step, and its last word is the one kept."""
        system, step, belief = (
            self._scenario.system,
            guidance.estimate.step,
            guidance.estimate.belief,
        )
        tracked = (entry for entry in self._missions if entry[0].number == guidance.tracking)
        mission, tree_edges = self._shown = next(tracked, self._shown)
        if self._first_step is None:
            self._first_step = step
        moment = Moment(
            time=(step - self._first_step) * system.dt,
            status=self._monitor.status,
            truth=self._simulator.position,
            estimate=system.positions(belief.mean),
            covariance=system.position_covariance(belief.covariance),
            goal=guidance.goal,
            plan=mission.plan,
            plan_step=step - mission.start,
            tree_edges=tree_edges,
            replans=self._monitor.replans,
            collisions=self._simulator.collisions,
        )
        if self.moments and self.moments[-1].time == moment.time:
            self.moments.pop()
        self.moments.append(moment)
        self._referee.see(moment)
        self._heard = time.monotonic()
