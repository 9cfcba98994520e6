"""A block of the file as a call: its keys are the arguments of a constructor, which checks them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from rrrt_ros.files.entry import Entry, Reader

_Built_co = TypeVar("_Built_co", covariant=True)


@dataclasses.dataclass(frozen=True)
class Block(Generic[_Built_co]):
    """A constructor, and how to read each key that it needs or takes."""

    constructor: Callable[..., _Built_co]
    required: Mapping[str, Reader] = dataclasses.field(default_factory=dict)
    optional: Mapping[str, Reader] = dataclasses.field(default_factory=dict)

    def build(self, entry: Entry, *read_elsewhere: str) -> _Built_co:
        """Call the constructor with the keys of `entry`, less those that are `read_elsewhere`."""
        given = entry.read(self.required, self.optional, *read_elsewhere)
        with entry.blamed():
            return self.constructor(**given)


def build_chosen(
    entry: Entry, key: str, blocks: Mapping[str, Block[_Built_co]], *read_elsewhere: str
) -> _Built_co:
    """Build the one of `blocks` that the value of `key` names."""
    return blocks[entry[key].choice(blocks)].build(entry, key, *read_elsewhere)
