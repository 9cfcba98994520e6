"""Writing a file so that it is either complete or left as it was."""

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
    """Yield a temporary file that replaces `path` once the block has ended without error.

    A symbolic link is followed, and an old file's permissions are kept. A pipe or a device, such as
    /dev/stdout, cannot be replaced and is written to directly.

    Raises:
        InputError: `path` cannot be written.
    """
    with _as_input_error(path):
        if _is_stream(Path(path)):
            with Path(path).open("wb") as stream:
                yield stream
            return
        with _temporary_for(path) as (temporary, target):
            with temporary.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)


def write_json(path: str | Path, content: object) -> None:
    """Write `content` atomically as one line of JSON."""
    with write_atomically(path) as file:
        file.write(json.dumps(content).encode() + b"\n")


def check_writable(path: str | Path) -> None:
    """Raise InputError if `path` cannot be written. Call it before a long computation."""
    with _as_input_error(path):
        if not _is_stream(Path(path)):
            with _temporary_for(path):
                pass


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


@contextmanager
def _temporary_for(path: str | Path) -> Iterator[tuple[Path, Path]]:
    """Yield an empty file and the real target. They share a folder, so renaming is atomic."""
    target = Path(os.path.realpath(path))
    if target.is_dir() or str(path).endswith(os.sep):
        raise OSError(errno.EISDIR, "it is a folder, so add a file name")
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {target.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    temporary = target.with_name(f".rrrt-{uuid.uuid4().hex}.part")
    temporary.touch(exist_ok=False)
    try:
        yield temporary, target
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _as_input_error(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
