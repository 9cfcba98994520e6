"""Nav2's map files, a YAML file and an image, read by the rules of its map server (map_io.cpp)."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rrrt_ros.arrays import Mask
from rrrt_ros.errors import InputError
from rrrt_ros.files.entry import Entry
from rrrt_ros.files.yaml_file import read_yaml
from rrrt_ros.world.map_image import read_image
from rrrt_ros.world.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap

_MODES = ("trinary", "scale", "raw")
_SAVED_UNKNOWN = 205  # the shade in which the map saver writes unknown cells
_NAN = re.compile(r"[-+]?(\.?nan(\(\w*\))?|1\.#(ind|qnan)0*)", re.IGNORECASE)  # as C prints it


class MapFile(NamedTuple):
    """What a map's files hold."""

    grid: OccupancyMap
    grey: Mask
    """(rows, columns) the cells saved as unknown, whatever the thresholds make of them."""


def load_map(path: str | Path) -> OccupancyMap:
    """Read a Nav2 map. Keys that Nav2 does not know are ignored, as Nav2 ignores them.

    Warns if the thresholds turn the map saver's grey for "unknown" into free space, if the image
    is not where the file says but beside it, and if the origin's yaw is not a number.

    Args:
        path: The map's YAML file, which names the image.

    Returns:
        The map, with the cell values that Nav2's map server would publish.

    Raises:
        InputError: A file cannot be read, or a key is missing or malformed.
    """
    return read_map_file(path).grid


def read_map_file(path: str | Path) -> MapFile:
    """`load_map`, with what the cell values no longer show."""
    document = read_yaml(Path(os.path.expanduser(path)))
    resolution = document["resolution"].number()
    origin = _origin(document["origin"])
    mode = document["mode"].choice(_MODES) if "mode" in document else "trinary"
    cell_of_shade = _cell_table(document, mode)
    image_path = document["image"].path()
    with document["image"].locating_errors():
        shades, transparent = read_image(image_path)
    cells = cell_of_shade[shades]
    if mode != "raw" and transparent is not None:
        cells[transparent] = UNKNOWN
    grey = shades == _SAVED_UNKNOWN
    _warn_unknown_read_as_free(document, int((cells[grey] == FREE).sum()))
    with document.locating_errors():
        return MapFile(OccupancyMap(cells[::-1], resolution, origin), grey[::-1])


def _origin(entry: Entry) -> Any:
    """The (x, y, yaw). Old map savers wrote NaN for the yaw of a map that had no orientation."""
    items = [] if entry.is_scalar or entry.is_mapping else entry.items()
    if len(items) == 3 and items[2].is_scalar and _NAN.fullmatch(items[2].node.value):
        position = [items[0].number(), items[1].number()]
        entry.warn(f"has a yaw of {items[2].text()}, which is read as 0")
        return [*position, 0.0]
    return entry.numbers()


def _cell_table(document: Entry, mode: str) -> NDArray[np.int8]:
    """The cell value (256,) of each shade, in single precision so that ties fall as in Nav2."""
    free, occupied = (_threshold(document[key]) for key in ("free_thresh", "occupied_thresh"))
    negate = _negate(document["negate"])
    shades = np.arange(256)
    if mode == "raw":
        return np.where(shades <= OCCUPIED, shades, UNKNOWN).astype(np.int8)
    brightness = shades.astype(np.float32) / np.float32(255)
    occupancy = brightness if negate else np.float32(1) - brightness
    table = np.full(256, UNKNOWN, np.int8)
    table[occupancy >= np.float32(occupied)] = OCCUPIED
    table[occupancy <= np.float32(free)] = FREE
    if mode == "scale":
        between = table == UNKNOWN
        share = (occupancy[between] - np.float32(free)) / np.float32(occupied - free)
        table[between] = np.floor((share * np.float32(100)).astype(float) + 0.5)
    return table


def _threshold(entry: Entry) -> float:
    """A threshold from 0 to 1. Nav2 takes any number, but 25 for 25 % makes every wall free."""
    value = entry.number()
    if not 0 <= value <= 1:
        raise entry.error(f"must be a share from 0 to 1, such as 0.65, not {value:g}")
    return value


def _negate(entry: Entry) -> bool:
    """Nav2 accepts both 0 or 1, and true or false."""
    try:
        return entry.integer() != 0
    except InputError:
        return entry.flag()


def _warn_unknown_read_as_free(document: Entry, count: int) -> None:
    if count:
        warnings.warn(
            f"{document.file}: {count:,} cells of grey 205, the map saver's 'unknown', are read as "
            "free; set free_thresh: 0.196 to keep them unknown",
            stacklevel=4,
        )
