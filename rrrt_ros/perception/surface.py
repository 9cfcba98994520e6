"""From one scan's noisy hits to evenly spaced points on the surfaces that it shows."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices, norm
from rrrt_ros.perception.scan import Scan

_JUMP_SIGMAS = 5.0  # of one range: a larger step between neighbours is the edge of a surface
_MOST_DROPOUTS = 2  # in a row, within one surface


def surface_points(scan: Scan, sigma: float, spacing: float, reach: float) -> Array:
    """Average neighbouring hits on each surface, so that noise does not thicken it.

    The average never crosses an edge. Near one it is lopsided, so there a straight line is fitted
    instead. So a surface keeps its ends, and a single hit, as on a chair's leg, stays as it is.

    Args:
        scan: The scan.
        sigma: The standard deviation of one range, in m.
        spacing: About how far apart the points are to be, in m.
        reach: Hits beyond this range are left out, in m.

    Returns:
        (N, 2) points in the robot's frame, in m.
    """
    beams = np.flatnonzero(scan.hits & (scan.ranges <= reach))
    ranges, count = scan.ranges[beams], len(beams)
    hits = scan.origin + ranges[:, None] * scan.directions[beams]
    if count < 2:
        return hits
    skipped = np.diff(np.cumsum(scan.valid)[beams]) > 1  # a beam in between went further
    edges = skipped | (np.diff(beams) > _MOST_DROPOUTS + 1)
    edges |= np.abs(np.diff(ranges)) > _JUMP_SIGMAS * sigma + spacing
    index, is_first, is_last = np.arange(count), np.r_[True, edges], np.r_[edges, True]
    surface = np.cumsum(is_first) - 1
    first, last = index[is_first][surface], index[is_last][surface]

    increment = max(np.ptp(scan.angles) / (len(scan.angles) - 1), 1e-9)
    half = np.rint(max(spacing / 2, sigma) / (ranges * increment)).astype(int)
    begin = np.maximum(np.minimum(index - half, last - 2 * half), first)
    averaged = _fitted(hits, begin, np.minimum(begin + 2 * half, last) + 1)

    piece = np.cumsum(norm(np.diff(averaged, axis=0, prepend=averaged[:1]))) // spacing
    return averaged[is_first | is_last | (np.diff(piece, prepend=-1) > 0)]


def _fitted(points: Array, begin: Indices, end: Indices) -> Array:
    """Each of (N, 2) points, on the least-squares line through its window `begin`:`end`."""
    index, count, middle = np.arange(len(points)), end - begin, (begin + end - 1) / 2
    sums = np.cumsum([points, index[:, None] * points], axis=1)
    sums = np.concatenate([np.zeros((2, 1, 2)), sums], axis=1)
    mean, moment = (sums[:, end] - sums[:, begin]) / count[:, None]
    slope = 12 * (moment - middle[:, None] * mean) / np.maximum(count**2 - 1, 1)[:, None]
    return np.asarray(mean + (index - middle)[:, None] * slope)
