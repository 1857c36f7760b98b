"""The forces that an ephemeris may add to its point masses: gravity fields, and the pressure of sunlight."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_count, require_number, require_positive
from separatrix.models.real.harmonics import harmonic_table
from separatrix.models.real.orientation import ORIENTED, TURNING
from separatrix.models.real.solar_system import body_named
from separatrix_resources import FOLDER

SOLAR_FLUX = 1367.0  # W/m² at 1 au: that of the IERS conventions of 1996, and GMAT's
ASTRONOMICAL_UNIT_KM = 149597870.7
LIGHT_KM_S = 299792.458
MOST_DEGREE = 360
NEAR_EARTH_KM = 50_000.0  # of altitude: within it, J2 is more than 2e-5 of the Earth's pull

Term = tuple[int, int, float, float]


@cache
def _published() -> dict[str, dict[str, Any]]:
    return tomllib.loads((FOLDER / "gravity.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class GravityField:
    """A body's gravity beyond that of a point mass, as spherical harmonics along its own axes.

    Make one with `published` or `read_gravity`. It holds its coefficients, so a stored design needs no file.

    Parameters
    ----------
    body : str
        Earth, Moon, Mars, Jupiter or Saturn. The Moon's axes are its principal axes.
    radius_km : float
        The reference radius.
    terms : sequence of (int, int, float, float)
        Degree, order, C and S, fully normalised, from degree 2 on.
    source : str
        The name of the field, or of its file.
    """

    body: str
    radius_km: float
    terms: tuple[Term, ...] = field(repr=False)
    source: str = ""

    def __post_init__(self) -> None:
        body = body_named(self.body).name
        if body not in ORIENTED:
            raise InputError(f"the axes of {body} are not known; a gravity field is of {', '.join(ORIENTED)}")
        terms = tuple(sorted((int(n), int(m), float(c), float(s)) for n, m, c, s in self.terms))
        if not terms or not all(2 <= n <= MOST_DEGREE and 0 <= m <= n and abs(c) + abs(s) < 1 for n, m, c, s in terms):
            raise InputError(
                f"a gravity field needs terms of degree 2 to {MOST_DEGREE}, of no higher order, with C and S below 1"
            )
        vars(self).update(body=body, radius_km=require_positive("radius_km", self.radius_km), terms=terms)
        if self.order and body not in TURNING:
            raise InputError(f"the field of {body} is taken about its pole alone: give order 0")

    @classmethod
    def published(cls, body: str, degree: int | None = None) -> GravityField:
        """The packaged field of a body.

        Parameters
        ----------
        body : str
            Earth, Mars, Jupiter and Saturn have J2 to J4. The Moon has GRGM900C to degree and order 10.
        degree : int, optional
            By default, all that there is.

        Returns
        -------
        GravityField
        """
        name = body_named(body).name
        if name not in _published():
            raise InputError(f"no gravity field of {name} is packaged; there are those of {', '.join(_published())}")
        entry = _published()[name]
        zonals = [(n, 0, -j / np.sqrt(2 * n + 1), 0.0) for n, j in enumerate(entry.get("zonals", ()), 2)]
        whole = cls(name, entry["radius_km"], entry.get("terms", zonals), entry["source"])
        if degree is not None and require_count("degree", degree, 2, MOST_DEGREE) > whole.degree:
            raise InputError(
                f"the packaged field of {name} ends at degree {whole.degree}; for more, give a gravity file"
            )
        return whole if degree is None else whole.truncated(degree)

    @property
    def degree(self) -> int:
        """The highest of its terms."""
        return self.terms[-1][0]

    @cached_property
    def order(self) -> int:
        """The highest of its terms: 0 if it is symmetric about the pole."""
        return max(term[1] for term in self.terms)

    def truncated(self, degree: int, order: int | None = None) -> GravityField:
        """Without the terms above this degree, or above this order."""
        degree = require_count("degree", degree, 2, self.degree)
        order = degree if order is None else require_count("order", order, 0, degree)
        return replace(self, terms=tuple(term for term in self.terms if term[0] <= degree and term[1] <= order))

    def __str__(self) -> str:
        zonal = "J2" if self.degree == 2 else f"J2 to J{self.degree}"
        size = f"{self.degree}×{self.order}" if self.order else zonal
        return f"{self.body} {size}" + (f" ({self.source})" if self.source else "")

    @cached_property
    def table(self) -> Array:
        """The series that the kernel sums."""
        terms = np.array(self.terms)
        coefficients = np.zeros((2, self.degree + 1, self.order + 1))
        coefficients[:, terms[:, 0].astype(int), terms[:, 1].astype(int)] = terms[:, 2:].T
        return harmonic_table(*coefficients)


@dataclass(frozen=True)
class LightPressure:
    """Sunlight on a sphere, dimmed by the part of the Sun's disc that the planet and its moons hide.

    Parameters
    ----------
    area_m2 : float
        The cross-section.
    mass_kg : float
    cr : float
        1 for a body that absorbs all light, up to 2 for a mirror that faces the Sun.
    """

    area_m2: float
    mass_kg: float
    cr: float = 1.5

    def __post_init__(self) -> None:
        vars(self).update(
            area_m2=require_positive("area_m2", self.area_m2),
            mass_kg=require_positive("mass_kg", self.mass_kg),
            cr=require_number("cr", self.cr, 0, 2),
        )

    def __str__(self) -> str:
        return f"light pressure on {self.area_m2:g} m² and {self.mass_kg:,g} kg, Cr {self.cr:g}"

    @property
    def strength(self) -> float:
        """The acceleration times the square of the distance from the Sun, in km³/s² as a GM is."""
        pressure_pa = SOLAR_FLUX / (1e3 * LIGHT_KM_S)
        return 1e-3 * pressure_pa * self.cr * self.area_m2 / self.mass_kg * ASTRONOMICAL_UNIT_KM**2


Force = GravityField | LightPressure


def force_name(force: Force) -> str:
    """A model has at most one force of each name."""
    return f"gravity field of {force.body}" if isinstance(force, GravityField) else "light pressure"


def checked_forces(forces: Iterable[Force] | Force) -> tuple[Force, ...]:
    """The gravity fields by name, then any light pressure; each at most once."""
    given = tuple(forces) if isinstance(forces, Iterable) and not isinstance(forces, str) else (forces,)
    by_name: dict[str, Force] = {}
    for force in given:
        if not isinstance(force, GravityField | LightPressure):
            raise InputError(f"a force is a GravityField or a LightPressure, not {force!r}")
        name = force_name(force)
        if name in by_name:
            raise InputError(f"the {name} is given twice")
        by_name[name] = force
    return tuple(by_name[name] for name in sorted(by_name))


def force_record(force: Force) -> dict[str, Any]:
    """As JSON values."""
    if isinstance(force, LightPressure):
        return {"kind": "light", **asdict(force)}
    terms = [list(term) for term in force.terms]
    return {"kind": "gravity", "body": force.body, "radius_km": force.radius_km, "terms": terms, "source": force.source}


def force_from_record(record: Mapping[str, Any]) -> Force:
    kinds: dict[str, type[Force]] = {"gravity": GravityField, "light": LightPressure}
    if record["kind"] not in kinds:
        raise InputError(f"the design has a force of the kind {record['kind']!r}, which needs a later Separatrix")
    return kinds[record["kind"]](**{key: value for key, value in record.items() if key != "kind"})
