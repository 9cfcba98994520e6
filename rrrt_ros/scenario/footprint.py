"""The `footprint` key: a list of corners, or the string that Nav2's costmaps take."""

from __future__ import annotations

import re

from rrrt_ros.arrays import Array, as_array
from rrrt_ros.files.entry import Entry
from rrrt_ros.scenario.world import MAX_CORNERS

_EXAMPLE = "[[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]]"

# As in Nav2's parseVVF (array_parser.cpp), commas and white space are alike.
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_CORNER = re.compile(rf"\[[\s,]*({_NUMBER})[\s,]+({_NUMBER})[\s,]*\]", re.ASCII)
_NOTHING_ELSE = re.compile(r"\[[\s,]*\]")


def read_footprint(entry: Entry) -> Array | None:
    """The (N, 2) corners in m, or None for `[]`, with which Nav2 too uses `robot_radius`."""
    corners = _parse(entry) if entry.is_scalar else entry.numbers(MAX_CORNERS)
    if not corners:
        return None
    if not all(isinstance(corner, list) and len(corner) == 2 for corner in corners):
        raise entry.error(f"must be a list of [x, y] corners: write {_EXAMPLE}{entry.comma_hint()}")
    if not 3 <= len(corners) <= MAX_CORNERS:
        raise entry.error(
            f"must have from three to {MAX_CORNERS:,} corners, not {len(corners)}: write "
            f"{_EXAMPLE}, or give robot_radius instead"
        )
    with entry.locating_errors():
        return as_array(corners, (None, 2), "footprint")


def _parse(entry: Entry) -> list[list[float]]:
    text = entry.node.value.strip()
    if text and not _NOTHING_ELSE.fullmatch(_CORNER.sub("", text)):
        raise entry.error(f"must be a list of [x, y] corners, in quotes or not: write {_EXAMPLE}")
    return [[float(x), float(y)] for x, y in _CORNER.findall(text)]
