"""The bodies of the solar system, and their positions from JPL's SPK files."""

import math
import struct
from collections import defaultdict
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, unknown_name
from separatrix.models.constants import SECONDS_PER_DAY, body_constants
from separatrix.models.time import FARTHEST_S, J2000_DAY, tdb_date

PACKAGED = "DE421"
_OBLIQUITY = math.radians(84381.448 / 3600)  # IAU 1976, which SPICE and Horizons both use
ECLIPTIC_TO_ICRF = np.array(
    [
        [1.0, 0.0, 0.0],
        [0.0, math.cos(_OBLIQUITY), -math.sin(_OBLIQUITY)],
        [0.0, math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)],
    ]
)
_J2000_FRAME = 1  # NAIF's numbers
_ECLIPTIC_FRAME = 17
_CHEBYSHEV_TYPES = (2, 3)  # in which JPL publishes planets and moons
_BARYCENTRE = 0  # of the solar system
_DAMAGE = (ValueError, TypeError, IndexError, OverflowError, struct.error)


class Body(NamedTuple):
    """A name, NAIF's code, and the GM in km³/s²."""

    name: str
    code: int
    gm: float


def body_names() -> list[str]:
    return list(body_constants())


def _entry(name: str) -> tuple[str, dict[str, Any]]:
    key = str(name).strip().capitalize()
    if key not in body_constants():
        raise unknown_name("body of the ephemeris", str(name), body_constants())
    return key, body_constants()[key]


def body_named(name: str, *, with_moons: bool = False) -> Body:
    """`with_moons` gives a planet's whole system, at its barycentre."""
    key, entry = _entry(name)
    if with_moons and "system_gm" in entry:
        return Body(key, entry["code"] // 100, entry["system_gm"])
    return Body(key, entry["code"], entry["gm"])


def solar_distance_km(name: str) -> float | None:
    """The semi-major axis of a planet's orbit; None for any other name."""
    entry = body_constants().get(str(name).strip().capitalize(), {})
    return entry["orbit_km"] if entry.get("parent") == "Sun" else None


class _Segment(NamedTuple):
    """A segment of jplephem's, and the name of its file."""

    data: Any
    file: str

    def positions(self, body: Body, days: Array, seconds: Array) -> Array:
        if self.data.data_type not in _CHEBYSHEV_TYPES:
            raise InputError(
                f"{self.file} has {body.name} in a segment of type {self.data.data_type}; "
                "planets and moons are read from types 2 and 3 only"
            )
        if self.data.frame not in (_J2000_FRAME, _ECLIPTIC_FRAME):
            raise InputError(
                f"{self.file} has {body.name} in NAIF's frame {self.data.frame}; only J2000 and ECLIPJ2000 are read"
            )
        positions = self.data.compute(J2000_DAY + days, seconds / SECONDS_PER_DAY)[:3].T
        return positions if self.data.frame == _J2000_FRAME else positions @ ECLIPTIC_TO_ICRF.T


def _segments_of(path: Path) -> list[_Segment]:
    from jplephem.daf import DAF
    from jplephem.spk import SPK

    try:
        with path.open("rb") as file:
            segments = SPK(DAF(file)).segments
            for segment in segments:
                if segment.data_type in _CHEBYSHEV_TYPES:  # a first use maps it, and the map outlives the open file
                    segment.compute(0.5 * (segment.start_jd + segment.end_jd))
    except OSError as error:
        raise InputError(f"cannot read the kernel {path}: {error.strerror}") from None
    except _DAMAGE:
        raise InputError(f"{path.name} is not an SPK file, or is cut short") from None
    known = {entry["code"] for entry in body_constants().values()} | set(range(1, 10))
    if not any(segment.target in known for segment in segments):
        raise InputError(f"{path.name} has none of the planets and major moons, so it adds nothing to the ephemeris")
    return [_Segment(segment, path.name) for segment in segments]


def codes_in(path: str) -> set[int]:
    """NAIF's codes of the bodies that one SPK file has."""
    return {segment.data.target for segment in _segments_of(Path(path))}


def packaged_kernel() -> Path:
    return Path(str(files("skyfield_data") / "data" / "de421.bsp"))


class Kernels:
    """The packaged planets, and the user's files over them. As in SPICE, a later segment overrules an earlier."""

    def __init__(self, paths: tuple[str, ...]) -> None:
        self.title = ", ".join([PACKAGED, *(Path(path).name for path in paths)])
        self._segments: dict[int, list[_Segment]] = defaultdict(list)
        for path in (packaged_kernel(), *map(Path, paths)):
            for segment in _segments_of(path):
                self._segments[segment.data.target].insert(0, segment)

    def __contains__(self, body: Body) -> bool:
        return body.code in self._segments

    def span(self, body: Body) -> tuple[float, float]:
        """The first and the last second of TDB since J2000 at which the body's position is known."""
        if body.code == _BARYCENTRE:
            return -FARTHEST_S, FARTHEST_S
        if body not in self:
            raise InputError(f"{body.name} is not in the kernels ({self.title}); add an SPK file that has it")
        segments = [segment.data for segment in self._segments[body.code]]
        centres = {code: self.span(body._replace(code=code)) for code in {segment.center for segment in segments}}
        first = min(max(segment.start_second, centres[segment.center][0]) for segment in segments)
        last = max(min(segment.end_second, centres[segment.center][1]) for segment in segments)
        return first, last

    def outside(self, body: Body, moment: float) -> InputError:
        """The error for a moment at which the body's position is not known."""
        first, last = (tdb_date(end).date() for end in self.span(body))
        wanted = tdb_date(np.clip(moment, -FARTHEST_S, FARTHEST_S)).date()
        just_outside = min(abs(wanted - first), abs(wanted - last)).days <= 1
        fault = "and the flight runs past that" if just_outside else f"not on {wanted}"
        return InputError(f"the kernels ({self.title}) have {body.name} from {first} to {last}, {fault}")

    def positions(self, body: Body, days: Array, seconds: Array) -> Array:
        """In km from the barycentre of the solar system, at whole `days` since J2000 plus `seconds`."""
        found = np.zeros((len(days), 3))
        if body.code == _BARYCENTRE:
            return found
        moments = days * SECONDS_PER_DAY + seconds
        missing = np.ones(len(days), bool)
        for segment in self._segments.get(body.code, ()):
            covered = missing & (moments >= segment.data.start_second) & (moments <= segment.data.end_second)
            if covered.any():
                centre = body._replace(code=segment.data.center)
                found[covered] = segment.positions(body, days[covered], seconds[covered])
                found[covered] += self.positions(centre, days[covered], seconds[covered])
                missing &= ~covered
        if missing.any():
            raise self.outside(body, moments[missing][0])
        return found


@lru_cache(maxsize=4)
def kernels_at(paths: tuple[str, ...]) -> Kernels:
    return Kernels(paths)
