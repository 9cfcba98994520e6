"""The executor that the nodes run on."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

from rclpy.context import Context
from rclpy.executors import Executor, ExternalShutdownException
from rclpy.guard_condition import GuardCondition
from rclpy.node import Node
from rclpy.task import Future

from rrrt_ros.ros.io.wait_set import Entity, WaitSet, attend, result_of

_EVENT_PERIOD = 0.5  # s of wall time

Work = Coroutine[Future | None, None, None]


class NodeExecutor(Executor):
    """Runs callbacks one at a time, in the thread that calls `spin_once`.

    rclpy's own executors build a wait set twice for each callback, which takes longer than most of
    our callbacks do. This one keeps its wait set until a node changes. In return, other threads may
    only trigger a guard condition or create a task, and no callback is given a message's info.

    QoS events are looked for only twice a second, since every publisher and subscription has
    handlers for them. The middleware keeps an event until it is read, so none is lost.
    """

    def __init__(self, *, context: Context | None = None) -> None:
        super().__init__(context=context)
        self._ready: deque[Entity] = deque()
        self._suspended: deque[tuple[Work, Future | None]] = deque()  # with what each awaits
        self._wait_set: WaitSet | None = None
        self._looked = -math.inf  # for events

    def add_node(self, node: Node) -> bool:
        """Run the callbacks of `node` too."""
        self._wait_set = None
        return bool(super().add_node(node))

    def remove_node(self, node: Node) -> None:
        """Wait no longer for the entities of `node`."""
        self._wait_set = None
        super().remove_node(node)

    def wake(self) -> None:
        """End the wait. A node calls this whenever it gains or loses an entity."""
        self._wait_set = None
        super().wake()

    def spin_once(self, timeout_sec: float | None = None) -> None:
        """Wait for one callback and run it, and then the coroutines that can go on."""
        if self._is_shutdown:
            return
        self._resume()
        if not self._ready:
            self._wait(timeout_sec)
        if self._ready:
            self._step(self._attend(self._ready.popleft()))
        self._resume()

    def create_task(self, callback: Callable[..., Any], *args: Any, **kwargs: Any) -> Future:
        """Have a function or a coroutine function run once the present callback has returned."""
        result = Future(executor=self)

        async def run() -> None:
            result.set_result(await result_of(callback(*args, **kwargs)))

        self._suspended.append((run(), None))
        super().wake()
        return result

    def _wait(self, timeout: float | None) -> None:
        if time.monotonic() - self._looked > _EVENT_PERIOD:
            self._looked, wait_set = time.monotonic(), self._new_wait_set(events=True)
        elif self._wait_set is not None and self._wait_set.is_current:
            wait_set = self._wait_set
        else:
            wait_set = self._wait_set = self._new_wait_set(events=False)
        self._ready += wait_set.wait(timeout)
        if not self.context.ok():
            raise ExternalShutdownException

    def _new_wait_set(self, events: bool) -> WaitSet:
        return WaitSet(self.get_nodes(), self._guard, self.context, events)

    async def _attend(self, entity: Entity) -> None:
        group = entity.callback_group
        if group.beginning_execution(entity):
            try:
                await attend(entity, self)
            finally:
                group.ending_execution(entity)
        elif isinstance(entity, GuardCondition):  # all else stays ready until it is taken
            entity.trigger()

    def _resume(self) -> None:
        """Go round again if a coroutine has ended, since another may await what it has done."""
        ended = True
        while ended:
            ended = False
            for _ in range(len(self._suspended)):
                work, awaited = self._suspended.popleft()
                if awaited is None or awaited.done() or awaited.cancelled():
                    ended |= self._step(work)
                else:
                    self._suspended.append((work, awaited))

    def _step(self, work: Work) -> bool:
        """Run a coroutine until it has to wait. Returns whether it has ended."""
        try:
            self._suspended.append((work, work.send(None)))
        except StopIteration:
            return True
        return False
