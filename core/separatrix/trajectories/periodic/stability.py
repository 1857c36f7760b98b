"""The stability of periodic orbits of the CR3BP, many at a time, from the transition matrices of their segments.

The monodromy matrix has the multipliers 1, 1 and two reciprocal pairs. Each pair is found from its *sum*, m + 1/m,
by traces and determinants (Broucke 1969). Eigenvalues of the whole matrix would blur the double 1 into the others.
"""

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array
from separatrix.models.cr3bp import PLANAR_COMPONENTS
from separatrix.models.system import System

# Each of these has a test that changes sign there. A spatial orbit has no "vertical" ones.
TESTS = ("tangent", "vertical tangent", "period-doubling", "vertical period-doubling", "secondary Hopf")
_NEAR_IDENTITY = 1e-3  # of a vertical sum from 2


@dataclass(frozen=True)
class Stability:
    """Of M orbits.

    Attributes
    ----------
    sums : ndarray, shape (M, 2), complex
        m + 1/m for each pair. For a planar orbit, the first is that in the plane.
    tests : ndarray, shape (M, 5)
        A value for each of the `TESTS`.
    """

    sums: Array
    tests: Array

    @property
    def multipliers(self) -> Array:
        """The larger (M, 2) of each pair; on the unit circle, that with a positive angle."""
        root = np.sqrt(self.sums * self.sums - 4)
        first = 0.5 * (self.sums + root)
        second = 0.5 * (self.sums - root)
        return np.where(np.abs(first) >= (1 - 1e-12) * np.abs(second), first, second)

    @property
    def indices(self) -> Array:
        """(|m| + 1/|m|) / 2 for the largest multiplier of each, as in JPL's catalog."""
        largest = np.abs(self.multipliers).max(axis=1)
        return 0.5 * (largest + 1 / largest)


def all_six(first: complex, second: complex) -> Array:
    """The six multipliers, from the larger of each pair."""
    return np.array([first, 1 / first, second, 1 / second, 1, 1], complex)


def tidal_strength(system: System, states: Array) -> Array:
    """The tidal acceleration at states (..., 6): how fast errors in their place and time turn nonlinear."""
    return (system.masses / system.distances(states) ** 3).sum(axis=-1)


def monodromies(matrices: Array, firsts: Array) -> Array:
    """Products (M, 6, 6) of transition matrices (M, K, 6, 6) once round each orbit, from its segment `firsts` (M,)."""
    orbits = np.arange(len(matrices))
    count = matrices.shape[1]
    product = matrices[orbits, firsts]
    for later in range(1, count):
        product = matrices[orbits, (firsts + later) % count] @ product
    return product


def stability_of(system: System, states: Array, matrices: Array, *, planar: bool) -> Stability:
    """The stability of M orbits of K segments.

    Parameters
    ----------
    system : System
    states : ndarray, shape (M, K, 6)
        At the start of each segment.
    matrices : ndarray, shape (M, K, 6, 6)
        The state transition matrix of each.
    planar : bool
        Whether the orbits lie in the plane of the primaries.

    Returns
    -------
    Stability
    """
    gentlest = tidal_strength(system, states).argmin(axis=1)  # from a close pass, the trace is lost to rounding
    whole = monodromies(matrices, gentlest)
    return _planar(whole) if planar else _spatial(system, states[np.arange(len(states)), gentlest], whole)


def _planar(whole: Array) -> Stability:
    diagonal = np.diagonal(whole, axis1=1, axis2=2)
    in_plane = diagonal[:, PLANAR_COMPONENTS].sum(axis=1) - 2
    vertical = diagonal[:, 2] + diagonal[:, 5]
    # Near a Kepler orbit the vertical block is the identity plus O(mu), and its trace would lose 2 + O(mu²).
    discriminant = (diagonal[:, 2] - diagonal[:, 5]) ** 2 + 4 * whole[:, 2, 5] * whole[:, 5, 2]
    near_identity = np.abs(vertical - 2) < _NEAR_IDENTITY
    vertical_tangent = np.where(near_identity, discriminant / (np.abs(vertical) + 2), vertical - 2)
    tests = np.column_stack([in_plane - 2, vertical_tangent, in_plane + 2, vertical + 2, np.ones(len(whole))])
    return Stability(np.column_stack([in_plane, vertical]).astype(complex), tests)


def _spatial(system: System, states: Array, whole: Array) -> Stability:
    # Across the flow and the gradient of C, the two multipliers that are always 1 drop out.
    trivial = np.stack([system.rates(states), system.jacobi_gradient(states)], axis=-1)
    across = np.linalg.qr(trivial, "complete").Q[..., 2:]
    reduced = across.swapaxes(1, 2) @ whole @ across
    trace = np.trace(reduced, axis1=1, axis2=2)
    tangent = np.linalg.det(reduced - np.eye(4))
    doubling = np.linalg.det(reduced + np.eye(4))
    discriminant = (trace - 4) ** 2 - 4 * tangent
    spread = np.copysign(1, trace) * np.sqrt(discriminant + 0j)
    hopf = np.where(np.abs(trace) < 4, discriminant, np.nan)  # pairs that meet off the unit circle are no bifurcation
    never = np.ones(len(whole))
    sums = 0.5 * np.column_stack([trace + spread, trace - spread])
    return Stability(sums, np.column_stack([tangent, never, doubling, never, hopf]))
