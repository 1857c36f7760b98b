"""A track as a table of states for other tools: CCSDS OEM (502.0-B, as key-value text), STK's .e, and NAIF's SPK."""

import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from separatrix.arrays import Array
from separatrix.formats.exports.track import DEGREE, Track
from separatrix.formats.inertial_frames import eme2000_to_icrf, turned
from separatrix.formats.spice import toolkit
from separatrix.models.dates import MONTHS
from separatrix.models.real.solar_system import body_named
from separatrix.models.time import iso_dates, tdb_ahead_of_tt

WRITTEN_FRAMES = ("ICRF", "EME2000")
OEM_VERSIONS = ("2.0", "1.0", "3.0")
SPACECRAFT = -999  # the usual NAIF code; negative ones are spacecraft
_SEGMENTS = "Units: km and km/s. A new segment starts at each manoeuvre."


def _numbers(state: Array) -> str:
    return " ".join(f"{value: .15e}" for value in state)


def _in_frame(states: Array, frame: str) -> Array:
    return states if frame == "ICRF" else turned(eme2000_to_icrf().T, states)


def oem_text(track: Track, scale: str = "TDB", frame: str = "ICRF", version: str = "2.0") -> str:
    lines = [
        f"CCSDS_OEM_VERS = {version}",
        *(f"COMMENT {note}" for note in (*track.notes, _SEGMENTS)),
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = Separatrix",
    ]
    for coast in track.coasts:
        dates = iso_dates(track.epoch_s, coast.seconds, scale)
        keys = {
            "OBJECT_NAME": track.name,
            "OBJECT_ID": "UNKNOWN",
            "CENTER_NAME": track.centre.upper(),
            "REF_FRAME": frame,
            "TIME_SYSTEM": scale,
            "START_TIME": dates[0],
            "STOP_TIME": dates[-1],
            "INTERPOLATION": "LAGRANGE",
            "INTERPOLATION_DEGREE": DEGREE,
        }
        lines += ["", "META_START", *(f"{key} = {value}" for key, value in keys.items()), "META_STOP", ""]
        states = _in_frame(coast.states, frame)
        lines += [f"{date} {_numbers(state)}" for date, state in zip(dates, states, strict=True)]
    return "\n".join([*lines, ""])


def stk_text(track: Track, frame: str = "ICRF") -> str:
    """STK counts atomic seconds from a date in UTC. Two rows with the time of a boundary are a manoeuvre."""
    (date,) = iso_dates(track.epoch_s, np.zeros(1), "UTC")
    year, month, day, clock = date.replace("T", "-").split("-")
    ahead = tdb_ahead_of_tt(track.epoch_s)
    clocks = [coast.seconds - (tdb_ahead_of_tt(track.epoch_s + coast.seconds) - ahead) for coast in track.coasts]
    keys = {
        "NumberOfEphemerisPoints": sum(map(len, clocks)),
        "ScenarioEpoch": f"{day} {MONTHS[int(month) - 1][:3]} {year} {clock}",
        "InterpolationMethod": "Lagrange",
        "InterpolationSamplesM1": DEGREE,
        "DistanceUnit": "Kilometers",
        "CentralBody": track.centre,
        "CoordinateSystem": "ICRF" if frame == "ICRF" else "J2000",
    }
    timing = "Time scale: the epoch is in UTC, and times are SI seconds after it."
    notes = (f"Name: {track.name}", *track.notes, _SEGMENTS, timing)
    lines = ["stk.v.11.0", *(f"# {note}" for note in notes), "", "BEGIN Ephemeris"]
    lines += [f"{key} {value}" for key, value in keys.items()]
    if len(clocks) > 1:
        boundaries = [seconds[0] for seconds in clocks] + [clocks[-1][-1]]
        lines += ["", "BEGIN SegmentBoundaryTimes", *(f"{at:z.9f}" for at in boundaries), "END SegmentBoundaryTimes"]
    lines += ["", "EphemerisTimePosVel"]
    for seconds, coast in zip(clocks, track.coasts, strict=True):
        states = _in_frame(coast.states, frame)
        lines += ["", *(f"{at:z.9f} {_numbers(state)}" for at, state in zip(seconds, states, strict=True))]
    return "\n".join([*lines, "", "END Ephemeris", ""])


def write_spk(path: Path, track: Track, naif_code: int = SPACECRAFT) -> None:
    """Segments of type 13, Hermite interpolation. What SPICE calls J2000 is the ICRF."""
    centre = body_named(track.centre).code
    notes = [f"Name: {track.name}. NAIF code {naif_code}.", *track.notes, _SEGMENTS, "Time scale: TDB."]
    with toolkit("writing SPK") as spice, tempfile.TemporaryDirectory() as folder:
        draft = str(Path(folder) / "track.bsp")  # SPICE takes only short paths, and no file that exists
        handle = spice.spkopn(draft, track.name, sum(len(note) + 1 for note in notes))
        spice.dafac(handle, notes)
        for number, coast in enumerate(track.coasts, 1):
            times = track.epoch_s + coast.seconds
            where = naif_code, centre, "J2000", times[0], times[-1], f"Coast {number}"
            spice.spkw13(handle, *where, DEGREE, len(times), coast.states, times)
        spice.spkcls(handle)
        shutil.copyfile(draft, path)
