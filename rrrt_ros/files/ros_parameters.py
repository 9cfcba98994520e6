"""A ROS 2 parameter file, as each node would see it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from rrrt_ros.files.entry import Entry
from rrrt_ros.files.yaml_file import read_yaml

_MARKER = "ros__parameters"
_WILDCARDS = ("*", "**")


class _Section(NamedTuple):
    """One `ros__parameters` block. An empty namespace or node stands for all."""

    namespace: str
    node: str
    values: dict[str, Entry]


class ParameterFile:
    """The parameters of one robot's nodes, by dotted names such as `FollowPath.vx_max`.

    As in ROS, names may be nested or joined, a repeated key's last value counts, and a node's own
    block overrides a wildcard's. Of several robots' namespaces the first is read, with a warning.

    Args:
        path: The file.
        nodes: The names of the nodes that are of interest.

    Raises:
        InputError: The file is unreadable, or not valid YAML.
    """

    def __init__(self, path: Path, nodes: Collection[str]) -> None:
        document = read_yaml(path)
        sections = [each for each in _sections(document, ()) if each.node in ("", *nodes)]
        robots = list(dict.fromkeys(s.namespace for s in sections if s.namespace and s.node))
        if len(robots) > 1:
            document.warn(f"is for several robots ({', '.join(robots)}): {robots[0]} is read")
        sections = [each for each in sections if each.namespace in ("", *robots[:1])]
        self._sections = sorted(sections, key=lambda each: (bool(each.node), bool(each.namespace)))

    def has(self, node: str) -> bool:
        """Whether the file has a block for `node` itself."""
        return any(section.node == node for section in self._sections)

    def get(self, node: str, name: str) -> Entry | None:
        """The value of a parameter, whose key reads `node.name`. None if it is not set."""
        for section in reversed(self._sections):
            if section.node in ("", node) and (entry := section.values.get(name)) is not None:
                return Entry(entry.file, f"{node}.{name}", entry.node)
        return None


def _sections(entry: Entry, names: tuple[str, ...]) -> Iterator[_Section]:
    """The blocks below `entry`, to which the parts of a node's full name lead."""
    for key, child in entry.pairs(repeats=True).items() if entry.is_mapping else ():
        if key != _MARKER:
            yield from _sections(child, (*names, *filter(None, key.split("/"))))
        elif names:
            *above, node = names
            # A costmap lies in a namespace of its own name.
            namespace = "/".join(name for name in above if name not in (node, *_WILDCARDS))
            values = dict(_flattened(child, ""))
            yield _Section(namespace, "" if node in _WILDCARDS else node, values)


def _flattened(entry: Entry, prefix: str) -> Iterator[tuple[str, Entry]]:
    for key, child in entry.pairs(repeats=True).items():
        if child.is_mapping:
            yield from _flattened(child, f"{prefix}{key}.")
        else:
            yield prefix + key, child
