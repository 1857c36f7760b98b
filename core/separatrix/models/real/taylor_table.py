"""An ephemeris as its Taylor kernel wants it: all that depends on the time alone, as polynomials in pieces."""

from __future__ import annotations

from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import chebyshev

from separatrix.arrays import Array
from separatrix.models.cartesian import run_batch
from separatrix.models.engine import NO_EVENT, Event
from separatrix.models.real.body_table import BodyTable
from separatrix.models.real.forces import GravityField
from separatrix.models.system import System

if TYPE_CHECKING:  # numba takes a while to import
    from separatrix.kernels.ephemeris.body_series import Series
    from separatrix.kernels.taylor.cartesian import Batch

MOST_ZONAL_DEGREE = 12  # the terms of a higher one could overflow near a small body


def _order_for(tolerance: float) -> int:
    """The order at which a step costs least for its length. Reading the table makes a step dear, and so it is high."""
    return 16 if tolerance >= 1e-10 else 20


def _length(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1, keepdims=True)


def _zonal_pull(weights: Array, poles: Array, offsets: Array) -> Array:
    """Of a field of unit mass, at offsets (..., 3) from its body. The kernel's `gravity_series` has the formulas."""
    square = _length(offsets) ** 2
    height = (poles * offsets).sum(axis=-1, keepdims=True)
    lower, term = 0.0 * square, square**-1.5
    pull = np.zeros_like(offsets)
    for i in range(1, len(weights)):
        lower, term = term, ((2 * i + 1) * height * term - (i + 1) * lower) / (i * square)
        pull += weights[i] * (lower * poles - term * offsets)
    return pull


class _Pieces:
    """The polynomials of one block of a `BodyTable`, in powers of the time since the middle of each interval."""

    def __init__(self, owner: TaylorTable, series: Series) -> None:
        from separatrix.kernels.ephemeris.shift import TERMS

        self.terms = series.terms
        self._anchor = len(owner.masses)
        self._points = chebyshev.chebpts1(TERMS)
        self._to_chebyshev = np.linalg.inv(chebyshev.chebvander(self._points, TERMS - 1))
        self._to_powers = np.zeros((TERMS, TERMS))
        for degree, unit in enumerate(np.eye(TERMS)):
            self._to_powers[: degree + 1, degree] = chebyshev.cheb2poly(unit)
        self._to_powers *= (2 * series.rate) ** np.arange(TERMS)[:, None]

        vectors = self._values(self.terms)
        poles = [self._anchor + 3 * (field + 1) for field in range(len(owner.owners))]  # the last row of its axes
        indirect = owner.indirect(vectors[:, :, : self._anchor], vectors[:, :, poles])
        kept = [3 * vector + j for vector in (0, *range(2, self._anchor), *poles) for j in range(3)]
        self.table = np.concatenate([self._powers(self.terms[:, :, kept]), self._fitted(indirect)], axis=1)

    def _values(self, terms: Array) -> Array:
        """Chebyshev series (pieces, terms, columns) as vectors (pieces, points, vectors, 3) at the fit's points."""
        values = chebyshev.chebvander(self._points, terms.shape[1] - 1) @ terms
        return values.reshape(*values.shape[:2], -1, 3)

    def _powers(self, terms: Array) -> Array:
        """Chebyshev series (pieces, terms, columns) as polynomials (pieces, columns, TERMS)."""
        powers = self._to_powers[:, : terms.shape[1]] @ np.ascontiguousarray(terms)
        return np.ascontiguousarray(powers.swapaxes(1, 2))

    def _fitted(self, values: Array) -> Array:
        """The polynomials through values (pieces, points, columns). One matrix for both steps would lose digits."""
        return self._powers(self._to_chebyshev @ values)

    @cached_property
    def coordinates(self) -> Array:
        """(3, pieces, 4, TERMS): for each rotating axis, a and b: the offset from the anchor is a . position + b."""
        from separatrix.kernels.ephemeris.body_series import frame_matrices

        anchor = self.terms[:, :, 3 * self._anchor : 3 * self._anchor + 3]
        line = anchor - self.terms[:, :, :3]
        lines = np.concatenate([self._values(line), self._values(chebyshev.chebder(line, axis=1))], axis=2)
        axes = frame_matrices(lines.reshape(-1, 6), True)[:, :3, :3].reshape(*lines.shape[:2], 3, 3)
        shifts = -(axes * self._values(anchor)).sum(axis=-1, keepdims=True)
        values = np.concatenate([axes, shifts], axis=-1)
        return np.array([self._fitted(np.ascontiguousarray(values[:, :, axis])) for axis in range(3)])


