"""The series of a gravity field's acceleration and gradient, in the form that the kernel sums.

With the normalised solid harmonics E(n, m) = P̄(n, m)(sin φ) exp(i m λ) / r^(n + 1), the potential is the real part of
Σ (C - i S) E. A derivative of E(n, m) is a sum of harmonics of degree n + 1, so every derivative of the potential is
another series of that kind (Cunningham 1970), and none is singular at the poles.
"""

from itertools import combinations_with_replacement

import numpy as np

from separatrix.arrays import Array


def log_norms(size: int) -> Array:
    """The logarithms (size, size) of the ratios of normalised harmonics to plain ones, by degree and order."""
    from scipy.special import gammaln

    n, m = np.indices((size, size))
    return 0.5 * (np.log((2 - (m == 0)) * (2 * n + 1)) + gammaln(np.maximum(n - m, 0) + 1) - gammaln(n + m + 1))


def _derivative(series: Array, axis: int) -> Array:
    """Of a series (size, size) of C - i S whose last degree is empty, along x (0), y (1) or z (2)."""
    norms = log_norms(len(series))
    n, m = np.indices((len(series) - 1, len(series)))
    terms = np.where(m == 0, series[:-1].real, series[:-1])
    derived = np.zeros_like(series)
    if axis == 2:
        derived[1:] = -(n - m + 1) * terms * np.exp(norms[:-1] - norms[1:])
        return derived
    raised = (np.where(m == 0, 1.0, 0.5) * terms)[:, :-1] * np.exp(norms[:-1, :-1] - norms[1:, 1:])
    lowered = (0.5 * (n - m + 2) * (n - m + 1) * terms)[:, 1:] * np.exp(norms[:-1, 1:] - norms[1:, :-1])
    derived[1:, 1:] += -raised if axis == 0 else 1j * raised
    derived[1:, :-1] += lowered if axis == 0 else 1j * lowered
    return derived


def _recurrences(size: int) -> tuple[Array, Array]:
    """The factors of E(n - 1, m) and E(n - 2, m) in E(n, m); on the diagonal, first that of E(m - 1, m - 1)."""
    n, m = np.indices((size, size))
    below = np.maximum(n * n - m * m, 1)
    first = np.sqrt(np.abs(4 * n * n - 1) / below)
    second = np.sqrt(np.abs((2 * n + 1) * ((n - 1) ** 2 - m * m) / ((2 * n - 3) * below)))
    orders = np.arange(1, size)
    first[orders, orders] = np.sqrt((2 * orders + 1) / (2 * orders) * np.where(orders == 1, 2, 1))
    return first, second


def harmonic_table(cosines: Array, sines: Array) -> Array:
    """From coefficients (degree + 1, order + 1), a table (order + 3, degree + 3, 20).

    Each row holds the two factors of the recurrence, then C, and then S, of nine series: the three components of the
    acceleration, and the upper triangle of its gradient.
    """
    degrees, orders = cosines.shape
    potential = np.zeros((degrees + 2, degrees + 2), complex)
    potential[:degrees, :orders] = cosines - 1j * sines
    firsts = [_derivative(potential, axis) for axis in range(3)]
    seconds = [_derivative(firsts[one], other) for one, other in combinations_with_replacement(range(3), 2)]
    series = np.array(firsts + seconds)
    table = np.concatenate([_recurrences(degrees + 2), series.real, -series.imag])
    return np.ascontiguousarray(table.transpose(2, 1, 0)[: orders + 2])
