"""Nav2's map files, a YAML file and an image, read by the rules of its map server (map_io.cpp)."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from rrrt_ros.errors import InputError
from rrrt_ros.files.fields import Field
from rrrt_ros.files.yaml_file import read_yaml
from rrrt_ros.world.occupancy import OccupancyMap

MAX_CELLS = 80_000_000

_FREE, _OCCUPIED, _UNKNOWN = 0, 100, -1
_SAVED_UNKNOWN = 205  # the shade in which the map saver writes unknown cells


def load_map(path: str | Path) -> OccupancyMap:
    """Read the map that the YAML file at `path` describes. Like Nav2, ignore keys that are not its."""
    document = read_yaml(Path(os.path.expanduser(path)))
    resolution = document.entry("resolution").number()
    origin = document.entry("origin").numbers()
    mode = "trinary"
    if "mode" in document.entries():
        mode = document.entry("mode").choice(("trinary", "scale", "raw"))
    cell_of_shade = _cell_table(document, mode)
    shades, opaque = _read_image(document.entry("image"))
    cells = cell_of_shade[shades]
    if mode != "raw" and opaque is not None:
        cells[~opaque] = _UNKNOWN
    if cell_of_shade[_SAVED_UNKNOWN] == _FREE:
        _warn_of_lost_unknown(document, np.count_nonzero(cells[shades == _SAVED_UNKNOWN] == _FREE))
    with document.blamed():
        return OccupancyMap(cells[::-1], resolution, origin)


def _cell_table(document: Field, mode: str) -> NDArray[np.int8]:
    """The cell value (256,) of each shade, in single precision so that ties fall as in Nav2."""
    free, occupied = (_threshold(document.entry(key)) for key in ("free_thresh", "occupied_thresh"))
    negate = _negate(document.entry("negate"))
    shades = np.arange(256)
    if mode == "raw":
        return np.where(shades <= _OCCUPIED, shades, _UNKNOWN).astype(np.int8)
    brightness = shades.astype(np.float32) / np.float32(255)
    occupancy = brightness if negate else np.float32(1) - brightness
    table = np.full(256, _UNKNOWN, np.int8)
    table[occupancy >= np.float32(occupied)] = _OCCUPIED
    table[occupancy <= np.float32(free)] = _FREE
    if mode == "scale":
        between = table == _UNKNOWN
        share = (occupancy[between] - np.float32(free)) / np.float32(occupied - free)
        table[between] = np.floor((share * np.float32(100)).astype(float) + 0.5)
    return table


def _threshold(field: Field) -> float:
    """Nav2 takes any number, but 25 for 25 % would silently read every wall as free."""
    value = field.number()
    if not 0 <= value <= 1:
        raise field.error(f"must be a share from 0 to 1, such as 0.65, not {value:g}")
    return value


def _negate(field: Field) -> bool:
    try:
        return field.integer() != 0
    except InputError:
        return field.flag()


def _warn_of_lost_unknown(document: Field, count: int) -> None:
    if count:
        warnings.warn(
            f"{document.file}: {count:,} cells of grey 205, the map saver's 'unknown', are read as "
            "free; set free_thresh: 0.196 to keep them unknown",
            stacklevel=3,
        )


def _read_image(field: Field) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    """Shades (rows, columns) with the top row first, and where they are opaque, if not everywhere."""
    path = field.path()
    too_large = f"has more than the limit of {MAX_CELLS:,} cells: crop it or lower its resolution"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our limit is lower
            image = Image.open(path)
        with image:
            if image.width * image.height > MAX_CELLS:
                raise Image.DecompressionBombError
            return _shades(image), _opaque(image)
    except Image.DecompressionBombError as error:
        raise field.error(f"{path} {too_large}") from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        reason = getattr(error, "strerror", None) or f"not a whole PGM, PNG or BMP image ({error})"
        raise field.error(f"{path} cannot be read: {reason}") from error


def _shades(image: Image.Image) -> NDArray[Any]:
    if image.mode.startswith("I"):  # 16 bits, which Pillow's own conversion would clip
        return (np.asarray(image) // 257).astype(np.uint8)
    return np.asarray(image.convert("L"))


def _opaque(image: Image.Image) -> NDArray[np.bool_] | None:
    if "A" not in image.getbands() and "transparency" not in image.info:
        return None
    return np.asarray(image.convert("RGBA").getchannel("A")) == 255
