"""The nodes' own topics: a dataclass as one std_msgs/Float64MultiArray.

`data` holds the fields' values in a row. `layout.dim` names them in that order, nested fields as
"plan.states", with one entry for each axis of an array. A number has one entry with stride 0, a
string is its UTF-8 bytes. A field that is None, or has `metadata={"local": True}`, is left out and
comes back as its default.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64MultiArray

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.estimate import AppliedInput, Estimate
from rrrt_ros.navigation.messages import Guidance, Heartbeat, Mission, Sight
from rrrt_ros.ros.io import cdr

T = TypeVar("T")

TOPICS = {
    Estimate: "belief",
    Mission: "mission",
    Guidance: "guidance",
    Sight: "obstacle_layer",
    Heartbeat: "planner_heartbeat",
    AppliedInput: "applied_input",
}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_QUEUED = QoSProfile(depth=32, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def advertise(node: Node, kind: type[T]) -> Callable[[T], None]:
    """A function that publishes a `kind` on its topic, latched."""
    publisher = node.create_publisher(Float64MultiArray, TOPICS[kind], LATCHED)
    return lambda value: publisher.publish(_write(value))


def subscribe(node: Node, kind: type[T], callback: Callable[[T], None]) -> None:
    """Have `callback` called with each `kind` on its topic."""
    node.create_subscription(
        Float64MultiArray, TOPICS[kind], lambda raw: callback(_read(kind, raw)), _QUEUED, raw=True
    )


def encode(value: Any) -> Float64MultiArray:
    """The message for a dataclass."""
    return deserialize_message(_write(value), Float64MultiArray)


def decode(kind: type[T], message: Float64MultiArray) -> T:
    """The dataclass in a message."""
    return _read(kind, serialize_message(message))


def _write(value: Any) -> bytes:
    return cdr.write_arrays(_flatten(value, ""))


def _read(kind: type[T], message: bytes) -> T:
    tree: dict[str, Any] = {}
    for label, values in cdr.read_arrays(message).items():
        *parents, name = label.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[name] = values
    return _build(kind, tree)


def _flatten(value: Any, prefix: str) -> Iterator[tuple[str, Array]]:
    for name in _sent_fields(value.__class__):
        part = getattr(value, name)
        if is_dataclass(part):
            yield from _flatten(part, f"{prefix}{name}.")
        elif part is not None:
            numbers = list(part.encode()) if isinstance(part, str) else part
            yield prefix + name, np.asarray(numbers, dtype=float)


def _build(kind: Any, content: Any) -> Any:
    if isinstance(content, dict):
        types = _field_types(kind)
        return kind(**{name: _build(types[name], part) for name, part in content.items()})
    if kind == Array:
        return content
    if kind is str:
        return bytes(content.astype(np.uint8)).decode()
    if get_origin(kind) is tuple:
        return tuple(map(int, content))
    return kind(int(content)) if issubclass(kind, int) else float(content)


@cache
def _sent_fields(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if not field.metadata.get("local")]


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    """The type of each field, and for one that is optional, the type that is not None."""
    hints, types = get_type_hints(kind), {}
    for field in fields(kind):
        hint = hints[field.name]
        options = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
        types[field.name] = next(option for option in options if option is not NoneType)
    return types
