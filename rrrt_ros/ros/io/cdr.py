"""CDR, the form in which messages travel.

A publisher takes such bytes, and a raw subscription gives them. That spares rclpy making a Python
object for each part of a message, which takes milliseconds for a plan.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from rrrt_ros.arrays import Array

LITTLE_ENDIAN = b"\0\1\0\0"
"""What comes before a message. Alignment is counted from its end."""


def aligned(data: bytes, size: int) -> bytes:
    """`data`, padded as it is before a number of `size` bytes."""
    return data + bytes(-len(data) % size)


def string(text: str) -> bytes:
    """The length, and then the characters with a zero at their end."""
    characters = text.encode() + b"\0"
    return struct.pack("<I", len(characters)) + characters


def write_arrays(arrays: Iterable[tuple[str, Array]]) -> bytes:
    """A Float64MultiArray with the values of all the labelled `arrays` in a row.

    Its layout has an entry for each axis of each array, and one with a stride of 0 for a number.
    """
    axes, layout, rows = 0, [], []
    for label, values in arrays:
        axes += values.ndim or 1
        layout.append(_dimensions(label, values.shape))
        rows.append(values.astype("<f8", copy=False).tobytes())
    data = b"".join(rows)
    head = b"".join([struct.pack("<I", axes), *layout, struct.pack("<II", 0, len(data) // 8)])
    return LITTLE_ENDIAN + aligned(head, 8) + data


def read_arrays(message: bytes) -> dict[str, Array]:
    """The arrays that `write_arrays` was given, by their labels."""
    order, body = "<" if message[1] & 1 else ">", message[len(LITTLE_ENDIAN) :]
    one, two = struct.Struct(f"{order}I").unpack_from, struct.Struct(f"{order}II").unpack_from
    shapes: dict[bytes, list[int]] = {}
    at = 4
    for _ in range(one(body)[0]):
        end = at + 4 + one(body, at)[0]
        shape = shapes.setdefault(body[at + 4 : end - 1], [])
        at = end + -end % 4 + 8
        size, stride = two(body, at - 8)
        if stride:
            shape.append(size)
    data = np.frombuffer(body, f"{order}f8", two(body, at)[1], at + 8 + at % 8).astype(float)
    arrays, first = {}, 0
    for label, shape in shapes.items():
        last = first + math.prod(shape)
        arrays[label.decode()], first = data[first:last].reshape(shape), last
    return arrays


@lru_cache(maxsize=256)
def _dimensions(label: str, shape: tuple[int, ...]) -> bytes:
    axes = [(size, max(math.prod(shape[axis:]), 1)) for axis, size in enumerate(shape)] or [(1, 0)]
    return b"".join(aligned(string(label), 4) + struct.pack("<II", *axis) for axis in axes)
