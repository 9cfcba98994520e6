"""A thread for the planner's jobs, so that its node stays responsive."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from rclpy.node import Node

from rrrt_ros.navigation.jobs import Job, Outcome, Solver


class Worker:
    """Does one job at a time, and calls `done` with its outcome in the executor's thread."""

    def __init__(self, node: Node, solver: Solver, done: Callable[[Outcome], None]) -> None:
        self._solver, self._done = solver, done
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._stop = threading.Event()
        self._finished = node.create_guard_condition(self._deliver)
        self._running: Future[Outcome] | None = None

    @property
    def is_free(self) -> bool:
        """Whether the last outcome has been delivered."""
        return self._running is None

    def start(self, job: Job) -> None:
        """Begin a job. The worker must be free."""
        self._stop.clear()
        self._running = self._thread.submit(self._solver.solve, job, self._stop.is_set)
        self._running.add_done_callback(lambda _: self._finished.trigger())

    def abort(self) -> None:
        """Have the job, if there is one, end early."""
        self._stop.set()

    def close(self) -> None:
        """Abort, and wait for the thread to end."""
        self.abort()
        self._thread.shutdown()

    def _deliver(self) -> None:
        if self._running is not None and self._running.done():
            outcome, self._running = self._running.result(), None
            self._done(outcome)
