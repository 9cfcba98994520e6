"""Readers of single values that are easy to get wrong."""

from __future__ import annotations

import math
import re

from rrrt_ros.arrays import as_number
from rrrt_ros.files.entry import Entry

_PERCENTAGE = re.compile(r"(\d+\.?\d*|\.\d+) ?%")
_DEGREES = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)) ?(?:°|deg|degrees)", re.IGNORECASE)
_FRAME = re.compile(r"[\w/-]+(\.[\w/-]+)*", re.ASCII)
_TOPIC = re.compile(r"(~/|/)?[a-z_]\w*(/[a-z_]\w*)*", re.ASCII | re.IGNORECASE)
_ROUNDING = 1.02  # lets 6.3 pass for 2π, and 3.2 for π


def read_non_negative(entry: Entry) -> float:
    """A finite number that is not negative."""
    value = entry.number()
    with entry.locating_errors():
        return as_number(value, entry.name, at_least=0)


def read_probability(entry: Entry, example: float = 0.95) -> float:
    """A number above 0 and below 1. `example` is a typical one, for the error message."""
    marked = _PERCENTAGE.fullmatch(entry.text())
    value = float(marked[1]) if marked else entry.number()
    if 0 < value < 100 and (marked or value >= 2):
        raise entry.error(f"is a probability, not a percentage: write {value / 100:.10g}")
    if not 0 < value < 1:
        raise entry.error(
            f"must be above 0 and below 1, such as {example:g} for {100 * example:g} %, "
            f"not {entry.text()}"
        )
    return value


def read_angle(entry: Entry, largest: float = math.tau) -> float:
    """An angle in rad. One beyond ±`largest` is taken for degrees, and refused."""
    marked = _DEGREES.fullmatch(entry.text())
    value = float(marked[1]) if marked else entry.number()
    if math.isinf(value):
        raise entry.error("must be a finite angle in radians")
    if marked or abs(value) > largest * _ROUNDING:
        raise entry.error(
            f"looks like degrees, but angles are in radians: write {math.radians(value):.4g} "
            f"for {value:g} degrees"
        )
    return value


def read_frame(entry: Entry) -> str:
    """A frame's name. Any is valid in ROS, but a stray character makes it match no message."""
    if not _FRAME.fullmatch(entry.text()):
        entry.warn(f"is {entry.text()!r}, which messages must match exactly: is it a typing error?")
    return entry.text()


def read_topic(entry: Entry) -> str:
    """A topic's name, relative or absolute."""
    if not _TOPIC.fullmatch(entry.text()):
        raise entry.error("must be a ROS name of letters, digits, _ and /, such as sensors/gps")
    return entry.text()
