"""The processor time of each reader, on as many states as Artemis I's ephemeris has and on ten times that.

python benchmarks/readers.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import separatrix as sx
from measure import show
from separatrix.formats.exports.ephemeris_files import oem_text, stk_text, write_spk
from separatrix.formats.exports.track import Coast, Track
from separatrix.models.time import iso_dates

STATES = 9211
STEP_S = 240.0
MODEL = sx.Ephemeris(sx.System.named("earth-moon"), "2022-11-16")
NAMES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def track(count):
    """A coast on a DRO, about the Moon."""
    seconds = STEP_S * np.arange(count)
    times = seconds / MODEL.system.time_s
    states = sx.trace(MODEL, [0.9, 0, 0, 0, 0.47, 0], times[-1] + 0.01).at(times)
    coast = Coast(seconds, MODEL.about(times, states, 1) * MODEL.system.state_units_km)
    return Track("Probe", "Moon", MODEL.epoch_s, (coast,), np.empty((0, 7)), (), (), MODEL)


def xml_text(track):
    (coast,) = track.coasts
    keys = "<CENTER_NAME>MOON</CENTER_NAME><REF_FRAME>ICRF</REF_FRAME><TIME_SYSTEM>UTC</TIME_SYSTEM>"
    lines = [f'<oem version="3.0"><body><segment><metadata>{keys}</metadata><data>']
    for date, state in zip(iso_dates(track.epoch_s, coast.seconds, "UTC"), coast.states.tolist(), strict=True):
        elements = "".join(f"<{name}>{value!r}</{name}>" for name, value in zip(NAMES, state, strict=True))
        lines.append(f"<stateVector><EPOCH>{date}</EPOCH>{elements}</stateVector>")
    return "\n".join([*lines, "</data></segment></body></oem>"])


def horizons_text(track):
    (coast,) = track.coasts
    lines = [
        "Center body name: Moon (301)",
        "Output units: KM-S",
        "Reference frame: ICRF",
        "JDTDB, X, Y, Z, VX, VY, VZ",
    ]
    lines.append("$$SOE")
    for seconds, state in zip(track.epoch_s + coast.seconds, coast.states.tolist(), strict=True):
        lines.append(f"{2451545 + seconds / 86400:.9f}, {', '.join(map(repr, state))}")
    return "\n".join([*lines, "$$EOE"])


def processor_time(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def main():
    tracks = track(STATES), track(10 * STATES)
    writers = {"OEM": oem_text, "OEM as XML": xml_text, "Horizons": horizons_text, "STK": stk_text, "SPK": None}
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "usual"), Path(folder, "long")
        for name, text_of in writers.items():
            for path, own in zip(paths, tracks, strict=True):
                path.write_text(text_of(own)) if text_of else write_spk(path, own)
            usual, long = (min(processor_time(sx.read_trajectory, path) for _ in range(2)) for path in paths)
            show(f"reading {name}", f"{usual:.2f} s, and {long:.2f} s: {long / usual:.1f} times")
        usual, long = (processor_time(getattr, sx.read_trajectory(path), "manoeuvres") for path in paths)
        show("finding the manoeuvres", f"{usual:.2f} s, and {long:.2f} s: {long / usual:.1f} times")


if __name__ == "__main__":
    main()
