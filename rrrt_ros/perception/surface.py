"""From one scan's noisy hits to evenly spaced points on the surfaces that it shows."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, norm
from rrrt_ros.perception.scan import Scan

_JUMP_SIGMAS = 5.0  # of one range: a larger step between neighbours is the edge of a surface
_MOST_DROPOUTS = 2  # in a row, within one surface


def surface_points(scan: Scan, sigma: float, spacing: float, reach: float) -> Array:
    """Average neighbouring hits on each surface, so that noise does not thicken it.

    The average is symmetric and never crosses an edge. So a surface keeps its ends, and a single
    hit, such as on a chair's leg, stays as it is.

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
    to_edge = np.minimum(index - index[is_first][surface], index[is_last][surface] - index)

    increment = max(np.ptp(scan.angles) / (len(scan.angles) - 1), 1e-9)
    half = np.minimum(np.rint(max(spacing / 2, sigma) / (ranges * increment)), to_edge).astype(int)
    sums = np.concatenate([np.zeros((1, 2)), np.cumsum(hits, axis=0)])
    averaged = (sums[index + half + 1] - sums[index - half]) / (2 * half[:, None] + 1)

    piece = np.cumsum(norm(np.diff(averaged, axis=0, prepend=averaged[:1]))) // spacing
    return averaged[is_first | is_last | (np.diff(piece, prepend=-1) > 0)]
