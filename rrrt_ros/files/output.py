"""Output files, which are either written whole or left as they were."""

from __future__ import annotations

import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from rrrt_ros.errors import InputError


@contextmanager
def write_atomically(path: str | Path) -> Iterator[BinaryIO]:
    """Yield a draft that takes the place of `path` only once the block has ended without error.

    A link is written through and an old file's permissions are kept. A pipe or a device, such as
    /dev/stdout, cannot be replaced and is written to directly.
    """
    with _reporting(path):
        if _is_stream(Path(path)):
            with Path(path).open("wb") as stream:
                yield stream
            return
        with _draft_for(path) as (draft, target):
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)


def write_json(path: str | Path, content: object) -> None:
    """Write `content` atomically as one line of JSON."""
    with write_atomically(path) as file:
        file.write(json.dumps(content).encode() + b"\n")


def check_writable(path: str | Path) -> None:
    """Raise now the InputError that writing to `path` would raise after the work is done."""
    with _reporting(path):
        if not _is_stream(Path(path)):
            with _draft_for(path):
                pass


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


@contextmanager
def _draft_for(path: str | Path) -> Iterator[tuple[Path, Path]]:
    """An empty file beside the target, so that renaming it is atomic, and the target itself."""
    target = Path(os.path.realpath(path))
    if target.is_dir() or str(path).endswith(os.sep):
        raise OSError(errno.EISDIR, "it is a folder, so add a file name")
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {target.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    draft = target.with_name(f".rrrt-{uuid.uuid4().hex}.part")
    draft.touch(exist_ok=False)
    try:
        yield draft, target
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _reporting(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
