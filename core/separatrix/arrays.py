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


def apply(matrices: Array, vectors: Array) -> Array:
    """Matrices (..., 2, 2) times vectors (..., 2)."""
    return matrices[..., 0] * vectors[..., :1] + matrices[..., 1] * vectors[..., 1:]


def product(a: Array, b: Array) -> Array:
    """Products of matrices (..., 2, 2). For matrices this small it is several times faster than `@`."""
    return a[..., :, :1] * b[..., :1, :] + a[..., :, 1:] * b[..., 1:, :]


def chain_product(matrices: Array) -> Array:
    """The matrices (..., n, 2, 2) applied one after another, the first first."""
    total = matrices[..., 0, :, :]
    for i in range(1, matrices.shape[-3]):
        total = product(matrices[..., i, :, :], total)
    return total


def inverse(matrices: Array) -> Array:
    """Inverses of matrices (..., 2, 2); not finite where one is singular."""
    a = matrices[..., 0, 0]
    b = matrices[..., 0, 1]
    c = matrices[..., 1, 0]
    d = matrices[..., 1, 1]
    with np.errstate(all="ignore"):
        return (np.stack([d, -b, -c, a], axis=-1) / (a * d - b * c)[..., None]).reshape(matrices.shape)


def ranks_within(groups: Array, keys: Array) -> Array:
    """The place of each element among those of its group, by rising key."""
    order = np.lexsort((keys, groups))
    ranks = np.empty(len(order), int)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks


def hash_table(entries: int) -> tuple[Array, Array]:
    """Room for the grid of `kernels.near_rows`."""
    return np.empty(2 << entries.bit_length(), np.int32), np.empty(entries, np.int32)


def distinct(rows: Array, tolerance: float) -> Array:
    """A mask of the rows that are not within the tolerance, in every column, of an earlier row."""
    from separatrix.kernels.near_rows import first_rows  # numba takes a while to import

    first = np.empty(len(rows), bool)
    first_rows(np.array(rows, float, order="C"), float(tolerance), *hash_table(len(rows)), first)
    return first
