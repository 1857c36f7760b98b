"""A family as the cubic steps of its continuation, from which any member can be corrected."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from separatrix.arrays import Array
from separatrix.models.system import System
from separatrix.orbits.mesh import SPAN, Form, scales_of
from separatrix.orbits.shooting import close
from separatrix.solvers.continuation import on_cubic


@dataclass(frozen=True, eq=False)
class Curve:
    """K steps along a family. A *place* on it is the number of a step plus a fraction of that step.

    Attributes
    ----------
    form : Form
    meshes : ndarray, shape (K, N + 1)
        Each step has its own.
    knots : ndarray, shape (K, 4, size)
        The vectors at its ends, then their derivatives by the fraction.
    pieces : ndarray, shape (K,)
        Steps with different numbers are not joined.
    """

    form: Form
    meshes: Array
    knots: Array
    pieces: Array

    def __len__(self) -> int:
        return len(self.knots)

    def __getitem__(self, steps: slice) -> Curve:
        return Curve(self.form, self.meshes[steps], self.knots[steps], self.pieces[steps])

    @property
    def starts(self) -> Array:
        """The vector (K, size) at the start of each step."""
        return self.knots[:, 0]

    @property
    def periods(self) -> Array:
        """At the start of each step."""
        return self.starts[:, SPAN] * self.form.parts

    def reversed(self) -> Curve:
        backward = self[::-1]
        start, end, start_derivative, end_derivative = backward.knots.swapaxes(0, 1)
        return replace(backward, knots=np.stack([end, start, -end_derivative, -start_derivative], axis=1))

    def then(self, other: Curve, *, joined: bool = True) -> Curve:
        pieces = np.concatenate([self.pieces, other.pieces + (0 if joined else self.pieces.max() + 1)])
        return Curve(self.form, np.vstack([self.meshes, other.meshes]), np.vstack([self.knots, other.knots]), pieces)

    def steps_of(self, places: Array) -> Array:
        return np.clip(places.astype(int), 0, len(self) - 1)

    def joined(self, places: Array) -> Array:
        """Whether each of a row of places is on the same piece as the next."""
        return np.diff(self.pieces[self.steps_of(places)]) == 0

    def orbits_at(self, system: System, places: Array) -> tuple[Array, Array, Array]:
        """Meshes, corrected vectors, and whether each converged. One that did not is the start of its step."""
        steps = self.steps_of(places)
        knots = self.knots[steps]
        starts = knots[:, 0]
        borders = (knots[:, 1] - starts) / scales_of(system, starts) ** 2
        closed = close(system, self.form, self.meshes[steps], on_cubic(knots, places - steps), borders)
        return self.meshes[steps], np.where(closed.converged[:, None], closed.vectors, starts), closed.converged
