"""Builds an object from a block of the file, whose keys are the arguments of its constructor."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from rrrt_ros.files.entry import Entry, Reader

_Built_co = TypeVar("_Built_co", covariant=True)


@dataclasses.dataclass(frozen=True)
class Block(Generic[_Built_co]):
    """How to build one kind of object. The readers check types, and the constructor checks values.

    Attributes:
        constructor: Called with one keyword argument for each key that is present.
        required: The reader of each key that must be present.
        optional: The reader of each key that may be present.
    """

    constructor: Callable[..., _Built_co]
    required: Mapping[str, Reader] = dataclasses.field(default_factory=dict)
    optional: Mapping[str, Reader] = dataclasses.field(default_factory=dict)

    def build(self, entry: Entry, *read_elsewhere: str) -> _Built_co:
        """Call the constructor with the keys of `entry`, except those named in `read_elsewhere`."""
        given = entry.read(self.required, self.optional, *read_elsewhere)
        with entry.locating_errors():
            return self.constructor(**given)


def build_chosen(
    entry: Entry, key: str, blocks: Mapping[str, Block[_Built_co]], *read_elsewhere: str
) -> _Built_co:
    """Build `entry` by the one of `blocks` that its `key`, such as `type`, names."""
    return blocks[entry[key].choice(blocks)].build(entry, key, *read_elsewhere)
