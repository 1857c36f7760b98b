"""Closed chains of legs of the map, and the linear algebra of closing them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array, inverse

SAME_POINT = 1e-5  # two crossings this near in the chart are one
_MIRROR = np.array([1, -1])  # of the chart


def planar_indices(jacobians: Array) -> Array:
    """Half the trace (M,) of the monodromy of each chain, from the Jacobians (M, p, 2, 2) of its legs."""
    from separatrix.kernels.cycles import half_traces  # numba takes a while to import

    indices = np.empty(len(jacobians))
    half_traces(np.ascontiguousarray(jacobians), indices)
    return indices


def cyclic_step(jacobians: Array, defects: Array) -> Array:
    """Newton's steps d (M, p, 2), with J[i] d[i] - d[i + 1] = -defect[i] round each chain; not finite if singular."""
    from separatrix.kernels.cycles import cyclic_steps

    steps = np.empty(defects.shape)
    work = np.empty((defects.shape[1] + 1, 4, 7))
    cyclic_steps(np.ascontiguousarray(jacobians), np.ascontiguousarray(defects), work, steps)
    return steps


def largest(values: Array) -> Array:
    """The largest size (M,) among the values (M, ...) of each chain; NaN if any is."""
    return np.abs(values).reshape(len(values), math.prod(values.shape[1:])).max(axis=1)


def reversed_order(points: Array) -> Array:
    """The crossings (M, p, 2) of each cycle, from the same first one but the other way round."""
    return np.roll(points[:, ::-1], 1, axis=1)


def reversed_jacobians(jacobians: Array) -> Array:
    """The Jacobians, in the chart, of the mirror images of legs."""
    return inverse(jacobians * np.outer(_MIRROR, _MIRROR))


@dataclass(frozen=True)
class Cycles:
    """M closed chains of p legs in the chart."""

    charted: Array  # (M, p, 2)
    times: Array  # (M, p): of each leg
    jacobians: Array  # (M, p, 2, 2)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, chosen: Array | slice | tuple[Array, slice]) -> Cycles:
        if not isinstance(chosen, np.ndarray):
            return Cycles(self.charted[chosen], self.times[chosen], self.jacobians[chosen])
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen  # `take` is the quicker way to copy rows
        return Cycles(self.charted.take(rows, axis=0), self.times.take(rows, axis=0), self.jacobians.take(rows, axis=0))

    @classmethod
    def none(cls, crossings: int) -> Cycles:
        return cls(np.empty((0, crossings, 2)), np.empty((0, crossings)), np.empty((0, crossings, 2, 2)))

    @classmethod
    def joined(cls, parts: list[Cycles]) -> Cycles:
        return cls(
            np.concatenate([part.charted for part in parts]),
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.jacobians for part in parts]),
        )

    @property
    def crossings(self) -> int:
        return self.times.shape[1]

    @property
    def periods(self) -> Array:
        return self.times.sum(axis=1)

    @property
    def indices(self) -> Array:
        return planar_indices(self.jacobians)

    def least_periods(self) -> Array:
        """The number of crossings after which each cycle first repeats."""
        least = np.full(len(self), self.crossings)
        for length in range(self.crossings // 2, 0, -1):
            if self.crossings % length == 0:
                repeats = largest(self.charted - np.roll(self.charted, length, axis=1)) < SAME_POINT
                least[repeats] = length
        return least

    def by_least_period(self) -> list[Cycles]:
        """The same cycles, with those that repeat a shorter one cut down to it."""
        least = self.least_periods()
        return [self[least == length, :length] for length in np.unique(least)]

    def mirrored(self) -> Cycles:
        """The images in the x axis, which run the other way round."""
        charted = reversed_order(self.charted) * _MIRROR
        return Cycles(charted, self.times[:, ::-1], reversed_jacobians(self.jacobians[:, ::-1]))
