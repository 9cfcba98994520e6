"""What the four action servers share: each goal waits until somebody says how it has ended."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from builtin_interfaces.msg import Duration
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.task import Future

from rrrt_ros.navigation.tasks.failure import Failure
from rrrt_ros.navigation.tasks.task import Ending
from rrrt_ros.ros.io.robot_node import RobotNode

_LONGEST = 2**31 - 1  # s that a Duration holds


class Action(ABC):
    """An action server that never blocks its node's single thread."""

    name: ClassVar[str]
    kind: ClassVar[Any]

    def __init__(self, node: RobotNode) -> None:
        self._node = node
        self._endings: dict[bytes, Future] = {}  # by the goal's id
        self._server = ActionServer(
            node,
            self.kind,
            self.name,
            self._execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if self._accepts() else GoalResponse.REJECT,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=self._on_cancel,
        )

    @property
    def is_busy(self) -> bool:
        """Whether a goal still awaits its result."""
        return bool(self._endings)

    def destroy(self) -> None:
        """Withdraw the server."""
        self._server.destroy()

    def _accepts(self) -> bool:
        return True

    @abstractmethod
    def _begin(self, handle: ServerGoalHandle) -> None:
        """Take up a goal. `_end` must follow, at once or later."""

    @abstractmethod
    def _cancel(self, handle: ServerGoalHandle) -> None:
        """Drop a goal that has not ended, and call `_end`."""

    def _end(
        self, handle: ServerGoalHandle, ending: Ending, failure: Failure | None, **fields: Any
    ) -> None:
        """Send the result. Humble's have no field for the failure, so the log gives it too."""
        result = self.kind.Result(**fields)
        if failure is not None:
            self._node.get_logger().warning(f"{self.name}: aborted: {failure.reason}")
            for field, value in ("error_code", int(failure.code)), ("error_msg", failure.reason):
                if hasattr(result, field):
                    setattr(result, field, value)
        self._endings[_key(handle)].set_result((ending, result))

    def _on_accepted(self, handle: ServerGoalHandle) -> None:
        self._endings[_key(handle)] = Future()
        handle.execute()
        self._begin(handle)

    def _on_cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        ending = self._endings.get(_key(handle))
        if ending is None or ending.done():
            return CancelResponse.REJECT
        self._cancel(handle)
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Any:
        ending, result = await self._endings[_key(handle)]
        del self._endings[_key(handle)]
        ends = {Ending.SUCCEEDED: handle.succeed, Ending.CANCELED: handle.canceled}
        ends.get(ending, handle.abort)()
        return result


def to_duration(seconds: float) -> Duration:
    """Seconds as a message, to the millisecond."""
    whole, milliseconds = divmod(round(1000 * min(seconds, _LONGEST)), 1000)
    return Duration(sec=whole, nanosec=milliseconds * 10**6)


def _key(handle: ServerGoalHandle) -> bytes:
    return bytes(handle.goal_id.uuid)
