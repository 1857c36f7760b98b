"""The mean elements of SGP4, which a TLE or an OMM holds, as one state.

They are no osculating elements: only SGP4 turns them into a state, in the frame TEME of the date. See Vallado,
Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3", AIAA 2006-6753, whose code the sgp4 package wraps.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.formats.flights.recording import Recording, on_line, seconds_on
from separatrix.models.constants import SECONDS_PER_DAY
from separatrix.models.dates import Date
from separatrix.models.time import tdb_ahead_of_tt, utc_text

_MINUTES_PER_DAY = 1440.0
_SGP4_DAY_OF_2000 = 18263  # SGP4 counts days from 1949-12-31
_FRESH_DAYS = 2.0  # the error of a low orbit grows by 1 to 3 km a day, so by now it has outgrown that at the epoch
_MOST_REVOLUTIONS_A_DAY = 20.0  # an orbit that grazes the Earth has 17
_CHECKS_ON_THE_WAY = 500  # dates at which SGP4 must also succeed, between the elements' own and the one wanted
_DECAYED = 6
_OTHER_FAILURE = "its orbit is no longer an ellipse"  # each of SGP4's other error codes comes to this
_LISTED = 12  # satellites that a refusal names


class MeanElements(NamedTuple):
    """At a `date` in UTC. `drag` is B*, in inverse Earth radii."""

    date: Date
    revolutions_a_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    drag: float


class ElementSet(NamedTuple):
    """One entry of a file, from its first `line`.

    `read` checks and gives its elements. It is called only for the satellite that is wanted, so that one bad entry does
    not spoil a catalogue.
    """

    line: int
    name: str
    catalog_number: str
    read: Callable[[], MeanElements]

    @property
    def key(self) -> str:
        """What tells one satellite from another. Many pieces of debris share a name."""
        return self.catalog_number.lstrip("0").casefold() or self.name

    @property
    def title(self) -> str:
        return f"{self.name[:40]} ({self.catalog_number[:12]})" if self.name else self.catalog_number[:12]


def _listed(sets: Sequence[ElementSet]) -> str:
    titles = list({entry.key: entry.title for entry in sets}.values())
    more = f" and {len(titles) - _LISTED:,} more" if len(titles) > _LISTED else ""
    return ", ".join(titles[:_LISTED]) + more


def _of_one_satellite(sets: Sequence[ElementSet], wanted: str | int | None) -> Sequence[ElementSet]:
    """The sets of the only satellite, or of that with the `wanted` name or catalog number."""
    chosen = sets
    if wanted is not None:
        word = " ".join(str(wanted).casefold().split())
        chosen = [entry for entry in sets if word.lstrip("0") == entry.key or word == entry.name.casefold()]
    if not chosen:
        raise InputError(f"it has no spacecraft {wanted!r}, but {_listed(sets)}")
    if len({entry.key for entry in chosen}) > 1:
        by = "name or number" if wanted is None else "number"
        raise InputError(f"it has several spacecraft; choose one by its {by}: {_listed(chosen)}")
    return chosen


def _require_an_orbit(elements: MeanElements) -> None:
    if not np.isfinite(elements[1:]).all():
        raise InputError("its elements are not all finite")
    if not 0 < elements.revolutions_a_day < _MOST_REVOLUTIONS_A_DAY:
        raise InputError(f"no satellite of the Earth has {elements.revolutions_a_day:g} revolutions a day")
    if not 0 <= elements.eccentricity < 1:
        raise InputError(f"its eccentricity must be from 0 to under 1, not {elements.eccentricity:g}")
    if not 0 <= elements.inclination_deg <= 180:
        raise InputError(f"its inclination must be from 0 to 180°, not {elements.inclination_deg:g}")


def _teme_state(elements: MeanElements, own_s: float, wanted_s: float) -> Array:
    """SGP4's state (6,) in km and km/s at `wanted_s`, from elements of `own_s`; both in seconds of TDB since J2000.

    Long after a satellite has decayed, SGP4's polynomials turn round and give states again, with no error. So it is
    also asked for dates on the way.
    """
    from sgp4.api import WGS72, Satrec

    _require_an_orbit(elements)
    satellite = Satrec()
    satellite.sgp4init(
        WGS72,  # the constants with which the elements are fitted
        "i",
        0,
        _SGP4_DAY_OF_2000 + elements.date.day + elements.date.second / SECONDS_PER_DAY,
        elements.drag,
        0.0,  # SGP4 does not use the two derivatives of the mean motion
        0.0,
        elements.eccentricity,
        np.radians(elements.perigee_deg),
        np.radians(elements.inclination_deg),
        np.radians(elements.mean_anomaly_deg),
        2 * np.pi * elements.revolutions_a_day / _MINUTES_PER_DAY,
        np.radians(elements.node_deg),
    )
    elapsed_s = wanted_s - own_s - float(tdb_ahead_of_tt(wanted_s) - tdb_ahead_of_tt(own_s))
    for part_s in np.linspace(0.0, elapsed_s, _CHECKS_ON_THE_WAY):
        error, position, velocity = satellite.sgp4_tsince(part_s / 60)
        if error or not np.isfinite(position).all():
            cause = "the satellite has decayed" if error == _DECAYED else _OTHER_FAILURE
            raise InputError(
                f"SGP4 has no state on {utc_text(wanted_s)} from elements of {utc_text(own_s)}: "
                f"by {utc_text(own_s + part_s)} {cause}"
            )
    return np.r_[position, velocity]


def sgp4_recording(sets: Sequence[ElementSet], spacecraft: str | int | None, epoch_s: float | None) -> Recording:
    """One satellite's state at `epoch_s`, from its nearest elements; with None, at the date of its latest."""
    sets = _of_one_satellite(sets, spacecraft)
    history = [entry.read() for entry in sets]
    own_s = seconds_on([entry.line for entry in sets], [elements.date for elements in history], "UTC")
    wanted_s = float(own_s.max()) if epoch_s is None else epoch_s
    nearest = int(np.abs(own_s - wanted_s).argmin())
    entry = sets[nearest]
    with on_line(entry.line):
        state = _teme_state(history[nearest], float(own_s[nearest]), wanted_s)
    recording = Recording(entry.name or f"Satellite {entry.catalog_number}")
    recording.add("Earth", "TEME", np.array([wanted_s]), state[None], [entry.line])
    recording.note("Its state is SGP4's, from the mean elements of a TLE, which are good to some kilometres at best.")
    if len(sets) > 1:
        recording.note(f"Of its {len(sets):,} sets of elements, that of {utc_text(own_s[nearest])} is used.")
    days = (wanted_s - own_s[nearest]) / SECONDS_PER_DAY
    if abs(days) > _FRESH_DAYS:
        recording.note(
            f"The date is {abs(days):,.1f} days {'after' if days > 0 else 'before'} that of its elements, "
            f"{utc_text(own_s[nearest])}. SGP4's error grows by kilometres a day, and it knows of no manoeuvre."
        )
    return recording
