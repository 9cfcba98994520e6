"""The services by which Nav2's clients ask whether it is up, and pause it.

Simple Commander waits for `bt_navigator/get_state` to say "active". RViz's panel enables its
buttons once `lifecycle_manager_navigation/is_active` answers, and they call `manage_nodes`.
"""

from __future__ import annotations

from collections.abc import Callable

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav2_msgs.srv import ManageLifecycleNodes
from rclpy.node import Node
from rclpy.service import Service
from std_srvs.srv import Trigger

from rrrt_ros.navigation.tasks.runner import TaskRunner

ACTIVE = State(id=State.PRIMARY_STATE_ACTIVE, label="active")
_INACTIVE = State(id=State.PRIMARY_STATE_INACTIVE, label="inactive")
_ACTIVATING = State(id=State.TRANSITION_STATE_ACTIVATING, label="activating")
_Command = ManageLifecycleNodes.Request
STARTING = (_Command.STARTUP, _Command.RESUME)
_STOPPING = (_Command.PAUSE, _Command.RESET, _Command.SHUTDOWN)


class NavigationLifecycle:
    """Answers for `bt_navigator` and its lifecycle manager.

    Attributes:
        located: Set by the caller. As in Nav2, the navigator is not active until the robot is.
    """

    def __init__(self, node: Node, runner: TaskRunner) -> None:
        self._runner = runner
        self.located = False
        serve_state(node, "bt_navigator", self._state)
        serve_manager(node, "lifecycle_manager_navigation", lambda: runner.active, self._obey)

    def _state(self) -> State:
        if not self._runner.active:
            return _INACTIVE
        return ACTIVE if self.located else _ACTIVATING

    def _obey(self, command: int) -> bool:
        if command in STARTING:
            self._runner.active = True
        elif command in _STOPPING:
            self._runner.deactivate("the lifecycle manager")
        return command in (*STARTING, *_STOPPING)


def serve_state(node: Node, name: str, state: Callable[[], State]) -> Service:
    """Serve `get_state` for the lifecycle node `name`."""
    return node.create_service(
        GetState, f"{name}/get_state", lambda *_: GetState.Response(current_state=state())
    )


def serve_manager(
    node: Node, name: str, is_active: Callable[[], bool], obey: Callable[[int], bool]
) -> list[Service]:
    """Serve the lifecycle manager `name`. `obey` says whether it has carried a command out."""

    def on_is_active(*_: object) -> Trigger.Response:
        return Trigger.Response(success=is_active())

    def on_command(
        request: ManageLifecycleNodes.Request, _: object
    ) -> ManageLifecycleNodes.Response:
        return ManageLifecycleNodes.Response(success=obey(request.command))

    return [
        node.create_service(Trigger, f"{name}/is_active", on_is_active),
        node.create_service(ManageLifecycleNodes, f"{name}/manage_nodes", on_command),
    ]
