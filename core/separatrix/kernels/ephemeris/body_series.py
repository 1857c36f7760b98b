"""The bodies of an ephemeris from their Chebyshev series, and the frame that turns and stretches with two of them.

Positions are about P2, along the axes of the ICRF. Columns 3k to 3k + 2 are those of body k: P1, P2, then the others.
"""

from typing import Any, NamedTuple

import numpy as np

from separatrix.kernels.cache import helper, kernel


class Series(NamedTuple):
    terms: np.ndarray  # (intervals, terms, columns)
    first: int  # the number of the first interval
    offset: float  # at time t, offset + rate * t intervals have passed
    rate: float


@helper
def _interval(series: Series, time: Any) -> tuple[int, Any]:
    """The row that holds a time, and where in it that is, from -1 to 1. The time may be complex."""
    position = series.offset + series.rate * time
    row = 0
    if position.real > series.first:
        row = min(int(np.floor(position.real)) - series.first, len(series.terms) - 1)
    return row, 2.0 * (position - (row + series.first)) - 1.0


@helper
def all_columns(series: Series, time: float, basis: np.ndarray, values: np.ndarray) -> None:
    """Fill `values`, adding the smallest terms first. `basis` is room for the polynomials."""
    row, at = _interval(series, time)
    basis[0] = 1.0
    basis[1] = at
    for k in range(2, len(basis)):
        basis[k] = 2.0 * at * basis[k - 1] - basis[k - 2]
    for column in range(len(values)):
        values[column] = 0.0
    for k in range(len(basis) - 1, -1, -1):
        weight = basis[k]
        terms = series.terms[row, k]
        for column in range(len(values)):
            values[column] += weight * terms[column]


@helper
def column_with_rate(series: Series, time: Any, column: int) -> tuple[Any, Any]:
    """By Clenshaw's recurrences of both kinds, since the derivative of T(k) is k U(k - 1)."""
    row, at = _interval(series, time)
    later = latest = later_slope = latest_slope = 0.0 * at
    for k in range(series.terms.shape[1] - 1, 0, -1):
        term = series.terms[row, k, column]
        later, latest = term + 2.0 * at * later - latest, later
        later_slope, latest_slope = k * term + 2.0 * at * later_slope - latest_slope, later_slope
    return series.terms[row, 0, column] + at * later - latest, 2.0 * series.rate * later_slope


@helper
def dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Any, b: Any) -> tuple[Any, Any, Any]:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def body_states(series: Series, times: np.ndarray, body: int) -> np.ndarray:
    """The states (N, 6) of one body, at real or complex times (N,)."""
    states = np.empty((len(times), 6), times.dtype)
    for i in range(len(times)):
        for j in range(3):
            states[i, j], states[i, 3 + j] = column_with_rate(series, times[i], 3 * body + j)
    return states


@kernel
def frame_matrices(lines: np.ndarray, inverse: bool) -> np.ndarray:
    """The matrices (N, 6, 6) from rotating states to the ICRF, or back, given the states (N, 6) of P2 about P1."""
    matrices = np.zeros((len(lines), 6, 6), lines.dtype)
    for i in range(len(lines)):
        line = lines[i, :3]
        spin = cross(line, lines[i, 3:])
        ahead = cross(spin, line)
        size = np.sqrt(dot(line, line))
        momentum = np.sqrt(dot(spin, spin))
        per_size = 1.0 / size
        per_momentum = 1.0 / momentum
        turning = momentum * per_size
        stretching = dot(line, lines[i, 3:]) * per_size
        for j in range(3):
            axes = (line[j] * per_size, ahead[j] * per_size * per_momentum, spin[j] * per_momentum)
            turned = (axes[1], -axes[0], 0.0 * size)
            for k in range(3):
                if inverse:
                    matrices[i, k, j] = axes[k] * per_size
                    matrices[i, 3 + k, j] = (turning * turned[k] - stretching * axes[k]) * per_size
                    matrices[i, 3 + k, 3 + j] = axes[k]
                else:
                    matrices[i, j, k] = axes[k] * size
                    matrices[i, 3 + j, k] = turning * turned[k] + stretching * axes[k]
                    matrices[i, 3 + j, 3 + k] = axes[k]
    return matrices
