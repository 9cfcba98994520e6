"""Reads a map's image as 256 shades of grey, rounding as Nav2's GraphicsMagick does."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from rrrt_ros.errors import InputError

MAX_CELLS = 80_000_000

_FORMATS = ("PNG", "BMP", "PPM", "JPEG", "GIF", "TIFF")
_LUMA = (299, 587, 114)  # the weights of Rec. 601, in thousandths
_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)"
_PGM_HEADER = re.compile(rb"(P[25])" + 3 * _NUMBER + rb"\s")
_TOO_LARGE = f"it has more than the limit of {MAX_CELLS:,} cells: crop it, or use larger cells"


def read_image(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    """Read an image file as shades of grey.

    Returns:
        The (rows, columns) shades from 0 to 255, top row first, and the mask of the pixels that
        are not fully opaque, or None if the image has no transparency.

    Raises:
        InputError: The file is unreadable, damaged, in another format or over `MAX_CELLS` pixels.
    """
    try:
        with path.open("rb") as file:
            header = _PGM_HEADER.match(file.read(65536))
        return (_read_pgm(path, header), None) if header else _read_with_pillow(path)
    except UnidentifiedImageError as error:
        raise InputError(f"cannot read {path}: save it as PGM, PNG or BMP") from error
    except Image.DecompressionBombError as error:
        raise InputError(f"cannot read {path}: {_TOO_LARGE}") from error
    except (OSError, ValueError, SyntaxError, EOFError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or f"it is damaged ({error})"
        raise InputError(f"cannot read {path}: {reason}") from error


def _check_size(columns: int, rows: int) -> None:
    if columns * rows > MAX_CELLS:
        raise Image.DecompressionBombError


def _read_pgm(path: Path, header: re.Match[bytes]) -> NDArray[np.uint8]:
    """Read a PGM file. Pillow 9.0 reads neither ASCII, nor a maximum other than 255 or 65535."""
    columns, rows, white = map(int, header.groups()[1:])
    _check_size(columns, rows)
    count = columns * rows
    if count == 0 or not 0 < white < 65536:
        raise ValueError(f"{columns} by {rows} pixels with a maximum of {white}")
    with path.open("rb") as file:
        file.seek(header.end())
        if header[1] == b"P5":
            values = np.fromfile(file, ">u2" if white > 255 else "u1", count)
        else:
            lines = (line.partition(b"#")[0] for line in file)
            values = np.fromiter((int(word) for line in lines for word in line.split()), np.int64)
    if len(values) < count:
        raise ValueError(f"only {len(values):,} of its {count:,} pixels are there")
    if values.min() < 0 or values.max() > white:
        raise ValueError(f"a pixel is outside 0 to {white}")
    return _to_shades(values[:count].reshape(rows, columns), white)


def _read_with_pillow(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our limit is lower
        image = Image.open(path, formats=_FORMATS)
    with image:
        _check_size(*image.size)
        transparent_value = image.info.get("transparency")
        if image.mode.startswith("I"):  # 16 bits, which Pillow's own conversion would clip
            values = np.asarray(image)
            transparent = None if transparent_value is None else values == transparent_value
            return _to_shades(values.clip(0, 65535), 65535), transparent
        if transparent_value is None and "A" not in image.getbands():
            return _luma(image), None
        rgba = image.convert("RGBA")
        return _luma(rgba), np.asarray(rgba.getchannel("A")) < 255


def _to_shades(values: NDArray[Any], white: int) -> NDArray[np.uint8]:
    """Scale values from 0 to `white` up to 16 bits and then down to 8, as GraphicsMagick does."""
    return (np.arange(white + 1) * (65535 // white) // 257).astype(np.uint8)[values]


def _luma(image: Image.Image) -> NDArray[np.uint8]:
    if image.mode in ("1", "L"):
        return np.asarray(image.convert("L"))
    total = np.ones(image.size[::-1], np.uint32)  # 1 mimics GraphicsMagick's 16-bit rounding
    for weight, channel in zip(_LUMA, image.convert("RGB").split(), strict=True):
        total += np.asarray(channel).astype(np.uint32) * weight
    return (total // 1000).astype(np.uint8)
