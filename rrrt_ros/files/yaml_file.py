"""Decodes a YAML file, checks its size, and parses it into a tree whose scalars are still text.

PyYAML would guess each scalar's type, and takes `1e-3` for a string and `010` for eight. Here the
reader of an `Entry` says which type it wants.
"""

from __future__ import annotations

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from rrrt_ros.errors import InputError
from rrrt_ros.files.entry import Entry

MAX_BYTES = 4 * 2**20
MAX_ALIASES = 10_000
MAX_VALUES = 250_000  # counted with every alias expanded
MAX_DEPTH = 20

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ENCODINGS = (  # UTF-32 goes first, since its little-endian mark begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_TYPOGRAPHY = str.maketrans({"\N{NO-BREAK SPACE}": " ", "\N{MINUS SIGN}": "-"})


def read_yaml(path: Path) -> Entry:
    """Read a YAML file in any Unicode encoding, and return its top-level value.

    Raises:
        InputError: The file is unreadable, empty, not valid YAML, or over one of the `MAX_` limits.
    """
    return parse_yaml(_decode(_read(path)).translate(_TYPOGRAPHY), path)


def parse_yaml(text: str, path: Path) -> Entry:
    """The top-level value of `text`, as if it had been read from `path`."""
    try:
        _check_limits(path, text)
        root = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe_syntax(path, text, error)) from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path} is not a text file: give a YAML file, saved as UTF-8") from error
    if root is None:
        raise InputError(f"{path} is empty")
    return Entry(path, "", root)


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB for YAML")
    return data


def _decode(data: bytes) -> str:
    """Decode by the byte-order mark or, as the YAML standard does, by where the zero bytes are.

    A legacy code page does no harm in a comment. Its bytes become U+FFFD, which an `Entry`
    refuses anywhere else.
    """
    encoding = next((name for marks, name in _ENCODINGS if data.startswith(marks)), None)
    if encoding is None:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0, 0, 2), "utf-8-sig")
    return data.decode(encoding, errors="replace")


@dataclass
class _ExpandedSize:
    """The number of values and of nesting levels in a node, with its aliases expanded."""

    anchor: str | None = None
    values: int = 1
    levels: int = 0


def _check_limits(path: Path, text: str) -> None:
    """Refuse a file that exceeds a limit. It streams, so that no oversized tree is ever built."""
    aliases = values = 0
    anchored: dict[str | None, _ExpandedSize] = {}
    unfinished = [_ExpandedSize()]
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                where = f"{path}:{_line(event.start_mark)}"
                raise InputError(f"{where}: *{event.anchor} must come after all of &{event.anchor}")
            node = anchored[event.anchor]
            aliases, values = aliases + 1, values + node.values
        elif isinstance(event, yaml.ScalarEvent):
            node = anchored[event.anchor] = _ExpandedSize()
            values += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            unfinished.append(_ExpandedSize(event.anchor))
            node, values = _ExpandedSize(values=0), values + 1
        elif isinstance(event, yaml.CollectionEndEvent):
            node = unfinished.pop()
            anchored[node.anchor] = node
        else:
            continue
        unfinished[-1].values += node.values
        unfinished[-1].levels = max(unfinished[-1].levels, node.levels + 1)
        for count, limit, what in (
            (aliases, MAX_ALIASES, "aliases"),
            (values, MAX_VALUES, "values, with aliases expanded"),
            (len(unfinished) - 1 + node.levels, MAX_DEPTH, "levels of nesting"),
        ):
            if count > limit:
                where = f"{path}:{_line(event.start_mark)}"
                raise InputError(f"{where}: the file exceeds the limit of {limit:,} {what}")


def _line(mark: Any) -> int:
    return mark.line + 1 if mark else 1


def _describe_syntax(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    line = _line(error.problem_mark)
    problem = str(error.problem)
    if error.context and error.context_mark:
        problem = f"{error.context} from line {_line(error.context_mark)}, {problem}"
    written = "".join(text.splitlines()[line - 1 : line])
    if "\t" in written:
        fix = "use spaces, not tabs"
    elif "escape" in problem:
        fix = "put a path with backslashes in single quotes"
    elif written.lstrip().startswith("```"):
        fix = "remove the lines with ```, which were copied from Markdown"
    else:
        fix = f"check the indentation, brackets and colons near {written.strip()[:40]!r}"
    return f"{path}:{line}: not valid YAML ({problem}): {fix}"
