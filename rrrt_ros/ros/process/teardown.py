"""Ends a process whose shutdown hangs.

Fast DDS 2.14 can loop forever in `DomainParticipant::set_listener` when a process exits just as it
learns that another has, as on Ctrl-C in a launch. rclpy holds the GIL meanwhile, so no Python
thread or signal handler can run. A POSIX timer that calls `_exit` still can.
"""

from __future__ import annotations

import ctypes
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SIGEV_THREAD = 2


class _Sigevent(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_byte * 48),
    )


@contextmanager
def exit_if_stuck(status: int, seconds: int) -> Iterator[None]:
    """End the process with `status` if the block takes longer than `seconds`. Linux only."""
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    if libc is None or not hasattr(libc, "timer_create"):
        yield
        return
    timer = ctypes.c_void_p()
    event = _Sigevent(status, 0, _SIGEV_THREAD, ctypes.cast(libc["_exit"], ctypes.c_void_p))
    created = not libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer))
    if created:
        libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)
    try:
        yield
    finally:
        if created:
            libc.timer_delete(timer)
