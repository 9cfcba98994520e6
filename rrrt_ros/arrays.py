"""Array types, checks of numeric arguments, and the little linear algebra that all layers share."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rrrt_ros.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Points = NDArray[np.complex128]
"""Points or vectors of the plane, as x + iy."""

LARGEST = 1e12
"""No finite argument may be larger, so that squares and products stay finite."""
_FEW, _MANY = 16, 500  # numbers, up to which plain Python, or the fewest numpy calls, are quickest


def as_array(
    value: ArrayLike, shape: tuple[int | None, ...], name: str, *, infinite: bool = False
) -> Array:
    """Check an argument and return it as a read-only array of floats.

    Args:
        value: The argument.
        shape: Its required shape, where None stands for any length but 0.
        name: What to call it in an error message.
        infinite: Whether ±inf is allowed. NaN never is.

    Raises:
        InputError: It has another shape, or an entry is not a number of at most `LARGEST` in size.
    """
    array = _numbers(value, name, infinite)
    if array.ndim != len(shape) or not all(map(_fits, array.shape, shape)):
        raise InputError(f"{name} must be {_describe(shape)}, not {_describe(array.shape)}")
    array.flags.writeable = False
    return array


def as_number(
    value: Any,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
) -> float:
    """Check an argument and return it as a float. Raises InputError outside the given limits."""
    plain = isinstance(value, int | float) and abs(value) <= LARGEST
    number = float(value if plain else as_array(value, (), name, infinite=infinite))
    for limit, holds, words in (
        (above, operator.gt, "above"),
        (at_least, operator.ge, "at least"),
        (below, operator.lt, "below"),
        (at_most, operator.le, "at most"),
    ):
        if limit is not None and not holds(number, limit):
            raise InputError(f"{name} must be {words} {limit:g}, not {number:g}")
    return number


def as_count(value: Any, name: str, *, at_least: int = 0) -> int:
    """Check an argument and return it as an int. Raises InputError unless it is whole."""
    number = as_number(value, name, at_least=at_least)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number:g}")
    return int(number)


def as_choice(value: Any, name: str, *choices: str) -> str:
    """Return `value` if it is one of `choices`. Raises InputError otherwise."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}")
    return value


def as_covariance(value: ArrayLike, size: int, name: str, *, definite: bool = False) -> Array:
    """Check an argument and return it as a read-only (size, size) covariance.

    Args:
        value: One variance for all axes, (size,) variances, or the full matrix.
        size: The number of axes.
        name: What to call it in an error message.
        definite: Whether to refuse a singular matrix.

    Raises:
        InputError: It has another shape, or is not symmetric and positive semidefinite.
    """
    array = _numbers(value, name, infinite=False)
    if array.shape not in {(), (size,), (size, size)}:
        raise InputError(
            f"{name} must be a variance, {_describe((size,))} or {_describe((size, size))}, "
            f"not {_describe(array.shape)}"
        )
    matrix = array if array.ndim == 2 else np.eye(size) * array
    rounding = 1e-9 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > rounding:
        raise InputError(f"{name} must be symmetric")
    matrix = symmetric(matrix)
    least = np.linalg.eigvalsh(matrix)[0]
    if least < -rounding or np.diag(matrix).min() < 0:
        raise InputError(
            f"{name} must be positive semidefinite, but has eigenvalue {least:.3g}: keep variances "
            f"at least 0, and each covariance within the product of its two standard deviations"
        )
    if definite and least < LARGEST**-2:
        raise InputError(f"{name} must be positive definite: make every variance above 0")
    matrix.flags.writeable = False
    return matrix


def store(instance: object, **fields: object) -> None:
    """Set fields of a frozen dataclass, so that `__post_init__` can keep the checked values."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def transpose(matrices: Array) -> Array:
    """The transposes of (..., r, c) matrices."""
    return matrices.swapaxes(-1, -2)


def symmetric(matrices: Array) -> Array:
    """The symmetric parts of (..., n, n) matrices, which removes the asymmetry of rounding."""
    return (matrices + transpose(matrices)) / 2


def square_root(covariance: Array) -> Array:
    """L with L Lᵀ = `covariance`, (..., n, n), which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def principal_sigmas(covariance: Array) -> tuple[Array, Array]:
    """The largest and the smallest standard deviation of (..., 2, 2) covariances."""
    xx, xy, yy = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
    mean, half_gap = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return np.sqrt(np.maximum(mean + half_gap, 0)), np.sqrt(np.maximum(mean - half_gap, 0))


def largest_sigma(covariance: Array) -> Array:
    """The standard deviation of (..., 2, 2) covariances along their worst direction."""
    return np.sqrt(largest_variance(covariance))


def largest_variance(covariance: Array, axes: Sequence[int] = (0, 1)) -> Array:
    """The variance of (..., n, n) covariances along the worst direction between two `axes`."""
    x, y = axes
    xx, xy, yy = covariance[..., x, x], covariance[..., x, y], covariance[..., y, y]
    return np.maximum((xx + yy + np.hypot(xx - yy, xy + xy)) / 2, 0)


def as_points(vectors: Array) -> Points:
    """The first two columns of (..., n) `vectors`, as x + iy."""
    return np.asarray(vectors[..., 0] + 1j * vectors[..., 1], complex)


def norm(vectors: Array) -> Array:
    """The lengths of (..., 2) vectors, several times faster than `np.linalg.norm`."""
    x, y = vectors[..., 0], vectors[..., 1]
    return np.hypot(x, y) if vectors.size <= _MANY else np.sqrt(x * x + y * y)


def path_length(points: Array) -> float:
    """The length of the polyline through (N, 2) points."""
    return float(norm(points[1:] - points[:-1]).sum())


def unit(vectors: Array) -> Array:
    """(..., 2) vectors scaled to length 1; zero stays zero."""
    return vectors / np.maximum(norm(vectors), 1e-300)[..., None]


def bounding_box(points: Array) -> Array:
    """The axis-aligned box [[x low, x high], [y low, y high]] around (N, 2) points."""
    return np.stack([points.min(axis=0), points.max(axis=0)], axis=1)


def rotation(yaw: float) -> Array:
    """The (2, 2) matrix that turns a column vector anticlockwise by `yaw` radians."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin], [sin, cos]])


def _numbers(value: ArrayLike, name: str, infinite: bool) -> Array:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be made of numbers, in rows of equal length") from None
    if array.size <= _FEW and all(abs(number) <= LARGEST for number in array.ravel().tolist()):
        return array
    allowed = np.abs(array) <= LARGEST
    if not (allowed | np.isinf(array) if infinite else allowed).all():
        raise InputError(f"{name} must be finite, and at most {LARGEST:g} in size")
    return array


def _fits(have: int, want: int | None) -> bool:
    return have > 0 if want is None else have == want


def _describe(shape: tuple[int | None, ...]) -> str:
    sizes = ["n" if size is None else str(size) for size in shape]
    if not sizes:
        return "a single number"
    return f"a list of {sizes[0]} numbers" if len(sizes) == 1 else f"a {' x '.join(sizes)} matrix"
