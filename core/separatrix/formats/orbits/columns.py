"""What the title of a column in a table of orbits means: which quantity, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass

from separatrix.errors import InputError
from separatrix.models.system import SECONDS_PER_DAY, System
from separatrix.orbits.families.members import STATE

_SPELLINGS = {
    **{axis: f"{axis} r{axis} p{axis}os pos{axis} {axis}pos position{axis} {axis}position q{axis}" for axis in "xyz"},
    **{
        f"v{a}": f"v{a} {a}d {a}dot dot{a} d{a} d{a}dt {a}p {a}prime vel{a} {a}vel velocity{a} {a}velocity {letter}"
        for a, letter in zip("xyz", "uvw", strict=True)
    },
    "period": "period t tp tf per time orbitalperiod orbitperiod",
    "half_period": "halfperiod thalf t2 tp2 period2",
    "jacobi": "jacobi c cj jc j jacobiconstant jacobiconst jacobiintegral jacobienergy energy e h hamiltonian",
    "stability_index": "stability stabilityindex",
    "mu": "mu μ massratio massparameter",
}
_QUANTITIES = {spelling: quantity for quantity, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_VAGUE = (
    "t",
    "tf",
    "time",
    "energy",
    "e",
    "h",
    "hamiltonian",
    "j",
)  # these give way to a column that is clearly titled
# Columns that are surely no part of a state, though their values are not used.
_HARMLESS = re.compile(
    r"|id|no|n|si|nr|num|number|index|row|orbit|name|label|family|branch|system|type|notes?|comments?|unnamed"
    r"|(lagrange|libration)?point|[xyz]?amp(litude)?[xyz]?|a[xyz]|(stability|nu|ν|eig|lambda|multiplier|peri|apo|alt).*"
)
_NONDIMENSIONAL = re.compile(r"|-|1|0|t0|[ldtv]u(2?/tu2?)?|n\.?d\.?|ndu|non-?dim.*|adim.*|dimensionless|normali[sz]ed")
_KM = {"km": 1.0, "m": 1e-3, "au": 149597870.7}
_KM_PER_S = dict.fromkeys(("km/s", "kms", "kmps", "kms-1", "km/sec"), 1.0)
_KM_PER_S |= dict.fromkeys(("m/s", "ms", "mps", "ms-1"), 1e-3)
_SECONDS = dict.fromkeys(("d", "day", "days"), SECONDS_PER_DAY) | dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0)
_SECONDS |= dict.fromkeys(("s", "sec", "seconds"), 1.0) | dict.fromkeys(("yr", "years"), 365.25 * SECONDS_PER_DAY)
_KM2_PER_S2 = {"km2/s2": 1.0}
_UNITS = dict.fromkeys(STATE[:3], _KM) | dict.fromkeys(STATE[3:], _KM_PER_S)
_UNITS |= {"period": _SECONDS, "half_period": _SECONDS, "jacobi": _KM2_PER_S2}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BARE_UNIT = re.compile(r"(.+?)(?:\s+in\s+|[\s_,/]+)(k?m(?:[/_]|p|_per_)?s|k?m|days?|d|hours|hrs?|s|sec|[ldt]u|nd)")
_AT_START = re.compile(r"^initial|(?<=.)(0|init|initial|ic)$|(?<=[xyz])0(?=d|p)")

# What a user may assign to a column.
ASSIGNABLE = (
    *STATE,
    *(f"{name} (km)" for name in STATE[:3]),
    *(f"{name} (km/s)" for name in STATE[3:]),
    "period",
    "period (days)",
    "half period",
    "jacobi",
    "mu",
)


class AmbiguousColumns(InputError):
    """A table has columns whose meaning its reader must be told.

    Attributes
    ----------
    titles : tuple of str
        Of all its columns; empty strings if it has no header.
    doubtful : tuple of int
        The numbers, from 1, of those in doubt.
    first_row : tuple of str
    """

    titles: tuple[str, ...]
    doubtful: tuple[int, ...]
    first_row: tuple[str, ...]

    def __init__(
        self,
        message: str,
        titles: tuple[str, ...] = (),
        doubtful: tuple[int, ...] = (),
        first_row: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.titles = titles
        self.doubtful = doubtful
        self.first_row = first_row


@dataclass(frozen=True)
class Meaning:
    """`quantity` is "" for a column that is not used, and None for one that is not understood."""

    quantity: str | None
    unit: str = ""
    vague: bool = False

    @property
    def dimensional(self) -> bool:
        return not _NONDIMENSIONAL.fullmatch(self.unit)

    @property
    def known_unit(self) -> bool:
        return not self.dimensional or self.quantity not in _UNITS or self.unit in _UNITS[self.quantity]

    @property
    def assignment(self) -> str:
        """The one of the `ASSIGNABLE` that says the same, or one like them."""
        name = (self.quantity or "").replace("_", " ")
        return f"{name} ({self.unit})" if name and self.dimensional else name

    def factor(self, system: System) -> float:
        """What makes its values nondimensional."""
        if not self.dimensional or self.quantity not in _UNITS:
            return 1.0
        units = _UNITS[self.quantity]
        speed = system.speed_mps / 1e3
        system_unit = system.length_km if units is _KM else system.time_s if units is _SECONDS else speed
        return units[self.unit] / (speed**2 if units is _KM2_PER_S2 else system_unit)


def meaning_of(title: str) -> Meaning:
    """Titles may be in any letter case, with subscripts, dots, primes or LaTeX, and with a unit."""
    text = unicodedata.normalize("NFKD", title).casefold().strip(' \t"#%*`').replace("−", "-")
    text = text.replace("\N{COMBINING DOT ABOVE}", "dot").replace("'", "prime").replace("′", "prime")
    text = re.sub(r"\\(mathrm|text|rm)|[$^{}\\]", "", text)
    units = [re.sub(r"\s", "", unit) for unit in _BRACKETED.findall(text)]
    text = _BRACKETED.sub("", text).strip()
    if _word(text) not in _QUANTITIES and (bare := _BARE_UNIT.fullmatch(text)):
        text = bare[1]
        units.append(bare[2].replace("_per_", "/").replace("_", "/"))
    word = _word(text)
    if word in _QUANTITIES:
        stated = dict.fromkeys(unit for unit in units if unit not in ("", "-", "0", "t0"))  # two are a contradiction
        return Meaning(_QUANTITIES[word], " or ".join(stated), vague=word in _VAGUE)
    return Meaning("" if _HARMLESS.fullmatch(word) else None)


def _word(text: str) -> str:
    return _AT_START.sub("", re.sub(r"[\W_]", "", text))
