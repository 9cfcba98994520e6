"""The executor that an evaluation uses when its caller brings none."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor


def default_executor(payload: object, tasks: int) -> Executor:
    """A process for each core that we may use, or one thread where processes cannot help.

    They cannot with one core or one task, nor if `payload` does not pickle, as when a problem's
    stage cost or constraint is a lambda.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(cores or 1, tasks)
    if workers > 1 and _pickles(payload):
        return ProcessPoolExecutor(workers, initializer=_follow_parent)
    return ThreadPoolExecutor(1)


def _pickles(payload: object) -> bool:
    try:
        pickle.dumps(payload)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _follow_parent() -> None:
    """End this worker at once and in silence on Ctrl-C, or when its parent has died."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_exit_after_parent, daemon=True).start()


def _exit_after_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
