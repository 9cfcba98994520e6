"""Nav2's map files, a YAML file and an image, read by the rules of its map server (map_io.cpp)."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rrrt_ros.errors import InputError
from rrrt_ros.files.entry import Entry
from rrrt_ros.files.yaml_file import read_yaml
from rrrt_ros.world.map_image import read_image
from rrrt_ros.world.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap

_MODES = ("trinary", "scale", "raw")
_SAVED_UNKNOWN = 205  # the shade in which the map saver writes unknown cells


def load_map(path: str | Path) -> OccupancyMap:
    """Read a Nav2 map. Keys that Nav2 does not know are ignored, as Nav2 ignores them.

    Warns if the thresholds turn the map saver's grey for "unknown" into free space.

    Args:
        path: The map's YAML file, which names the image.

    Returns:
        The map, with the cell values that Nav2's map server would publish.

    Raises:
        InputError: A file cannot be read, or a key is missing or malformed.
    """
    document = read_yaml(Path(os.path.expanduser(path)))
    resolution = document["resolution"].number()
    origin = document["origin"].numbers()
    mode = document["mode"].choice(_MODES) if "mode" in document else "trinary"
    cell_of_shade = _cell_table(document, mode)
    image_path = document["image"].path()
    with document["image"].locating_errors():
        shades, transparent = read_image(image_path)
    cells = cell_of_shade[shades]
    if mode != "raw" and transparent is not None:
        cells[transparent] = UNKNOWN
    if cell_of_shade[_SAVED_UNKNOWN] == FREE:
        _warn_unknown_read_as_free(document, int((cells[shades == _SAVED_UNKNOWN] == FREE).sum()))
    with document.locating_errors():
        return OccupancyMap(cells[::-1], resolution, origin)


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
            stacklevel=3,
        )