class TaylorTable:
    """The point masses of a `BodyTable`, with zonal `fields` of P1 and P2.

    `neighbours` are the bodies from whose pull on its field P2 recoils.
    """

    def __init__(
        self, table: BodyTable, system: System, fields: tuple[GravityField, ...], neighbours: tuple[int, ...]
    ) -> None:
        from separatrix.kernels.ephemeris.taylor import lay_out

        bodies = table.bodies[:-1]
        names = [body.name for body in bodies]
        degree = max((field.degree for field in fields), default=0)
        self.masses = np.array([body.gm for body in bodies]) / (system.length_km**3 / system.time_s**2)
        self.owners = np.array([names.index(field.body) for field in fields], np.int64)
        self._weights = np.zeros((len(fields), degree + 1))
        for weights, field in zip(self._weights, fields, strict=True):
            for n, _, cosine, _ in field.terms:
                weights[n] = cosine * np.sqrt(2 * n + 1) * (field.radius_km / system.length_km) ** n
        self._neighbours = neighbours
        self._anchor_x = 1 - system.mu
        self._rows, self._targets, self._size = lay_out(len(bodies), len(fields), degree)
        self._pieces: _Pieces | None = None

    def indirect(self, places: Array, poles: Array) -> Array:
        """Minus the acceleration of P2, given the bodies' places (..., bodies, 3) and the poles (..., fields, 3)."""
        total = np.zeros_like(places[..., 0, :])
        for body in (*range(len(self.masses) - 1, 1, -1), 0):  # the weakest first
            total -= self.masses[body] * places[..., body, :] / _length(places[..., body, :]) ** 3
        for field, (owner, weights) in enumerate(zip(self.owners, self._weights, strict=True)):
            pole = poles[..., field, :]
            if owner == 0:
                total -= self.masses[0] * _zonal_pull(weights, pole, -places[..., 0, :])
            else:
                total += sum(self.masses[b] * _zonal_pull(weights, pole, places[..., b, :]) for b in self._neighbours)
        return total

    def run(
        self, series: Series, nodes: Array, stops: Array, tolerance: float, *, event: Event = NO_EVENT, **options: Any
    ) -> Batch:
        """Propagate nodes (N, 7) about P2 along the ICRF, within a series of its table. See `run_batch`."""
        from separatrix.kernels.ephemeris.taylor import Gravity, integrate_ephemeris

        pieces = self._pieces
        if pieces is None or pieces.terms is not series.terms:
            pieces = self._pieces = _Pieces(self, series)
        plane = pieces.table  # of the right type, and not read
        if event.direction and event.body is None:
            x, y, z = pieces.coordinates
            plane = event.normal[0] * x + event.normal[1] * y + event.normal[2] * z
            plane[:, 3, 0] += event.normal[0] * self._anchor_x - event.level
        clock = series.first, series.offset, series.rate
        gravity = Gravity(
            pieces.table, plane, *clock, self.masses, self.owners, self._weights, self._rows, self._targets
        )
        integrate = partial(integrate_ephemeris, gravity)
        return run_batch(integrate, self._size, nodes, stops, tolerance, order_for=_order_for, event=event, **options)


taylor_table = lru_cache(maxsize=8)(TaylorTable)
