"""Small tools for arrays, and for ragged rows kept as one flat array with their lengths."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.errors import InputError

Array = np.ndarray[Any, np.dtype[Any]]


def as_rows(name: str, values: ArrayLike, width: int) -> Array:
    """The values as an (N, width) array of floats. A single row may come without its outer axis."""
    try:
        rows = np.array(values, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in an array of shape (N, {width})") from None
    if rows.size == 0:
        return np.empty((0, width))
    if rows.ndim != 2 or rows.shape[1] != width:
        raise InputError(f"{name} must have shape (N, {width}), not {np.shape(values)}")
    return rows


def starts_of(lengths: Array) -> Array:
    return np.cumsum(lengths) - lengths


def owners_of(lengths: Array) -> Array:
    """The row of each element."""
    return np.repeat(np.arange(len(lengths)), lengths)


def places_of(lengths: Array) -> Array:
    """The place of each element in its row."""
    return np.arange(lengths.sum()) - np.repeat(starts_of(lengths), lengths)


def cross(a: Array, b: Array) -> Array:
    """The cross product of vectors in the plane."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def norm(a: Array) -> Array:
    """The length of vectors in the plane."""
    return np.sqrt(a[..., 0] ** 2 + a[..., 1] ** 2)


def angle_between(a: Array, b: Array) -> Array:
    """The signed angle from a to b, in the plane."""
    return np.arctan2(cross(a, b), a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1])
