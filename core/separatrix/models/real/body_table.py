"""The positions and axes of the bodies of an ephemeris, fitted by Chebyshev series on equal intervals and kept."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from separatrix.arrays import Array
from separatrix.models.real.orientation import body_axes
from separatrix.models.real.solar_system import Body, kernels_at
from separatrix.models.system import SECONDS_PER_DAY

NOON_S = 43200.0  # J2000 is at noon, and the intervals count from the midnight before it, as those of JPL's files do
_TERMS = 14  # exact to rounding over a quarter of a radian, and for any body of DE421 over one of its records
_LARGEST_SHIFT = 1.25  # intervals, or days if less: a first guess may look a little beyond the end of its flight
_NEARBY = 32  # intervals: a gap this short between two stretches is filled, so that one block serves both

Oriented = tuple[tuple[str, bool], ...]  # names of bodies, each with whether its spin matters


class BodyTable:
    """The positions of `bodies` about the second, in `unit_km` along the ICRF; then the `oriented` axes."""

    def __init__(
        self, paths: tuple[str, ...], bodies: tuple[Body, ...], oriented: Oriented, interval_s: float, unit_km: float
    ) -> None:
        self.kernels = kernels_at(paths)
        self.bodies = bodies
        self._centre_first = (bodies[1], bodies[0], *bodies[2:])  # so that an error names the moon that is missing
        self.oriented = oriented
        self.interval_s = interval_s
        self.unit_km = unit_km
        self._rows: dict[int, Array] = {}
        self._block = 0, np.empty(0)

    def block(self, first: int, last: int) -> tuple[int, Array]:
        """Coefficients (intervals, terms, columns) that include these intervals, and the number of their first."""
        start, terms = self._block
        if start <= first and last < start + len(terms):
            return start, terms
        if len(terms) and start - _NEARBY <= last and first <= start + len(terms) + _NEARBY:
            first = min(first, start)
            last = max(last, start + len(terms) - 1)
        numbers = range(first, last + 1)
        if missing := [number for number in numbers if number not in self._rows]:
            self._rows.update(zip(missing, self._fitted(missing), strict=True))
        terms = np.array([self._rows[number] for number in numbers])
        self._block = first, terms
        return first, terms

    @cached_property
    def _spans(self) -> Array:
        return np.array([self.kernels.span(body) for body in self._centre_first])

    @cached_property
    def _common_span(self) -> tuple[float, float]:
        return float(self._spans[:, 0].max()), float(self._spans[:, 1].min())

    def require_covered(self, first_s: float, last_s: float, *, nearly: bool = False) -> None:
        """Refuse a flight between these seconds since J2000 if the kernels do not reach that far, or `nearly` so."""
        grace = _LARGEST_SHIFT * min(self.interval_s, SECONDS_PER_DAY) if nearly else 0.0
        if self._common_span[0] - grace <= first_s and last_s <= self._common_span[1] + grace:
            return
        for body, (start, stop) in zip(self._centre_first, self._spans.tolist(), strict=True):
            if first_s < start - grace:
                raise self.kernels.outside(body, first_s)
            if last_s > stop + grace:
                raise self.kernels.outside(body, max(first_s, stop))

    def _fitted(self, numbers: list[int]) -> Array:
        """An interval that overhangs an end of the kernels is fitted to the last stretch that they have."""
        starts = np.array(numbers) * self.interval_s - NOON_S
        first, last = self._common_span
        length = np.clip(last - first, 0.0, self.interval_s)
        shifts = np.clip(starts, first, last - length) - starts
        shifts[np.abs(shifts) > _LARGEST_SHIFT * self.interval_s] = 0.0  # the kernels then refuse, with the date
        elapsed = shifts[:, None] + 0.5 * length * (chebyshev.chebpts1(_TERMS) + 1)
        days, seconds = np.divmod(np.repeat(starts, _TERMS), SECONDS_PER_DAY)
        seconds = seconds + elapsed.ravel()
        centre, first_body, *others = (self.kernels.positions(body, days, seconds) for body in self._centre_first)
        columns = [(positions - centre) / self.unit_km for positions in (first_body, centre, *others)]
        moments = (starts[:, None] + elapsed).ravel()
        columns += [body_axes(name, moments, spinning=spinning).reshape(-1, 9) for name, spinning in self.oriented]
        values = np.hstack(columns).reshape(len(numbers), _TERMS, -1)
        return np.linalg.solve(chebyshev.chebvander(2 * elapsed / self.interval_s - 1, _TERMS - 1), values)


body_table = lru_cache(maxsize=8)(BodyTable)
