"""Typed access to a YAML tree. Every error is one line: the file, the line, the key and the fix."""

from __future__ import annotations

import difflib
import itertools
import math
import os
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

import yaml

from rrrt_ros.arrays import LARGEST
from rrrt_ros.errors import InputError

_NUMBER = re.compile(
    r"[-+]?((\d+(_\d+)*(\.\d*)?|\.\d+)(e[-+]?\d+)?|\.?inf)", re.ASCII | re.IGNORECASE
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.IGNORECASE)
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "off", "0"), False)

Reader = Callable[["Entry"], Any]


@dataclass(frozen=True)
class Entry:
    """One value of a YAML file.

    Each accessor returns the value as one type, or raises an InputError that says what is expected.

    Attributes:
        file: The file that it is in.
        key: Its dotted path, such as `sensors[0].noise`; empty for the whole file.
        node: PyYAML's node, whose scalars are still text.
    """

    file: Path
    key: str
    node: yaml.Node

    @property
    def name(self) -> str:
        """The last part of the key."""
        return self.key.rpartition(".")[2]

    def error(self, complaint: str) -> InputError:
        """An InputError, for the caller to raise, that reads `file:line: key complaint`."""
        return InputError(f"{self._location} {self.key or 'the file'} {complaint}")

    def warn(self, remark: str) -> None:
        """Issue a warning that reads `file:line: key remark`."""
        warnings.warn(str(self.error(remark)), stacklevel=2)

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Add the file, line and key to an InputError that a constructor raises inside the block.

        A constructor begins its message with the argument's name, which is also the key's name.
        """
        try:
            yield
        except InputError as error:
            argument, _, complaint = str(error).partition(" ")
            if self.is_mapping and argument in self:
                raise self[argument].error(complaint + self[argument].comma_hint()) from error
            if argument == self.name:
                raise self.error(complaint + self.comma_hint()) from error
            subject = f" {self.key}:" if self.key else ""
            raise InputError(f"{self._location}{subject} {error}") from error

    def text(self) -> str:
        """A scalar, as it is written."""
        if not self.is_scalar or self._is_null:
            raise self.error(f"must be a word or a name, not {self._description}")
        if not self.node.value.isprintable():
            raise self.error(f"must be one line of text, not {self._description}")
        if "\N{REPLACEMENT CHARACTER}" in self.node.value:
            raise self.error("is in an unknown encoding: save the file as UTF-8")
        return str(self.node.value)

    def path(self) -> Path:
        """A path, which may be absolute, start with `~/`, or be relative to the file.

        A path that leads nowhere may be from another machine. If a file of that name lies beside
        this one, it is taken with a warning.
        """
        written, folder = self.text(), self.file.parent
        path = folder / os.path.expanduser(written)
        if os.path.exists(path):
            return path
        foreign = PureWindowsPath(written)  # which splits at both kinds of slash
        for nearby in folder / foreign.as_posix(), folder / foreign.name:
            if os.path.isfile(nearby) and nearby != self.file:
                self.warn(f"is {written}, which is not on this machine: {nearby} is used instead")
                return nearby
        return path

    def choice(self, options: Collection[str]) -> str:
        """One of `options`, in any case and with `-` or a space for `_`."""
        word = re.sub("[- ]", "_", self.text().strip().lower())
        if word not in options:
            raise self.error(f"cannot be {self._description}: {_suggest(word, options)}")
        return word

    def flag(self) -> bool:
        """True or false, also as yes and no, on and off, or 1 and 0."""
        if self._word not in _FLAGS:
            raise self.error(f"must be true or false, not {self._description}")
        return _FLAGS[self._word]

    def number(self) -> float:
        """A decimal number, or `.inf`."""
        word = self._word
        if _DECIMAL_COMMA.fullmatch(word):
            raise self.error(f"has a decimal comma: write {word.replace(',', '.')}, not {word}")
        if not _NUMBER.fullmatch(word):
            raise self.error(f"must be a plain number such as 0.5, not {self._description}")
        if word.endswith("inf"):
            return -math.inf if word.startswith("-") else math.inf
        if abs(float(word)) > LARGEST:
            raise self.error(f"must be at most {LARGEST:g} in size, not {self._description}")
        return float(word)

    def integer(self) -> int:
        """A whole number, which may be written as 2.0 or 1e3."""
        number = self.number()
        if not number.is_integer():
            raise self.error(f"must be a whole number, not {self._description}")
        return int(number)

    def numbers(self, limit: float = math.inf) -> Any:
        """A number, or nested lists of at most `limit` items. A constructor checks their shape."""
        if isinstance(self.node, yaml.SequenceNode):
            return [item.numbers(limit) for item in self.items(limit)]
        return self.number()

    def items(self, limit: float = math.inf) -> list[Entry]:
        """The items of a list, at most `limit` of them. No value at all is an empty list."""
        if self._is_null:
            return []
        if not isinstance(self.node, yaml.SequenceNode):
            raise self.error(f"must be a list, not {self._description}: start each item with '- '")
        if len(self.node.value) > limit:
            raise self.error(f"has {len(self.node.value):,} items, and the limit is {limit:,}")
        return [Entry(self.file, f"{self.key}[{i}]", n) for i, n in enumerate(self.node.value)]

    @property
    def is_scalar(self) -> bool:
        """Whether the value is a single word, number or string."""
        return isinstance(self.node, yaml.ScalarNode)

    @property
    def is_mapping(self) -> bool:
        """Whether the value is made of `key: value` pairs."""
        return isinstance(self.node, yaml.MappingNode)

    @cached_property
    def children(self) -> dict[str, Entry]:
        """The values of a mapping by key, with those merged in by `<<`. No key may repeat."""
        return self.pairs(repeats=False)

    def pairs(self, repeats: bool) -> dict[str, Entry]:
        """`children`. With `repeats` a key may repeat, and its last value counts."""
        if self._is_null:
            return {}
        if not self.is_mapping:
            raise self.error(f"must be made of 'key: value' pairs, not {self._description}")
        self._refuse_split_number()
        children: dict[str, Entry] = {}
        for key_node, node in self.node.value:
            name = Entry(self.file, f"a key of {self.key or 'the file'}", key_node).text()
            if name in children and not repeats:
                raise self._child(name, key_node).error("is repeated: keep only one")
            children[name] = self._child(name, node)
        if merged := children.pop("<<", None):
            for source in [merged] if merged.is_mapping else merged.items():
                for name, child in source.pairs(repeats).items():
                    children.setdefault(name, self._child(name, child.node))
        return children

    def __contains__(self, name: str) -> bool:
        return name in self.children

    def __getitem__(self, name: str) -> Entry:
        """The value of a required key. If it is missing, the error suggests a similar one."""
        children = self.children
        if name not in children:
            similar = difflib.get_close_matches(name, children, n=1, cutoff=0.75)
            fix = f"is '{similar[0]}' meant to be it?" if similar else "add it"
            raise self.missing(name, fix)
        return children[name]

    def missing(self, name: str, fix: str = "add it") -> InputError:
        """An InputError, for the caller to raise, about a key that this mapping lacks."""
        return self._child(name, self.node).error(f"is missing: {fix}")

    def read(
        self, required: Mapping[str, Reader], optional: Mapping[str, Reader], *read_elsewhere: str
    ) -> dict[str, Any]:
        """Read the keys of a mapping.

        Args:
            required: The reader of each key that must be present.
            optional: The reader of each key that may be present.
            read_elsewhere: Further keys that are allowed, and that the caller reads itself.

        Returns:
            What its reader returned, for each key that is present.

        Raises:
            InputError: A key is unknown or missing, or a reader refused its value.
        """
        readers, children = {**required, **optional}, self.children
        known = [*read_elsewhere, *readers]
        for name, child in children.items():
            if name not in known:
                raise child.error(f"is an unknown key: {_suggest(name, known)}")
        for name in required:
            if name not in children:
                raise self.missing(name)
        return {name: read(children[name]) for name, read in readers.items() if name in children}

    def comma_hint(self) -> str:
        """Advice for a list such as `[1,5, 2,5]`, which may be meant as `[1.5, 2.5]`."""
        if not isinstance(self.node, yaml.SequenceNode):
            return ""
        for left, right in itertools.pairwise(self.node.value):
            if joined := _join_decimal_comma(left, right):
                return f"; if {joined} has a decimal comma, write {joined.replace(',', '.')}"
        return next(filter(None, (item.comma_hint() for item in self.items())), "")

    def _refuse_split_number(self) -> None:
        """Report a decimal comma that split a number: YAML reads `{radius: 0,5}` as two keys."""
        for (key, value), (next_key, _) in itertools.pairwise(self.node.value):
            if joined := _join_decimal_comma(value, next_key):
                whole = yaml.ScalarNode(value.tag, joined, value.start_mark)
                self._child(_scalar_text(key), whole).number()

    def _child(self, name: str, node: yaml.Node) -> Entry:
        return Entry(self.file, f"{self.key}.{name[:60]}".removeprefix("."), node)

    @property
    def _location(self) -> str:
        return f"{self.file}:{self.node.start_mark.line + 1}:"

    @property
    def _word(self) -> str:
        return _scalar_text(self.node).strip().lower()

    @property
    def _is_null(self) -> bool:
        return self.is_scalar and self._word in ("", "~", "null")

    @property
    def _description(self) -> str:
        if self.is_scalar:
            return "empty" if self._is_null else repr(self.node.value[:40])
        return "'key: value' pairs" if self.is_mapping else "a list"


def _scalar_text(node: yaml.Node) -> str:
    return node.value if isinstance(node, yaml.ScalarNode) else ""


def _join_decimal_comma(left: yaml.Node, right: yaml.Node) -> str | None:
    """`1,5` if the nodes are `1` and `5` with nothing but a comma between them."""
    joined = f"{_scalar_text(left)},{_scalar_text(right)}"
    touching = right.start_mark.index == left.end_mark.index + 1
    return joined if touching and _DECIMAL_COMMA.fullmatch(joined) else None


def _suggest(word: str, options: Collection[str]) -> str:
    by_lower = {option.lower(): option for option in options}
    similar = difflib.get_close_matches(word.lower()[:60], by_lower, n=1, cutoff=0.7)
    return f"did you mean {by_lower[similar[0]]}?" if similar else f"use {', '.join(options)}"
