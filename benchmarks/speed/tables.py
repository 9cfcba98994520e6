"""Markdown tables, and the timing that fills them."""

from __future__ import annotations

import math
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is known."""
    print(f"\n| {' | '.join(head)} |\n|{'---|' * len(head)}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def seconds(work: Callable[..., object], *args: object, **options: object) -> float:
    """The wall time of one call."""
    began = time.perf_counter()
    work(*args, **options)
    return time.perf_counter() - began


def cpu_seconds(work: Callable[..., object], *args: object, **options: object) -> float:
    """The CPU time of one call, which depends less on what else the machine does."""
    began = time.process_time()
    work(*args, **options)
    return time.process_time() - began


def until(cpu_time: float) -> dict[str, object]:
    """The arguments that end a search at that `time.process_time()`, as the peers' end."""
    return {"iterations": 10**9, "stop": lambda: time.process_time() >= cpu_time}


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most memory that Python traces during one call."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def percentile(values: ArrayLike, share: float) -> float:
    """The value at that rank, so that failures can count as infinite. NaN is left out."""
    ordered = np.sort(values)
    count = np.count_nonzero(~np.isnan(ordered))
    return float(ordered[math.ceil(share / 100 * count) - 1])


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "none"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:#.3g}"
