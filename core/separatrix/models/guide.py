"""A circular model that stands in for the ephemeris while a search looks for first guesses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.models.model import Model, Propagation, Samples
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.system import System


@dataclass(frozen=True, eq=False)
class Guide(Model):
    """The motion of the CR3BP or the bicircular model, with the bodies' real equators. No result stays in it.

    Attributes
    ----------
    motion : Model
    equators : ndarray, shape (2, 3, 3)
        The `equator_axes` of P1 and P2 at time 0. They are fixed in space, so they turn back in the rotating frame.
    plane_names : pair of str
    shows_sun : bool
        False for a guess whose date is settled, so that no better date is sought for its Sun.
    """

    kind: ClassVar[str] = "guide"
    system: System = field(repr=False)
    motion: Model
    equators: Array = field(repr=False)
    plane_names: tuple[str, str]
    shows_sun: bool = True

    @classmethod
    def of(cls, motion: Model, ephemeris: Ephemeris) -> Guide:
        """With the equators that the ephemeris has at its time 0."""
        now = np.zeros(1)
        in_icrf = np.array([ephemeris.equator_axes(now, body)[0] for body in range(2)])
        names = ephemeris.plane_name(0), ephemeris.plane_name(1)
        return cls(motion.system, motion, in_icrf @ ephemeris.rotating_axes(now)[0].T, names)

    def __str__(self) -> str:
        return f"{self.motion}, with the real equators"

    def equator_axes(self, times: Array, body: int) -> Array:
        x, y, z = self.equators[body].T
        cosines = np.cos(times)[:, None]
        sines = np.sin(times)[:, None]
        return np.dstack([x * cosines + y * sines, y * cosines - x * sines, np.tile(z, (len(times), 1))])

    def plane_name(self, body: int) -> str:
        return self.plane_names[body]

    def later(self, time: float) -> Guide:
        equators = np.array([self.equator_axes(np.array([time]), body)[0] for body in range(2)])
        return replace(self, motion=self.motion.later(time), equators=equators)

    def sun_angles(self, times: Array) -> Array | None:
        return self.motion.sun_angles(times) if self.shows_sun else None

    def record(self) -> dict[str, Any]:
        return self.motion.record()

    @classmethod
    def from_record(cls, system: System, record: Mapping[str, Any]) -> Guide:
        raise InputError("a guide is not stored: its record is that of its motion")

    # The motion

    def rates(self, times: Array, states: Array) -> Array:
        return self.motion.rates(times, states)

    def propagate(self, *arguments: Any, **options: Any) -> Propagation:
        return self.motion.propagate(*arguments, **options)

    def sample(self, *arguments: Any, **options: Any) -> Samples:
        return self.motion.sample(*arguments, **options)

    def crossings(self, *arguments: Any, **options: Any) -> Samples:
        return self.motion.crossings(*arguments, **options)

    def residuals(self, starts: Array, ends: Array) -> Array:
        return self.motion.residuals(starts, ends)
