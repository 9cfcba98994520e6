"""A few discs that together hold a polygon, and reach only a little beyond it."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, norm, unit
from rrrt_ros.world.shapes import Polygon

_MOST_SAMPLES = 600  # of the outline


def cover_with_discs(polygon: Polygon, tolerance: float) -> tuple[Array, Array]:
    """Discs whose union contains every point of a polygon, convex or not.

    The centres are chosen among those of the discs that touch the outline from inside. The
    polygon is then cut into one cell for each centre, and each disc is made just large enough to
    hold its cell. So the union contains the polygon however well the centres were chosen.

    Args:
        polygon: A polygon that does not cross itself.
        tolerance: About how far the discs may reach beyond it, in m. Less takes more discs.

    Returns:
        The (D, 2) centres and the (D,) radii, in m.
    """
    points, normals = _outline(polygon, tolerance)
    radii = _touching_radii(points, normals)
    centres = points + radii[:, None] * normals
    targets = np.concatenate([points, polygon.points, centres])
    holds = norm(targets - centres[:, None]) <= radii[:, None] + tolerance
    chosen = []
    while holds.any():
        chosen.append(int((holds.sum(axis=1) + radii / (1 + radii)).argmax()))
        holds = holds[:, ~holds[chosen[-1]]]
    centres, radii = centres[chosen], radii[chosen] + tolerance
    cells = [_power_cell(polygon, centres, radii, index) for index in range(len(chosen))]
    used = [index for index, cell in enumerate(cells) if len(cell)]
    return centres[used], np.array([norm(cells[i] - centres[i]).max() for i in used])


def _outline(polygon: Polygon, spacing: float) -> tuple[Array, Array]:
    """Points along the sides, (N, 2), and the inward normal at each."""
    corners, following = polygon.points, np.roll(polygon.points, -1, axis=0)
    sides = following - corners
    spacing = max(spacing, norm(sides).sum() / _MOST_SAMPLES)
    counts = np.ceil(norm(sides) / spacing).astype(int)
    side = np.arange(len(sides)).repeat(counts)
    shares = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    anticlockwise = np.sign(
        (corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]).sum()
    )
    normals = anticlockwise * unit(sides)[:, ::-1] * (-1, 1)
    return corners[side] + shares[:, None] * sides[side], normals[side]


def _touching_radii(points: Array, normals: Array) -> Array:
    """The radius of the largest disc that touches each point and has no other point inside."""
    offsets = points - points[:, None]
    depths = np.einsum("ijk,ik->ij", offsets, normals)
    radii = norm(offsets) ** 2 / np.maximum(2 * depths, 1e-12)
    return np.where(depths > 1e-12, radii, np.inf).min(axis=1)


def _power_cell(polygon: Polygon, centres: Array, radii: Array, index: int) -> Array:
    """The corners of the part of a polygon where ‖p - centre‖² - radius² is least for one disc."""
    ring, weights = polygon.points, norm(centres) ** 2 - radii**2
    for other in np.argsort(norm(centres - centres[index])):
        excess = 2 * ring @ (centres[other] - centres[index]) + weights[index] - weights[other]
        if (excess > 0).any():
            ring = _clip(ring, excess)
    return ring[polygon.distance(ring) < 1e-9]  # clipping leaves corners in a notch, too


def _clip(ring: Array, excess: Array) -> Array:
    """The part of a ring where a linear function, given at its corners, is not positive."""
    following = np.r_[1 : len(ring), 0]
    inside = excess <= 0
    crosses = inside != inside[following]
    shares = excess / np.where(crosses, excess - excess[following], 1)
    crossings = ring + shares[:, None] * (ring[following] - ring)
    return np.stack([ring, crossings], axis=1)[np.c_[inside, crosses]]
