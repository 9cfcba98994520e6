"""Records kept as parallel arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from rrrt_ros.arrays import Indices, Mask

_Self = TypeVar("_Self", bound="Columns")


class Columns:
    """Base of dataclasses whose fields are arrays with one row for each record."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self: _Self, rows: Indices | Mask) -> _Self:
        """Some of the records."""
        return type(self)(*[column[rows] for column in vars(self).values()])

    @classmethod
    def join(cls: type[_Self], parts: Sequence[_Self]) -> _Self:
        """The records of all the parts, in order."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
