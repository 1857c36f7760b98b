"""The titles, units and round numbers of axes."""

import math
from dataclasses import dataclass

from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.system import System


@dataclass(frozen=True)
class Axis:
    """A quantity along an axis. `factor` turns its nondimensional value into `unit`, which is empty for none."""

    name: str
    unit: str = ""
    factor: float = 1.0

    @property
    def title(self) -> str:
        """Its name and its unit."""
        return f"{self.name}, {self.unit}" if self.unit else self.name

    def offset_title(self, offset: str) -> str:
        """The title of an axis whose labels have had this number taken off."""
        sign = "+" if offset.startswith("-") else "−"
        return Axis(f"{self.name} {sign} {offset.lstrip('-')}", self.unit).title


def axis_of(name: str, unit: str, system: System, *, physical: bool) -> Axis:
    """The axis of a quantity that is measured in "km", "km/s", "days" or "rad"; or, unless `physical`, in none."""
    if not physical and unit != "rad":
        return Axis(name)
    factors = {"km": system.length_km, "km/s": system.speed_mps / 1e3, "days": system.time_days, "rad": 1.0}
    return Axis(name, unit, factors[unit])


def section_axes(pmap: PoincareMap, *, physical: bool) -> tuple[Axis, Axis]:
    """The two axes of a map."""
    section = pmap.section
    across, up = (
        axis_of(name, unit, pmap.system, physical=physical)
        for name, unit in zip(section.labels, section.units, strict=True)
    )
    return across, up


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least this."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)


def ticks(low: float, high: float, most: float) -> list[tuple[float, str]]:
    """At most about `most` evenly spaced values from `low` to `high`, each with just enough digits."""
    step = round_step((high - low) / max(most, 1.5))
    digits = max(-math.floor(math.log10(step) + 1e-9), 0)
    values = [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, f"{value:,.{digits}f}") for value in values]
