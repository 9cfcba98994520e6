"""Records kept as parallel arrays, and long arrays worked on a part at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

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
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def batches(
    rows: NDArray[Any], size: int = 16_384, stop: Callable[[], bool] = lambda: False
) -> Iterator[NDArray[Any]]:
    """The `rows`, `size` at a time, until `stop` returns true. The default fits the cache."""
    for first in range(0, len(rows), size):
        if stop():
            return
        yield rows[first : first + size]
