"""A YAML file, decoded, held to limits and parsed into a tree whose scalars are still text.

PyYAML would guess each scalar's type, and takes `1e-3` for a string and `010` for eight. Here the
reader of an `Entry` says which type it wants.
"""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import Any

import yaml

from rrrt_ros.errors import InputError
from rrrt_ros.files.entry import Entry

MAX_BYTES = 4 * 2**20
MAX_ALIASES = 10_000
MAX_VALUES = 500_000  # counted with every alias expanded
MAX_DEPTH = 20

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ENCODINGS = (  # UTF-32 goes first, since its little-endian mark begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_TYPOGRAPHY = str.maketrans({"\N{NO-BREAK SPACE}": " ", "\N{MINUS SIGN}": "-"})


def read_yaml(path: Path) -> Entry:
    """The file's top-level value. Anything wrong with the file is an InputError of one line."""
    text = _decode(_read(path)).translate(_TYPOGRAPHY)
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

    A legacy code page does no harm in a comment. Elsewhere its bytes become U+FFFD, which no key,
    number or file name matches.
    """
    encoding = next((name for marks, name in _ENCODINGS if data.startswith(marks)), None)
    if encoding is None:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0, 0, 2), "utf-8-sig")
    return data.decode(encoding, errors="replace")


def _check_limits(path: Path, text: str) -> None:
    """Stream through the text and stop at the first limit, before any tree is built."""
    values = aliases = 0
    anchored: dict[str | None, int] = {}  # how many values each finished anchor stands for
    unfinished: list[tuple[str | None, int]] = []  # anchor, and the count of values before it
    for event in yaml.parse(text, _LOADER):
        where = f"{path}:{_line(event.start_mark)}"
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise InputError(f"{where}: *{event.anchor} must come after all of &{event.anchor}")
            values += anchored[event.anchor]
            aliases += 1
        elif isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor] = 1
            values += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unfinished.pop()
            anchored[anchor] = values - before
        for count, limit, what in (
            (aliases, MAX_ALIASES, "aliases"),
            (values, MAX_VALUES, "values, with aliases expanded"),
            (len(unfinished), MAX_DEPTH, "levels of nesting"),
        ):
            if count > limit:
                raise InputError(f"{where}: the file exceeds the limit of {limit:,} {what}")


def _line(mark: Any) -> int:
    return mark.line + 1 if mark else 1


def _describe_syntax(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    line = _line(error.problem_mark)
    problem = str(error.problem)
    if error.context and error.context_mark:
        problem = f"{error.context} from line {_line(error.context_mark)}, {problem}"
    if "\t" in "".join(text.splitlines()[line - 1 : line]):
        fix = "use spaces, not tabs"
    else:
        fix = "check the indentation, the brackets and the space after each colon"
    return f"{path}:{line}: not valid YAML ({problem}): {fix}"
